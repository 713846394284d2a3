"""Where tasks run: in this process, or in worker processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any, Protocol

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
class _Worker:
    process: Any
    connection: Connection
    task: Work | None = None


class Processes:
    """Unlike the standard pool, it outlives a killed worker, and its workers never outlive it."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._workers: list[_Worker] = []
        self._retried: set[str] = set()

    def submit(self, task: Work) -> None:
        worker = next((one for one in self._workers if one.task is None), None) or self._start()
        worker.task = task
        try:
            worker.connection.send(task)
        except OSError:  # it died while idle
            self._stop(worker)
            self.submit(task)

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
        busy = [(worker, worker.task) for worker in self._workers if worker.task]
        ready = wait([worker.connection for worker, _ in busy], timeout)
        ended = []
        for worker, task in busy:
            if worker.connection not in ready:
                continue
            try:
                ended.append((task.key, worker.connection.recv()))
                worker.task = None
            except (EOFError, OSError):
                self._stop(worker)
                if task.key in self._retried:
                    cause = (
                        f"its process died twice (exit code {worker.process.exitcode}); "
                        "if memory ran out, try fewer workers"
                    )
                    ended.append((task.key, Outcome("failed", cause=cause)))
                else:
                    self._retried.add(task.key)
                    self.submit(task)
        return ended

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
    while True:
        outcome = connection.recv()()
        sys.stdout.flush()
        connection.send(outcome)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
