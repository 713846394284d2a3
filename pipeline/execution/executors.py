"""Where tasks run: in this process, or in worker processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any, Protocol

from .shards import ShardTask, WaitForShard, shard_queue
from .system import die_with_parent
from .tasks import Outcome


class Work(Protocol):
    @property
    def key(self) -> str: ...

    def __call__(self) -> Outcome: ...


class Executor(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks it takes at a time."""

    def submit(self, task: Work) -> None: ...

    def collect(self, timeout: float) -> list[tuple[str, Outcome]]:
        """The keys and outcomes of tasks that have ended, waiting at most `timeout` for one."""

    def close(self) -> None:
        """Stops whatever still runs."""


class InProcess:
    capacity = 1

    def __init__(self) -> None:
        self._tasks: list[Work] = []

    def submit(self, task: Work) -> None:
        self._tasks.append(task)

    def collect(self, timeout: float) -> list[tuple[str, Outcome]]:
        task = self._tasks.pop()
        return [(task.key, task())]

    def close(self) -> None:
        self._tasks.clear()


@dataclass
class _Offer:
    """A stage's pieces. `wanted` is the one that it waits for, and whether it would work ahead."""

    waiting: deque[ShardTask]
    ended: set[int] = field(default_factory=set)
    wanted: tuple[int, bool] | None = None


@dataclass(eq=False)
class _Worker:
    """It runs a `task`, which may have made an `offer`; or it `helps` with a piece of one."""

    process: Any
    connection: Connection
    task: Work | None = None
    offer: _Offer | None = None
    helps: tuple[_Offer, int] | None = None


class Processes:
    """Unlike the standard pool, it outlives a killed worker, and its workers never outlive it.

    A worker without a task takes pieces of the others'.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._workers: list[_Worker] = []
        self._queued: deque[Work] = deque()
        self._retried: set[str] = set()

    def submit(self, task: Work) -> None:
        self._queued.append(task)
        self._hand_out_tasks()

    def _hand_out_tasks(self) -> None:
        while self._queued and (worker := self._given(self._queued[0])):
            worker.task = self._queued.popleft()

    def _hand_out_pieces(self) -> None:
        for owner, offer in [(one, one.offer) for one in self._workers if one.offer]:
            if offer.wanted:
                number, ahead = offer.wanted
                may_take = offer.waiting and (ahead or offer.waiting[0].number == number)
                if (is_there := number in offer.ended) or may_take:
                    offer.wanted = None
                    with suppress(OSError):  # its death shows at the next reading
                        owner.connection.send(None if is_there else offer.waiting.popleft().number)
            while offer.waiting and (worker := self._given(offer.waiting[0])):
                worker.helps = offer, offer.waiting.popleft().number

    def _given(self, work: Work | ShardTask) -> _Worker | None:
        """The worker that has taken it, if one is free."""
        idle = [one for one in self._workers if not (one.task or one.helps)]
        if not idle and len(self._workers) >= self.capacity:
            return None
        worker = idle[0] if idle else self._start()
        try:
            worker.connection.send(work)
        except OSError:  # it died while idle
            self._stop(worker)
            return self._given(work)
        return worker

    def _start(self) -> _Worker:
        # A fork shares the imported libraries, which saves each worker a second and much memory.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, os.getpid()))
        with nullcontext() if sys.platform == "linux" else main_module_hidden():
            process.start()
        theirs.close()
        self._workers.append(_Worker(process, ours))
        return self._workers[-1]

    def collect(self, timeout: float) -> list[tuple[str, Outcome]]:
        deadline, ended = time.monotonic() + timeout, list[tuple[str, Outcome]]()
        while not ended:
            self._hand_out_tasks()
            self._hand_out_pieces()
            busy = [worker for worker in self._workers if worker.task or worker.helps]
            left = deadline - time.monotonic()
            if left < 0 or not (ready := wait([one.connection for one in busy], left)):
                break
            ended += [e for one in busy if one.connection in ready and (e := self._hear(one))]
        return ended

    def _hear(self, worker: _Worker) -> tuple[str, Outcome] | None:
        """Reads one message. Gives the key and outcome if a task has ended."""
        task = worker.task
        try:
            message = worker.connection.recv()
        except (EOFError, OSError):
            self._stop(worker)
            message = self._after_death(task, worker.process.exitcode) if task else None
        if worker.helps:
            offer, number = worker.helps
            offer.ended.add(number)
            worker.helps = None
        elif isinstance(message, list):
            worker.offer = _Offer(deque(message))
        elif isinstance(message, tuple) and worker.offer:
            worker.offer.wanted = message
        elif isinstance(message, Outcome) and task:
            worker.task = worker.offer = None
            return task.key, message
        return None

    def _after_death(self, task: Work, code: int) -> Outcome | None:
        if task.key in self._retried:
            advice = "if memory ran out, try fewer workers"
            return Outcome("failed", cause=f"its process died twice (exit code {code}); {advice}")
        self._retried.add(task.key)
        self._queued.append(task)
        return None

    def _stop(self, worker: _Worker) -> None:
        worker.process.kill()
        worker.process.join()
        worker.connection.close()
        self._workers.remove(worker)

    def close(self) -> None:
        for worker in list(self._workers):
            self._stop(worker)


@contextmanager
def main_module_hidden() -> Iterator[None]:
    """A spawned process runs its parent's script again, unless it finds none."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def local_executor(workers: int) -> Executor:
    return InProcess() if workers == 1 else Processes(workers)


def _serve(connection: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops us
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if not die_with_parent():
        threading.Thread(target=_exit_with_parent, daemon=True).start()
    if os.getppid() != parent:
        return
    shard_queue.set(partial(_offered, connection))
    while True:
        outcome = connection.recv()()
        sys.stdout.flush()
        connection.send(outcome)


@contextmanager
def _offered(connection: Connection, pieces: Sequence[ShardTask]) -> Iterator[WaitForShard]:
    def turn(number: int, ahead: bool) -> int | None:
        connection.send((number, ahead))
        return connection.recv()

    connection.send(list(pieces))
    try:
        yield turn
    finally:
        connection.send([])


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
