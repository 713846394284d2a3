"""Starts, sets up and ends processes, and locks files, on each operating system."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import IO

_PR_SET_PDEATHSIG = 1
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def reuse_freed_memory() -> None:
    """Have glibc keep the memory of freed arrays, which would otherwise be faulted in again.

    These are the largest thresholds that it would come to by itself. The user's own settings stay.
    """
    is_set = any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ)
    if sys.platform == "linux" and not is_set and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def lock_next_bytes(stream: IO[bytes], size: int) -> None:
    """Lock the next `size` bytes of a file until it is closed, where the system can."""
    if sys.platform != "win32" and size:
        import fcntl

        with suppress(OSError):  # not every file system has locks
            fcntl.lockf(stream, fcntl.LOCK_EX | fcntl.LOCK_NB, size, stream.tell())


def die_with_parent(by: signal.Signals | None = None) -> bool:
    """Ask for a signal (SIGKILL by default) when the parent ends, and tell whether that works."""
    if sys.platform != "linux":
        return False
    return ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(by or signal.SIGKILL)) == 0


def start_group(
    command: Sequence[str], log: IO[str], variables: Mapping[str, str] | None = None
) -> subprocess.Popen[bytes]:
    """Start a program in a process group of its own, for `end_group`, with further variables."""
    tie = partial(die_with_parent, signal.SIGTERM) if sys.platform == "linux" else None
    return subprocess.Popen(
        command,
        stdout=log,
        stderr=log,
        start_new_session=True,
        preexec_fn=tie,
        env={**os.environ, **(variables or {})},
    )


def end_group(leader: subprocess.Popen[bytes]) -> None:
    """End a program from `start_group`, with all the processes that it has started."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):  # macOS refuses a group that has ended
            os.killpg(leader.pid, signal.SIGTERM)
    elif leader.poll() is None:
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader.pid)], capture_output=True)
    leader.wait()
