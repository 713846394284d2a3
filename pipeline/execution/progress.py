"""A line for each step that ends, and for a long wait. Nothing is redrawn, so logs read well."""

import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..graph.plan import Step
from ..messages import say
from .tasks import Outcome

_QUIET_SECONDS = 30


class Progress:
    """Tracebacks go to `log`."""

    def __init__(self, log: Path, prefix: str = "") -> None:
        self.log = log
        self._prefix = prefix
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
        if outcome.status == "computed":
            self.say(f"{count} {outcome.seconds:6.1f} s  {step.name}")
        elif outcome.status == "cached":
            self.say(f"{count}   shared  {step.name}")
        elif outcome.status == "failed":
            self.say(f"{count}   FAILED  {step.name}: {outcome.cause}")
            with suppress(OSError), self.log.open("a", encoding="utf-8", errors="replace") as log:
                log.write(f"{step.name}\n{outcome.traceback or outcome.cause}\n")

    def waiting(self, running: Iterable[Step], elsewhere: Iterable[Step]) -> None:
        if time.monotonic() - self._spoke > _QUIET_SECONDS:
            names = [step.name for step in running]
            names += [f"{step.name} (in another job)" for step in elsewhere]
            self.say(f"still running: {', '.join(names[:6])}")
