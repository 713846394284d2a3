"""Lets a launcher's signal handler end a job, though it raises in the middle of a stage.

submitit requeues a preempted job from a signal handler, which then raises SystemExit. A stage that
fails can raise the same, so the handler's exception is wrapped in one that no stage is blamed for.
"""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType


class Preempted(KeyboardInterrupt):
    """The launcher's signal handler ends the job. `raised` is what that handler raised."""

    def __init__(self, raised: BaseException) -> None:
        super().__init__(raised)
        self.raised = raised


@contextmanager
def raising_preempted() -> Iterator[None]:
    """Within the block, what the present signal handlers raise becomes `Preempted`."""
    handlers = {
        number: handler
        for number in signal.valid_signals()
        if callable(handler := signal.getsignal(number)) and number != signal.SIGINT
    }
    wrapped = {n: partial(_handle, handler, os.getpid()) for n, handler in handlers.items()}
    try:
        for number, wrapper in wrapped.items():
            signal.signal(number, wrapper)
        yield
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is wrapped[number]:
                signal.signal(number, handler)


def _handle(handler: Callable, job_process: int, number: int, frame: FrameType | None) -> None:
    if os.getpid() != job_process:  # a forked worker must not requeue the job as well
        with suppress(ProcessLookupError):
            os.kill(job_process, number)
        return
    wrapper = signal.signal(number, signal.SIG_IGN)  # for good, if the job is to end
    try:
        handler(number, frame)
    except (Exception, SystemExit) as error:
        raise Preempted(error) from error
    signal.signal(number, wrapper)
