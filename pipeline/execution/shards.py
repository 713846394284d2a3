"""Runs a stage's shards on other workers, checkpoints its passes, and spills large arrays.

Arguments and results pass through the stage's scratch folder in the store. A shard that no other
worker delivers, for whatever reason, is computed by the stage's own process.
"""

import os
import shutil
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np

from ..modules import import_module
from ..storage.arrays import SUFFIX, ArrayLocation, DamagedFile, link_or_write_array, spill
from ..storage.classes import TRUST_ALL
from ..storage.transfer import (
    ShardSender,
    array_bytes,
    checksum_of_value,
    receive_value,
    round_trip,
    send_value,
)
from ..storage.values import load_value, write_value
from .combining import MIN_SUMMED_SHARDS, checksum_on_workers, join_on_workers, sum_on_workers

_SPILL_BYTES = 64 << 20
_SLOW_SECONDS = 1.0
_SMALL_CHECKPOINT, _CHECKPOINT_BYTES_PER_SECOND = 1 << 20, 20e6
"""A larger checkpoint than its pass has earned would add over about 2% to the pass's time."""
_CHECKPOINTS = "journal"
_thread_cache = threading.local()


@dataclass(frozen=True)
class ShardTask:
    """The work of one shard, for another worker. `prepare` readies it to run the stage's code."""

    folder: Path
    number: int
    module: str
    function: str
    prepare: Callable[[], None]

    @property
    def arguments(self) -> Path:
        """The file that holds the shard."""
        return self.folder / f"{self.number}.in"

    @property
    def result(self) -> Path:
        """The file that takes the shard's result and its CPU seconds."""
        return self.folder / f"{self.number}.out"

    def __call__(self) -> None:
        with suppress(Exception, SystemExit):  # the stage will meet the error itself, and report it
            self.prepare()
            function = getattr(import_module(self.module), self.function)
            started = time.thread_time()
            result = function(*_shared(self.folder), receive_value(self.arguments))
            if self.folder.exists():
                _save((result, time.thread_time() - started), self.result)


def _save(value: Any, file: Path) -> None:
    write_value(value, file, lambda encoder: {})


def _save_checkpoint(value: Any, file: Path) -> None:
    def write_external(number: int, array: np.ndarray) -> ArrayLocation:
        return link_or_write_array(array, file.with_suffix(f".{number}{SUFFIX}"))

    write_value(value, file, lambda encoder: {}, write_external)


def _shared(folder: Path) -> tuple:
    """The shared arguments, cached: what one shard builds from them serves this thread's next."""
    if getattr(_thread_cache, "folder", None) != folder:
        clear_shared_arguments()
        _thread_cache.shared, _thread_cache.folder = receive_value(folder / "shared"), folder
    return _thread_cache.shared


def clear_shared_arguments() -> None:
    """Free the shared arguments that this thread has cached."""
    _thread_cache.shared = _thread_cache.folder = None


WaitForShard = Callable[[int, bool], int | None]
"""Waits for a shard by its number, and returns None once another worker is done with it.

It may instead return a shard for the caller to compute: that one, or a later one if the second
argument is true.
"""
ShardQueue = Callable[[Sequence[ShardTask]], AbstractContextManager[WaitForShard]]
"""Makes shards available to other workers for the duration of a context."""

shard_queue: ContextVar[ShardQueue | None] = ContextVar("helpers", default=None)
"""The present executor's queue, if it has other workers."""


