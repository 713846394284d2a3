"""Finds the line of the user's code at which a stage failed."""

import linecache
import traceback
from dataclasses import dataclass

from ..modules import PROJECT, is_user_module


@dataclass(frozen=True)
class UserFrame:
    """A frame of a traceback that is in the user's code. `depth` counts from the outermost."""

    depth: int
    file: str
    line: int
    function: str

    def __str__(self) -> str:
        linecache.checkcache(self.file)
        source = linecache.getline(self.file, self.line).strip()
        return f'  File "{self.file}", line {self.line}, in {self.function}\n    {source}'


def user_frames(error: BaseException, stage_module: str) -> list[UserFrame]:
    """List the traceback's frames in the user's modules, and in the stage's installed package."""
    package, frames = stage_module.partition(".")[0], []
    for depth, (frame, line) in enumerate(traceback.walk_tb(error.__traceback__)):
        top, code = str(frame.f_globals.get("__name__")).partition(".")[0], frame.f_code
        is_generated = code.co_filename.startswith("<")  # such as a dataclass's constructor
        if top != PROJECT and not is_generated and (top == package or is_user_module(top)):
            frames.append(UserFrame(depth, code.co_filename, line, code.co_name))
    return frames


def failing_lines(error: BaseException, stage_module: str) -> str:
    """Show the user's outermost and innermost frame as a traceback does, each after a newline."""
    frames = user_frames(error, stage_module)
    return "".join(f"\n{text}" for text in dict.fromkeys(map(str, frames[:1] + frames[-1:])))
