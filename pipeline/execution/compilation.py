"""Finds a place for Numba's cache, and tells the user when kernels are compiled."""

import os
import sys
from functools import cache
from pathlib import Path
from typing import Any

from ..messages import say


def provide_kernel_cache(fallback: Path) -> None:
    """Cache kernels in `fallback` if the installation and the user's cache are read-only."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")
    existing = next(folder for folder in (home, *home.absolute().parents) if os.path.exists(folder))
    if not (os.access(Path(__file__).parent, os.W_OK) or os.access(existing, os.W_OK)):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(fallback))


def announce_compilation() -> None:
    """Print a line when Numba first compiles a kernel in this process."""
    if "numba" in sys.modules:
        _listen()


@cache
def _listen() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, started: Any) -> None:
            if not self.announced:
                self.announced = True
                say("compiling kernels on first use; later runs will find them ready")

        def on_end(self, ended: Any) -> None:
            """Only the start is of interest."""

    event.register("numba:compile", Announcer())
