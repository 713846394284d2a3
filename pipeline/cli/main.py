"""Hands the arguments to a subcommand, and turns a user's mistake into a message."""

import atexit
import gc
import importlib
import os
import signal
import sys

from ...conf.compat.table import current_flags
from ..execution.threads import use_one_thread
from ..interrupts import unwrapping_interrupts
from ..messages import cause_of, hint, say, use_lossless_output
from ..tracking.environment import prepare_mlflow
from . import completion
from .commands import COMMANDS

_INTERRUPTED = 130


def usage() -> str:
    """Return the text of `hmmlab --help`."""
    commands = "".join(f"  {name:<12}{text}\n" for name, text in COMMANDS.items())
    return (
        f"usage: hmmlab COMMAND [ARGUMENT ...]\n\n{commands}\n"
        "`hmmlab COMMAND --help` says more. HMMLAB_DATA names the folder of corpora, and\n"
        "HMMLAB_WORK the workspace. HMMLAB_DEBUG=1 shows the traceback of an error."
    )


def main(arguments: list[str] | None = None) -> int:
    """Run the `hmmlab` command, and return its exit status."""
    use_lossless_output()
    arguments = sys.argv[1:] if arguments is None else arguments
    if not arguments or arguments[0] in ("-h", "--help"):
        print(usage())
        return 0 if arguments else 2
    command, is_completion = arguments[0], not set(completion.FLAGS).isdisjoint(arguments)
    if command == "--version":
        from importlib.metadata import version

        print(f"hmmlab {version('hmmlab')}")
        return 0
    if command in completion.FLAGS or (command in ("run", "plan") and is_completion):
        return completion.main(arguments)
    if command not in COMMANDS:
        say(f"error: there is no command '{command}'{hint(command, COMMANDS)}")
        return 2
    use_one_thread()
    prepare_mlflow()  # a user's stage may import it
    # Collecting during the imports, and at exit, would cost a short run a fifth of its time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from ..execution.compilation import provide_kernel_cache
        from ..execution.system import reuse_freed_memory
        from ..storage.workspace import Workspace

        reuse_freed_memory()
        provide_kernel_cache(Workspace.from_environment().memos / "numba")
        module = importlib.import_module(f"{__package__}.{command}")
        with unwrapping_interrupts():
            status = module.main(current_flags(command, arguments[1:]))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        say("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, MemoryError) as error:
        if os.environ.get("HMMLAB_DEBUG"):
            raise
        say(f"error: {error if isinstance(error, ValueError) else cause_of(error)}")
        return 1
    finally:
        signal.signal(signal.SIGTERM, handler)
