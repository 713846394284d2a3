"""What a running stage can ask of the pipeline: other workers, a journal, and room on disk.

Arguments and results pass through the stage's scratch folder in the store. A shard that nobody
else delivers, for whatever reason, is computed by the stage's own process.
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
from ..storage.arrays import SUFFIX, DamagedFile, spill
from ..storage.classes import TRUST_ALL
from ..storage.transfer import checksum_of_value, receive_value, round_trip, send_value
from ..storage.values import load_value, save_value

_SPILL_FROM = 64 << 20
_SLOW_SECONDS = 1.0
_JOURNAL = "journal"
_last = threading.local()


@dataclass(frozen=True)
class ShardTask:
    """One shard's work. `prepare` readies a process to run the stage's code."""

    folder: Path
    number: int
    module: str
    function: str
    prepare: Callable[[], None]

    @property
    def arguments(self) -> Path:
        return self.folder / f"{self.number}.in"

    @property
    def result(self) -> Path:
        return self.folder / f"{self.number}.out"

    def __call__(self) -> None:
        with suppress(Exception, SystemExit):  # the stage will meet the error itself, and report it
            self.prepare()
            function = getattr(import_module(self.module), self.function)
            started = time.thread_time()
            result = function(*_shared(self.folder), receive_value(self.arguments))
            if self.folder.exists():
                save_value((result, time.thread_time() - started), self.result)


def _shared(folder: Path) -> tuple:
    """What one shard builds from them, such as a search, serves this thread's next shard."""
    if getattr(_last, "folder", None) != folder:
        clear_shared_arguments()
        _last.shared, _last.folder = receive_value(folder / "shared"), folder
    return _last.shared


def clear_shared_arguments() -> None:
    _last.shared = _last.folder = None


WaitForShard = Callable[[int, bool], int | None]
"""Waits for a piece, and gives None once another worker is through with it.

It may give a piece to do instead: that one, or if the second argument is true, a later one.
"""
ShardQueue = Callable[[Sequence[ShardTask]], AbstractContextManager[WaitForShard]]

shard_queue: ContextVar[ShardQueue | None] = ContextVar("helpers", default=None)
"""Set by an executor that has other workers."""


class ShardRunner:
    """`careful`: the stage may have written to the arrays that it was given.

    `helped` lists the processor seconds that other workers have spent on its shards.
    """

    def __init__(self, folder: Path, prepare: Callable[[], None], check_writes: bool) -> None:
        self._folder, self._prepare, self._check_writes = folder, prepare, check_writes
        self._passes, self._busy = count(), False
        self.remote_seconds: list[float] = []
        self._resumed = (folder / _JOURNAL).exists()
        for leftover in folder.iterdir() if folder.exists() else ():
            if leftover.name != _JOURNAL:
                shutil.rmtree(leftover, ignore_errors=True)
                with suppress(OSError):
                    leftover.unlink()

    def _new_name(self) -> Path:
        return self._folder / os.urandom(6).hex()

    def map(self, function: Callable, shared: tuple, shards: Sequence) -> Iterator:
        if self._busy:  # a shard's own shards stay with it
            yield from (function(*shared, shard) for shard in shards)
            return
        with self._round() as folder:
            offer = shard_queue.get() if function.__qualname__.isidentifier() else None
            name = function.__module__, function.__qualname__
            pieces = [ShardTask(folder, n, *name, self._prepare) for n in range(len(shards))]
            try:
                spilled: dict = {}
                send_value(shared, folder / "shared", spilled, self._check_writes)
                # Even a lone worker takes the copy, since an array's layout can sway rounding.
                shared = _shared(folder)
                for piece, shard in zip(pieces, shards, strict=True) if offer else ():
                    send_value(shard, piece.arguments, spilled, self._check_writes)
            except ValueError:  # such as a user's density that cannot be stored
                offer = None

            def compute(number: int) -> Any:
                return round_trip(function(*shared, shards[number]))

            with offer(pieces) if offer else nullcontext(lambda number, _: number) as turn:
                yield from _in_order(pieces, turn, compute, self.remote_seconds)

    @contextmanager
    def _round(self) -> Iterator[Path]:
        folder, self._busy = self._new_name(), True
        try:
            yield folder
        finally:
            self._busy = False
            clear_shared_arguments()
            shutil.rmtree(folder, ignore_errors=True)

    def remember(self, function: Callable, shared: tuple, shards: Sequence, work: Callable) -> Any:
        """A quick pass is not worth keeping."""
        if self._busy:
            return work()
        number = next(self._passes)

        def entry() -> Path:
            checksum = checksum_of_value((shared, list(shards)), self._check_writes)
            name = zlib.crc32(f"{function.__module__}.{function.__qualname__}".encode())
            return self._folder / _JOURNAL / f"{number}-{name:08x}-{checksum:08x}"

        with suppress(ValueError, FileNotFoundError):
            if self._resumed:
                return load_value(entry(), trust=TRUST_ALL)
        started, result = time.monotonic(), round_trip(work())
        try:
            if len(shards) > 1 or time.monotonic() - started > _SLOW_SECONDS:
                save_value(result, entry())
        except (ValueError, OSError):  # on a full disk, the result itself needs the room more
            shutil.rmtree(self._folder / _JOURNAL, ignore_errors=True)
        return result

    def join(self, arrays: Iterable[np.ndarray]) -> np.ndarray:
        rest, held, size = iter(arrays), [], 0
        for array in rest:
            held.append(array)
            if (size := size + array.nbytes) >= _SPILL_FROM:
                data = spill(chain(held, rest), self._new_name().with_suffix(SUFFIX))
                return np.frombuffer(data, array.dtype).reshape(-1, *array.shape[1:])
        return np.concatenate(held)


def _in_order(
    pieces: Sequence[ShardTask],
    turn: WaitForShard,
    compute: Callable[[int], Any],
    helped: list[float],
) -> Iterator:
    ahead: dict[int, Any] = {}
    for piece in pieces:
        # Working far ahead of a slow helper would fill the memory with results.
        while piece.number not in ahead and (own := turn(piece.number, len(ahead) < 2)) is not None:
            ahead[own] = compute(own)
        if piece.number in ahead:
            yield ahead.pop(piece.number)
            continue
        try:
            result, seconds = load_value(piece.result, trust=TRUST_ALL)
            helped.append(seconds)
        except (FileNotFoundError, DamagedFile):
            result = compute(piece.number)
        with suppress(OSError):
            piece.result.unlink()
        yield result