class ShardRunner:
    """The pipeline's implementation of `stages.parallel.Runner`, for one running stage.

    `check_writes` says that the stage may have written to the arrays that it was given.
    `remote_seconds` lists the CPU seconds that other workers have spent on its shards.
    """

    def __init__(self, folder: Path, prepare: Callable[[], None], check_writes: bool) -> None:
        self._folder, self._prepare, self._check_writes = folder, prepare, check_writes
        self._passes, self._busy = count(), False
        self._sender = ShardSender(self._new_name())
        self.remote_seconds: list[float] = []
        self._resumed = (folder / _CHECKPOINTS).exists()
        for leftover in folder.iterdir() if folder.exists() else ():
            if leftover.name != _CHECKPOINTS:
                shutil.rmtree(leftover, ignore_errors=True)
                with suppress(OSError):
                    leftover.unlink()

    def _new_name(self) -> Path:
        return self._folder / os.urandom(6).hex()

    @property
    def may_modify_inputs(self) -> bool:
        """Whether the stage may write to the arrays that it was given."""
        return self._check_writes

    def as_sent(self, shared: tuple) -> tuple:
        """Return the arguments as another worker gets them: an array's layout can sway rounding."""
        return shared if self._busy else round_trip(shared)

    def _has_help(self, function: Callable) -> bool:
        return bool(shard_queue.get()) and not self._busy and function.__qualname__.isidentifier()

    def map(self, function: Callable, shared: tuple, shards: Sequence) -> Iterator:
        """Yield each shard's result in order, with the help of any idle workers."""
        if self._busy:  # a shard's own shards stay with it
            yield from (function(*shared, shard) for shard in shards)
            return
        queue = shard_queue.get() if self._has_help(function) else None
        shared = self.as_sent(shared)
        with self._pass_folder() as folder:
            name = function.__module__, function.__qualname__
            tasks = [ShardTask(folder, n, *name, self._prepare) for n in range(len(shards))]
            try:
                if queue:
                    self._send(shared, shards, tasks)
            except ValueError:  # such as a user's emission model that cannot be stored
                queue = None

            def compute(number: int) -> Any:
                return round_trip(function(*shared, shards[number]))

            with queue(tasks) if queue else nullcontext(lambda number, _: number) as wait_for:
                yield from _in_order(tasks, wait_for, compute, self.remote_seconds)

    def _send(self, shared: tuple, shards: Sequence, tasks: list[ShardTask]) -> None:
        written: dict = {}
        send_value(shared, tasks[0].folder / "shared", written, self._check_writes)
        for task, shard in zip(tasks, shards, strict=True):
            if self._check_writes:
                send_value(shard, task.arguments, written, True)
            else:
                self._sender.send(shard, task.arguments)

    def join_shards(
        self, function: Callable, shared: tuple, shards: Sequence, track: Callable
    ) -> tuple[np.ndarray, list[int], list] | None:
        """Have the workers join the shards' arrays. Return None if there are no other workers."""
        if not self._has_help(function):
            return None
        return join_on_workers(self._tracking(track), function, shared, shards, self._new_name())

    def sum_shards(
        self, function: Callable, shared: tuple, shards: Sequence, track: Callable, add: Callable
    ) -> list[np.ndarray] | None:
        """Have the workers sum the shards' arrays. Return None if that would not pay."""
        if not self._has_help(function) or len(shards) < MIN_SUMMED_SHARDS:
            return None
        return sum_on_workers(
            self._tracking(track), function, shared, shards, add, self._new_name()
        )

    def _tracking(self, track: Callable) -> Callable[[Callable, tuple, Sequence], Iterator]:
        """`map`, which reports the progress of its first call: that of the stage's own shards."""
        trackers = [track]

        def map_shards(function: Callable, shared: tuple, shards: Sequence) -> Iterator:
            results = self.map(function, shared, shards)
            return trackers.pop()(results) if trackers else results

        return map_shards

    def checksum_of_file(self, file: Path, size: int) -> int:
        """Compute a file's CRC-32, with the help of any idle workers."""
        seconds = list(self.remote_seconds)
        checksum = checksum_on_workers(self.map, file, size)
        self.remote_seconds = seconds  # loading is no part of a stage's time
        return checksum

    @contextmanager
    def _pass_folder(self) -> Iterator[Path]:
        folder, self._busy = self._new_name(), True
        try:
            yield folder
        finally:
            self._busy = False
            clear_shared_arguments()
            if shard_queue.get():
                shutil.rmtree(folder, ignore_errors=True)

    def remember(self, function: Callable, shared: tuple, shards: Sequence, work: Callable) -> Any:
        """Return `work()`, or its checkpoint after an interruption. A quick pass gets none."""
        if self._busy:
            return work()
        number = next(self._passes)

        def entry() -> Path:
            # In hmmlab's own stages, the key and the earlier passes determine the shards.
            inputs = shared, list(shards) if self._check_writes else len(shards)
            checksum = checksum_of_value(inputs, self._check_writes)
            name = zlib.crc32(f"{function.__module__}.{function.__qualname__}".encode())
            return self._folder / _CHECKPOINTS / f"{number}-{name:08x}-{checksum:08x}"

        with suppress(ValueError, FileNotFoundError):
            if self._resumed:
                return load_value(entry(), trust=TRUST_ALL)
        started, result = time.monotonic(), round_trip(work())
        try:
            seconds = time.monotonic() - started
            affordable = _SMALL_CHECKPOINT + seconds * _CHECKPOINT_BYTES_PER_SECOND
            if seconds > _SLOW_SECONDS or (len(shards) > 1 and array_bytes(result) <= affordable):
                _save_checkpoint(result, entry())
        except (ValueError, OSError):  # on a full disk, the result itself needs the space more
            shutil.rmtree(self._folder / _CHECKPOINTS, ignore_errors=True)
        return result

    def join(self, arrays: Iterable[np.ndarray]) -> np.ndarray:
        """Concatenate arrays, in a mapped file if the result is large."""
        rest, held, size = iter(arrays), [], 0
        for array in rest:
            held.append(array)
            if (size := size + array.nbytes) >= _SPILL_BYTES:
                data = spill(chain(held, rest), self._new_name().with_suffix(SUFFIX))
                return np.frombuffer(data, array.dtype).reshape(-1, *array.shape[1:])
        return np.concatenate(held)


def _in_order(
    tasks: list[ShardTask], wait_for: WaitForShard, compute: Callable, seconds: list
) -> Iterator:
    ahead: dict[int, Any] = {}
    for task in tasks:
        # Working far ahead of a slow worker would fill the memory with results.
        while task.number not in ahead and (n := wait_for(task.number, len(ahead) < 2)) is not None:
            ahead[n] = compute(n)
        if task.number in ahead:
            yield ahead.pop(task.number)
            continue
        try:
            result, cpu_seconds = load_value(task.result, trust=TRUST_ALL)
            seconds.append(cpu_seconds)
        except (FileNotFoundError, DamagedFile):
            result = compute(task.number)
        with suppress(OSError):
            task.result.unlink()
        yield result
