"""Opens Python's debugger on a stage that has failed, for `debug=true`."""

import os
import sys
import traceback
from contextlib import suppress
from typing import Any

from ..graph.failures import user_frames
from ..messages import say


def post_mortem(error: BaseException, stage_module: str) -> None:
    """Print the traceback, and open pdb in the user's innermost frame if somebody can answer it.

    The command `continue` goes on with the run, and `quit` interrupts it.
    """
    import pdb  # it loads readline

    say("".join(traceback.format_exception(error)).rstrip())
    if not _is_interactive():
        say("note: debug=true opens no debugger, because there is no terminal")
        return
    frames = user_frames(error, stage_module)

    class Debugger(pdb.Pdb):
        def get_stack(self, *arguments: Any) -> Any:
            stack, innermost = super().get_stack(*arguments)
            return stack, frames[-1].depth if frames else innermost

    say("Opening the debugger: `c` goes on with the other stages, and `q` ends the run.")
    debugger = Debugger(nosigint=True)
    debugger.reset()
    with suppress(NotImplementedError):  # a notebook that runs unattended has no input
        debugger.interaction(None, error.__traceback__)
    if debugger.quitting:
        raise KeyboardInterrupt from None


def _is_interactive() -> bool:
    """Whether this is a notebook, or a terminal's foreground job whose output is not redirected."""
    if type(sys.stdout).__module__.startswith("ipykernel."):
        return True
    try:
        is_foreground = os.name != "posix" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
        return is_foreground and sys.stdin.isatty() and sys.stdout.isatty()
    except (AttributeError, OSError, ValueError):  # a stream is missing, closed or no terminal
        return False
