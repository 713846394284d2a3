"""Reads HTK configuration files, keeping the settings that HTK's feature code would see."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from ..corpora.texts.htk_names import FIELD, decode_name
from ..corpora.texts.text import Line, read_lines

_MAX_INCLUDE_DEPTH = 15
_INCLUDE = re.compile(r"#\s*include\s+(\S.*)")
_SETTING = re.compile(r"(?:(\w+)\s*:\s*)?(\w+)\s*=\s*([^#\s].*)")
_HWAVE_NAMES = ("SOURCERATE", "STEREOMODE")


def read_settings(path: Path, encoding: str | None = None) -> dict[str, Line]:
    """Read each setting's value and location. A later line wins, but not over `HPARM: NAME`."""
    by_module: dict[str, dict[str, Line]] = {"": {}, "HPARM": {}, "HWAVE": {}}
    for place, text in _lines(path, encoding, 0):
        if not (match := _SETTING.fullmatch(text)):
            raise ValueError(f"{place}: a line of an HTK config is NAME = VALUE")
        first, *rest = FIELD.findall(match[3] if match[3][0] in "\"'" else match[3].split("#")[0])
        if rest and not rest[0].startswith("#"):
            first = match[3]  # shown whole if it has to be a number
        settings = by_module.get((match[1] or "").upper(), {})
        settings[match[2].upper()] = Line(place, decode_name(first))
    waveforms = {name: line for name, line in by_module["HWAVE"].items() if name in _HWAVE_NAMES}
    return by_module[""] | waveforms | by_module["HPARM"]


def _lines(path: Path, encoding: str | None, depth: int) -> Iterator[Line]:
    for line in read_lines(path, encoding):
        include = _INCLUDE.fullmatch(line.text)
        if include is None:
            if not line.text.startswith("#"):
                yield line
            continue
        if depth == _MAX_INCLUDE_DEPTH:
            raise ValueError(f"{line.place}: the files include each other without end")
        first, *rest = FIELD.findall(include[1])
        name = re.sub(r"\\+", "/", first.strip("\"'"))
        # HTK looks for a bare name beside the including file, and others in its working folder.
        candidates = [Path(name), path.parent / name] if "/" in name else [path.parent / name]
        if included := next(filter(os.path.isfile, candidates), None):
            yield from _lines(included, encoding, depth + 1)
        elif not rest or first[0] in "\"'":  # else a comment that begins with the word
            raise ValueError(f"{line.place}: the included file {candidates[-1]} is missing")
