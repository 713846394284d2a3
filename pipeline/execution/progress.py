"""A line for each step that ends, and for a long wait. Nothing is redrawn, so logs read well."""

import time
from collections.abc import Container, Iterable

from ..graph.plan import Step
from ..messages import say
from ..storage.store import Store
from .progress_file import read_progress
from .tasks import Outcome

_QUIET_SECONDS = 30
_MOST_LINES = 100


class Progress:
    """A large graph gets a line a second, and one for each failure. `optional` steps may fail."""

    def __init__(self, prefix: str = "", optional: Container[Step] = ()) -> None:
        self._prefix, self._optional = prefix, optional
        self._done = self._total = 0
        self._spoke = time.monotonic()

    def say(self, text: str) -> None:
        self._spoke = time.monotonic()
        say(self._prefix + text)

    def expect(self, count: int) -> None:
        self._total = self._done + count

    def ended(self, step: Step, outcome: Outcome) -> None:
        self._done += 1
        count = f"[{self._done:>{len(str(self._total))}}/{self._total}]"
        recent = time.monotonic() - self._spoke < 1
        if outcome.status == "failed":
            word = "left out" if step in self._optional else "  FAILED"
            self.say(f"{count} {word}  {step.name}: {outcome.cause}")
        elif not (recent and _MOST_LINES < self._total != self._done):
            took = f"{outcome.seconds:6.1f} s" if outcome.status == "computed" else "  shared"
            self.say(f"{count} {took}  {step.name}")

    def waiting(
        self, running: Iterable[Step], elsewhere: Iterable[Step], store: Store | None = None
    ) -> None:
        def line(step: Step, *remarks: str) -> str:
            said = [*remarks, read_progress(store.scratch(step.key)) if store else ""]
            return f"{step.name} ({', '.join(filter(None, said))})" if any(said) else step.name

        if time.monotonic() - self._spoke > _QUIET_SECONDS:
            lines = [*map(line, running), *(line(step, "in another job") for step in elsewhere)]
            self.say(f"still running: {', '.join(lines[:6])}")
