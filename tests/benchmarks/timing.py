"""Measurements, and the rows of the table that shows them."""

import os
import subprocess
import time
from dataclasses import dataclass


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


@dataclass(frozen=True)
class Timing:
    name: str
    seconds: float
    error_rate: float | None = None

    def __str__(self):
        errors = "" if self.error_rate is None else f" ({self.error_rate:.1f}%)"
        return f"{self.name} {self.seconds:.3g} s{errors}"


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
        target = f"at least {self.least:g}" if self.least else f"at most {self.most:g}"
        if self.figure is None:
            figure, verdict = f"{self.unit}: not installed", "not measured"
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
