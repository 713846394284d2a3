"""Measures time and memory, and formats the rows of docs/performance.md."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import NamedTuple


def best_time(work, repeats=3):
    """Call `work` several times. Return the shortest wall-clock time and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def call(*command, folder=None, environment=None):
    """Run a command and return all that it prints. Raise if it fails."""
    done = subprocess.run(
        [str(part) for part in command],
        cwd=folder,
        env={**os.environ, **(environment or {})},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}")
    return done.stdout + done.stderr


class Cost(NamedTuple):
    """The CPU time of a command with its child processes, and the peak memory of the largest."""

    seconds: float
    gigabytes: float


# A child's peak memory starts at its parent's, so a small process stands between.
MEASURING_SCRIPT = """\
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print("\\n", used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e9, file=sys.stderr)
sys.exit(status)
"""


def cost_of(*command, folder=None, environment=None):
    """Run a command and return its `Cost`."""
    wrapper = sys.executable, "-c", MEASURING_SCRIPT
    printed = call(*wrapper, *command, folder=folder, environment=environment)
    return Cost(*map(float, printed.split()[-2:]))


def store_gigabytes(workspace):
    """Return the size of a workspace's store. Files that are hard links to one count once."""
    files = (file.stat() for file in (workspace / "store").rglob("*") if file.is_file())
    return sum({file.st_ino: file.st_size for file in files}.values()) / 1e9


class MeasurementCache:
    """Measurements kept in a folder, so that a run of hours can resume where it stopped."""

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / "measurements.json"
        self.entries = json.loads(self.path.read_text()) if self.path.exists() else {}

    def once(self, name, measure):
        """Return the measurement with this name. Only the first time is `measure` called."""
        if name not in self.entries:
            self.entries[name] = measure()
            self.path.write_text(json.dumps(self.entries, indent=1))
        return self.entries[name]

    def cost(self, name, *command):
        """Return the `Cost` of a command, which runs once, in the cache's folder."""
        return Cost(*self.once(name, lambda: cost_of(*command, folder=self.path.parent)))


@dataclass(frozen=True)
class Timing:
    """One toolkit's time for a piece of work, and the WER of its result in per cent."""

    name: str
    seconds: float
    error_rate: float | None = None

    def __str__(self):
        errors = "" if self.error_rate is None else f" ({self.error_rate:.1f}%)"
        seconds = f"{self.seconds:,.0f}" if self.seconds >= 100 else f"{self.seconds:.3g}"
        return f"{self.name} {seconds} s{errors}"


@dataclass(frozen=True)
class Row:
    """A row of a table in docs/performance.md.

    `figure` is None if the other toolkit is not installed. The target is met if the figure is
    `at_least` or `at_most` the given value, and any further `condition` holds.
    """

    work: str
    timings: list
    figure: float | None
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    condition: bool = True

    def __str__(self):
        limit = self.at_least or self.at_most
        target = "" if limit is None else f"at {'least' if self.at_least else 'most'} {limit:g}"
        if self.figure is None:
            figure, verdict = f"{self.unit}: not installed", "not measured"
        elif limit is None:
            figure, verdict = f"{self.figure:.3g} {self.unit}", ""
        else:
            met = self.figure >= limit if self.at_least else self.figure <= limit
            figure = f"{self.figure:.3g} {self.unit}"
            verdict = "met" if met and self.condition else "**missed**"
        timings = "<br>".join(str(timing) for timing in self.timings if timing)
        return f"| {self.work} | {timings} | {figure} | {target} | {verdict} |"


HEADER = "| Work | Time (test WER) | Result | Target | |\n|---|---|---|---|---|"


def speedup(ours, *peers):
    """Return how many times as fast `ours` is as the fastest of the other toolkits that ran."""
    seconds = [peer.seconds for peer in peers if peer]
    return min(seconds) / ours.seconds if seconds else None
