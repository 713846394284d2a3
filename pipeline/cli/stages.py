"""hmmlab stages: the stages, with their inputs, parameters and defaults."""

import argparse
import inspect
import json
import os
import textwrap

from ..jobs.tools.stage_list import Argument, StageInfo, list_stages
from .commands import COMMANDS

_LINE = 100


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("hmmlab stages", description=COMMANDS["stages"])
    add = parser.add_argument
    add("word", nargs="?", default="", metavar="WORD", help="part of a name, or a module of yours")
    add("--config-dir", "-cd", metavar="DIR", help="where that module is")
    options = parser.parse_args(arguments)
    folders = [os.path.abspath(folder) for folder in (options.config_dir, ".") if folder]
    if not (stages := list_stages(options.word, folders)):
        raise ValueError(f"no stage has '{options.word}' in its name, summary or parameters")
    print("\n\n".join(map(_entry, stages)))
    return 0


def _entry(stage: StageInfo) -> str:
    lines = [f"{stage.name} -> {stage.result}"]
    lines += textwrap.wrap(stage.summary, _LINE, initial_indent="  ", subsequent_indent="  ")
    for heading, arguments in (("inputs", stage.inputs), ("params", stage.parameters)):
        for place, argument in enumerate(arguments):
            lines.append(f"  {'' if place else heading:<8}{_argument(argument)}")
    return "\n".join(lines)


def _argument(argument: Argument) -> str:
    text = f"{argument.name}: {argument.kind}"
    if argument.default is inspect.Parameter.empty:
        return text
    is_word = isinstance(argument.default, str) and argument.default
    return f"{text} = {argument.default if is_word else json.dumps(argument.default, default=str)}"
