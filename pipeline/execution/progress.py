"""Prints a line for each step that ends, and for a long wait. Logs stay free of redrawing."""

import time
from collections.abc import Container, Iterable

from ..graph.plan import Step
from ..messages import say
from ..storage.store import Store
from .progress_file import read_progress
from .tasks import Outcome

_QUIET_SECONDS = 30
_MAX_LINES = 100


class Progress:
    """Prints a run's progress. `optional` steps may fail.

    A large graph gets a line a second, and one for each failure.
    """

    def __init__(self, prefix: str = "", optional: Container[Step] = ()) -> None:
        self._prefix, self._optional = prefix, optional
        self._done = self._total = 0
        self._last_printed = time.monotonic()

    def say(self, text: str) -> None:
        """Print a line, after this job's prefix."""
        self._last_printed = time.monotonic()
        say(self._prefix + text)

    def expect(self, count: int) -> None:
        """Set the number of steps that are still to come."""
        self._total = self._done + count

    def ended(self, step: Step, outcome: Outcome) -> None:
        """Count a step that has ended, and print its line."""
        self._done += 1
        count = f"[{self._done:>{len(str(self._total))}}/{self._total}]"
        recent = time.monotonic() - self._last_printed < 1
        if outcome.status == "failed":
            word = "left out" if step in self._optional else "  FAILED"
            self.say(f"{count} {word}  {step.name}: {outcome.cause}")
        elif not (recent and _MAX_LINES < self._total != self._done):
            took = f"{outcome.seconds:6.1f} s" if outcome.status == "computed" else "  shared"
            self.say(f"{count} {took}  {step.name}")

    def waiting(
        self, running: Iterable[Step], elsewhere: Iterable[Step], store: Store | None = None
    ) -> None:
        """Name the steps that still run, if nothing has been printed for a while."""

        def line(step: Step, *remarks: str) -> str:
            parts = [*remarks, read_progress(store.scratch(step.key)) if store else ""]
            return f"{step.name} ({', '.join(filter(None, parts))})" if any(parts) else step.name

        if time.monotonic() - self._last_printed > _QUIET_SECONDS:
            lines = [*map(line, running), *(line(step, "in another job") for step in elsewhere)]
            self.say(f"still running: {', '.join(lines[:6])}")
