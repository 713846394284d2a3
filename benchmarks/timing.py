"""Measurements, and the rows of the table that shows them."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import NamedTuple


def best_time(work, repeats=3):
    """The least wall-clock time of several tries, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def call(*command, folder=None, environment=None):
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
    """The processor time of a command with all that it starts, and its largest process."""

    seconds: float
    gigabytes: float


# A child's peak memory starts at its parent's, so a small process stands between.
METER = """\
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print("\\n", used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e9, file=sys.stderr)
sys.exit(status)
"""


def cost_of(*command, folder=None, environment=None):
    printed = call(sys.executable, "-c", METER, *command, folder=folder, environment=environment)
    return Cost(*map(float, printed.split()[-2:]))


class Ledger:
    """Measurements kept in a folder, so that a run of hours can go on where it stopped."""

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / "ledger.json"
        self.entries = json.loads(self.path.read_text()) if self.path.exists() else {}

    def once(self, name, measure):
        if name not in self.entries:
            self.entries[name] = measure()
            self.path.write_text(json.dumps(self.entries, indent=1))
        return self.entries[name]

    def cost(self, name, *command):
        return Cost(*self.once(name, lambda: cost_of(*command, folder=self.path.parent)))


@dataclass(frozen=True)
class Timing:
    name: str
    seconds: float
    error_rate: float | None = None

    def __str__(self):
        errors = "" if self.error_rate is None else f" ({self.error_rate:.1f}%)"
        seconds = f"{self.seconds:,.0f}" if self.seconds >= 100 else f"{self.seconds:.3g}"
        return f"{self.name} {seconds} s{errors}"


@dataclass(frozen=True)
class Row:
    """`figure` is compared with `least` or `most`; it is None if a peer is not installed."""

    work: str
    timings: list
    figure: float | None
    unit: str
    least: float | None = None
    most: float | None = None
    also: bool = True

    def __str__(self):
        target = f"at least {self.least:g}" if self.least else f"at most {self.most or 0:g}"
        if self.figure is None:
            figure, verdict = f"{self.unit}: not installed", "not measured"
        elif not (self.least or self.most):
            figure, target, verdict = f"{self.figure:.3g} {self.unit}", "", ""
        else:
            met = self.figure >= self.least if self.least else self.figure <= self.most
            figure = f"{self.figure:.3g} {self.unit}"
            verdict = "met" if met and self.also else "**missed**"
        timings = "<br>".join(str(timing) for timing in self.timings if timing)
        return f"| {self.work} | {timings} | {figure} | {target} | {verdict} |"


HEADER = "| Work | Time (test error) | Result | Target | |\n|---|---|---|---|---|"


def speedup(ours, *peers):
    """How many times faster than the fastest peer that ran."""
    seconds = [peer.seconds for peer in peers if peer]
    return min(seconds) / ours.seconds if seconds else None
