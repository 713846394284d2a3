"""Shows a run's progress: as one line that is redrawn on a terminal, or as lines in a log."""

import time
from collections.abc import Container, Iterable

from ..graph.plan import Step
from ..messages import can_redraw, redraw, say
from ..storage.store import Store
from .progress_file import read_progress
from .tasks import Outcome

_QUIET_SECONDS = 30
_MAX_LINES, _LINE_SECONDS = 100, 15


class Progress:
    """Prints a run's progress. `optional` steps may fail.

    A failure always gets a line. In a log, so does each step of a small graph.
    """

    def __init__(self, prefix: str = "", optional: Container[Step] = ()) -> None:
        self._prefix, self._optional = prefix, optional
        self._done = self._total = 0
        self._last_printed, self._redraws = time.monotonic(), can_redraw()

    def say(self, text: str) -> None:
        """Print a line, after this job's prefix."""
        self._last_printed = time.monotonic()
        say(self._prefix + text)

    def expect(self, count: int) -> None:
        """Set the number of steps that are still to come."""
        self._total = self._done + count

    @property
    def _count(self) -> str:
        return f"[{self._done:>{len(str(self._total))}}/{self._total}]"

    def started(self, step: Step) -> None:
        """Name a step on the terminal as it starts."""
        if self._redraws:
            redraw(f"{self._prefix}{self._count} {step.name}")

    def clear(self) -> None:
        """Take the progress line off the terminal."""
        if self._redraws:
            redraw("")

    def ended(self, step: Step, outcome: Outcome) -> None:
        """Count a step that has ended, and print its line."""
        self._done += 1
        count, recent = self._count, time.monotonic() - self._last_printed < _LINE_SECONDS
        if outcome.status == "failed":
            word = "left out" if step in self._optional else "  FAILED"
            self.say(f"{count} {word}  {step.name}: {outcome.cause}")
        elif not self._redraws and not (recent and _MAX_LINES < self._total != self._done):
            took = f"{outcome.seconds:6.1f} s" if outcome.status == "computed" else "  shared"
            self.say(f"{count} {took}  {step.name}")

    def waiting(
        self, running: Iterable[Step], elsewhere: Iterable[Step], store: Store | None = None
    ) -> None:
        """Name the steps that still run. A log gets that only after a quiet while."""

        def line(step: Step, *remarks: str) -> str:
            parts = [*remarks, read_progress(store.scratch(step.key)) if store else ""]
            return f"{step.name} ({', '.join(filter(None, parts))})" if any(parts) else step.name

        if self._redraws or time.monotonic() - self._last_printed > _QUIET_SECONDS:
            lines = [*map(line, running), *(line(step, "in another job") for step in elsewhere)]
            if self._redraws:
                redraw(f"{self._prefix}{self._count} {', '.join(lines[:6])}")
            else:
                self.say(f"still running: {', '.join(lines[:6])}")
