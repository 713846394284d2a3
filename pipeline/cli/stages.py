"""`hmmlab stages` lists and searches the stages, with their inputs, parameters and defaults."""

import argparse
import inspect
import json
import os
import textwrap
from itertools import groupby
from shutil import get_terminal_size

from ..jobs.tools.stage_list import Argument, StageInfo, list_stages
from .commands import COMMANDS

_LINE, _MAX_IN_FULL = 100, 8


def main(arguments: list[str]) -> int:
    """Run `hmmlab stages`, and return its exit status."""
    parser = argparse.ArgumentParser("hmmlab stages", description=COMMANDS["stages"])
    add = parser.add_argument
    add("word", nargs="?", default="", metavar="WORD", help="such as fmllr, or a module of yours")
    add("--config-dir", "-cd", metavar="DIR", help="where that module is")
    options = parser.parse_args(arguments)
    folders = [os.path.abspath(folder) for folder in (options.config_dir, ".") if folder]
    if not (stages := list_stages(options.word, folders)):
        raise ValueError(
            f"no stage has '{options.word}' in its name, docstring or parameters; docs/kaldi.md "
            "maps Kaldi's and HTK's names to ours, and lists what hmmlab lacks"
        )
    if options.word:
        blocks = list(map(_entry, stages[:_MAX_IN_FULL]))
        blocks += [_index("Other matches", rest)] if (rest := stages[_MAX_IN_FULL:]) else []
    else:
        packages = groupby(stages, lambda stage: stage.name.partition(".")[0])
        blocks = [_index(package, list(members)) for package, members in packages]
        blocks.append("`hmmlab stages WORD` searches these, and shows inputs and parameters.")
    print("\n\n".join(blocks))
    return 0


def _index(heading: str, stages: list[StageInfo]) -> str:
    """A line for each stage, cut at the terminal's edge."""
    width, end = max(len(stage.name) for stage in stages), get_terminal_size((200, 0)).columns
    lines = (f"  {stage.name:<{width}}  {stage.summary}"[: max(end, width + 2)] for stage in stages)
    return "\n".join([heading, *lines])


def _entry(stage: StageInfo) -> str:
    lines = [f"{stage.name} -> {stage.result}"]
    lines += textwrap.wrap(stage.summary, _LINE, initial_indent="  ", subsequent_indent="  ")
    for heading, arguments in (("inputs", stage.inputs), ("params", stage.parameters)):
        for row, argument in enumerate(arguments):
            lines.append(f"  {'' if row else heading:<8}{_argument(argument)}")
    return "\n".join(lines)


def _argument(argument: Argument) -> str:
    text = f"{argument.name}: {argument.kind}"
    if argument.default is inspect.Parameter.empty:
        return text
    is_word = isinstance(argument.default, str) and argument.default
    return f"{text} = {argument.default if is_word else json.dumps(argument.default, default=str)}"
