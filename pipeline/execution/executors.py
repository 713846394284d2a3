"""Runs tasks in this process, or in worker processes on this machine."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any, Protocol

from .shards import ShardTask, WaitForShard, shard_queue
from .system import die_with_parent
from .tasks import Outcome


class Work(Protocol):
    """A task as an executor sees it: a callable with a key."""

    @property
    def key(self) -> str:
        """The key of the result that the task computes."""

    def __call__(self) -> Outcome: ...


class Executor(Protocol):
    """Runs tasks somewhere, and hands back their outcomes."""

    @property
    def capacity(self) -> int:
        """The number of tasks that it takes at a time."""

    def submit(self, task: Work) -> None:
        """Start a task, or queue it."""

    def collect(self, timeout: float) -> list[tuple[str, Outcome]]:
        """Return the keys and outcomes of ended tasks, waiting at most `timeout` for one."""

    def close(self) -> None:
        """Stop whatever still runs."""


class InProcess:
    """An executor that runs one task at a time, in this process."""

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
class _SharedPass:
    """A stage's shards. `awaited` is the one it waits for, and whether it would work ahead."""

    waiting: deque[ShardTask]
    ended: set[int] = field(default_factory=set)
    awaited: tuple[int, bool] | None = None


@dataclass(eq=False)
class _Worker:
    """A process that runs a `task`, perhaps with a `queue` of shards, or another's `shard`."""

    process: Any
    connection: Connection
    task: Work | None = None
    queue: _SharedPass | None = None
    shard: tuple[_SharedPass, int] | None = None


class Processes:
    """An executor over a pool of worker processes, in which idle ones take the others' shards.

    Unlike the standard pool, it outlives a killed worker, and its workers never outlive it.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._workers: list[_Worker] = []
        self._queued: deque[Work] = deque()
        self._retried: set[str] = set()

    def submit(self, task: Work) -> None:
        self._queued.append(task)
        self._dispatch_tasks()

    def _dispatch_tasks(self) -> None:
        while self._queued and (worker := self._send_to_idle_worker(self._queued[0])):
            worker.task = self._queued.popleft()

    def _dispatch_shards(self) -> None:
        for owner, queue in [(each, each.queue) for each in self._workers if each.queue]:
            if queue.awaited:
                number, ahead = queue.awaited
                may_take = queue.waiting and (ahead or queue.waiting[0].number == number)
                if (is_done := number in queue.ended) or may_take:
                    queue.awaited = None
                    with suppress(OSError):  # its death shows at the next reading
                        owner.connection.send(None if is_done else queue.waiting.popleft().number)
            while queue.waiting and (worker := self._send_to_idle_worker(queue.waiting[0])):
                worker.shard = queue, queue.waiting.popleft().number

    def _send_to_idle_worker(self, work: Work | ShardTask) -> _Worker | None:
        """The worker that has taken it, if one is free."""
        idle = [each for each in self._workers if not (each.task or each.shard)]
        if not idle and len(self._workers) >= self.capacity:
            return None
        worker = idle[0] if idle else self._start()
        try:
            worker.connection.send(work)
        except OSError:  # it died while idle
            self._stop(worker)
            return self._send_to_idle_worker(work)
        return worker

    def _start(self) -> _Worker:
        # A fork shares the imported libraries, which saves each worker a second and much memory.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, os.getpid(), self.capacity > 1))
        with _garbage_hidden() if sys.platform == "linux" else main_module_hidden():
            process.start()
        theirs.close()
        self._workers.append(_Worker(process, ours))
        return self._workers[-1]

    def collect(self, timeout: float) -> list[tuple[str, Outcome]]:
        deadline, ended = time.monotonic() + timeout, list[tuple[str, Outcome]]()
        while not ended:
            self._dispatch_tasks()
            self._dispatch_shards()
            busy = [worker for worker in self._workers if worker.task or worker.shard]
            left = deadline - time.monotonic()
            if left < 0 or not (ready := wait([each.connection for each in busy], left)):
                break
            ended += [e for each in busy if each.connection in ready and (e := self._receive(each))]
        return ended

    def _receive(self, worker: _Worker) -> tuple[str, Outcome] | None:
        """Read one message. Return the key and outcome if a task has ended."""
        task = worker.task
        try:
            message = worker.connection.recv()
        except (EOFError, OSError):
            self._stop(worker)
            message = self._after_death(task, worker.process.exitcode) if task else None
        if worker.shard:
            queue, number = worker.shard
            queue.ended.add(number)
            worker.shard = None
        elif isinstance(message, list):
            worker.queue = _SharedPass(deque(message))
        elif isinstance(message, tuple) and worker.queue:
            worker.queue.awaited = message
        elif isinstance(message, Outcome) and task:
            worker.task = worker.queue = None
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
def _garbage_hidden() -> Iterator[None]:
    """Keep a fork from collecting this process's objects.

    A finaliser, such as one of PyAV's, may wait for ever for threads that the fork lacks.
    """
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


@contextmanager
def main_module_hidden() -> Iterator[None]:
    """Hide `__main__`, so that a spawned process does not run its parent's script again."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def local_executor(workers: int, isolated: bool = False) -> Executor:
    """Make the executor for this many workers on this machine.

    With `isolated`, even one worker is a process of its own, whose death this process outlives.
    """
    return InProcess() if workers == 1 and not isolated else Processes(workers)


def _serve(connection: Connection, parent: int, has_peers: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops us
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if not die_with_parent():
        threading.Thread(target=_exit_with_parent, daemon=True).start()
    if os.getppid() != parent:
        return
    shard_queue.set(partial(_queue_shards, connection) if has_peers else None)
    while True:
        outcome = connection.recv()()
        sys.stdout.flush()
        connection.send(outcome)


@contextmanager
def _queue_shards(connection: Connection, shards: Sequence[ShardTask]) -> Iterator[WaitForShard]:
    def wait_for(number: int, ahead: bool) -> int | None:
        connection.send((number, ahead))
        return connection.recv()

    connection.send(list(shards))
    try:
        yield wait_for
    finally:
        connection.send([])


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
