"""`hmmlab -sc install=bash` prints Hydra's shell completion, whose script then asks for matches."""

import glob
import io
import os
import re
import shlex
from contextlib import redirect_stdout, suppress
from pathlib import Path

from ..messages import say
from .commands import COMMANDS

FLAGS = ("-sc", "--shell-completion")

_ACTION = re.compile(r"(install|uninstall|query)=(bash|zsh|fish)")
_TAKING_OVERRIDES = ("run", "plan", "reproduce")
_FOLDER_FLAGS = ("-cd", "--config-dir")
_NO_CHOICES = re.compile(r"[+~]*(compat|__pycache__)\b")
_EXPANDED_BY_BASH = re.compile(r"[\s$`'\"\\{}*?\[]")


def main(arguments: list[str]) -> int:
    """Install or uninstall the completion, or answer its query. Return the exit status."""
    if not (action := next(filter(None, map(_ACTION.fullmatch, arguments)), None)):
        say("error: -sc needs install=SHELL or uninstall=SHELL, where SHELL is bash, zsh or fish")
        return 2
    if action[1] != "query":
        print(_ask_hydra(action[0], None), end="")
        return 0
    line, point = os.environ.get("COMP_LINE", ""), os.environ.get("COMP_POINT", "")
    with suppress(ValueError, OSError):  # a line that is half written is no error
        matches = complete(line[: int(point)] if point.isdigit() else line, action[2])
        print("\n".join(match for match in matches if not _EXPANDED_BY_BASH.search(match)))
    return 0


def complete(line: str, shell: str = "bash") -> list[str]:
    """List what may take the place of the last word of a command line."""
    *before, word = [*shlex.split(line)[1:], *[""] * line.endswith(" ")]
    if not before:
        return [command for command in COMMANDS if command.startswith(word)]
    if before[0] not in _TAKING_OVERRIDES or before[-1] in _FOLDER_FLAGS or word.startswith("-"):
        # Where there is no match, bash offers files by itself.
        files = glob.glob(f"{glob.escape(word)}*") if shell == "fish" else []
        return sorted(file + "/" * os.path.isdir(file) for file in files)
    return _complete_override(word, before[1:])


def _complete_override(word: str, arguments: list[str]) -> list[str]:
    from ..jobs.composing.commands import split_arguments
    from ..jobs.composing.groups import group_options

    overrides, _, folder = split_arguments(arguments)
    # Only the choices from groups decide which keys there are, and Hydra needs an experiment.
    choices = [option for override in overrides for option in group_options(override, folder)[:1]]
    if not any(choice.startswith("experiment=") for choice in choices):
        choices.insert(0, "experiment=baseline")
    before = os.environ.get("COMP_LINE", "")
    os.environ["COMP_LINE"] = " ".join(["hmmlab", *choices, word])
    try:
        matches = _ask_hydra("query=fish", folder).splitlines()
    finally:
        os.environ["COMP_LINE"] = before
    return [match for match in matches if match and not _NO_CHOICES.match(match)]


def _ask_hydra(action: str, folder: Path | None) -> str:
    from ..jobs.composing.compose import launch_jobs

    with redirect_stdout(io.StringIO()) as printed:
        launch_jobs(lambda config: None, [action], [FLAGS[0]], folder)
    return printed.getvalue()
