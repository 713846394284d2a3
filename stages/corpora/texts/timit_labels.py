"""Reads TIMIT's label files, `.wrd` and `.phn`."""

import re
from pathlib import Path

from .text import read_lines
from .textgrid import Interval

_RATE = 16000
_LINE = re.compile(r"([0-9]{1,12})\s+([0-9]{1,12})\s+(\S+)")


def read_timit_labels(path: Path, encoding: str | None = None) -> list[Interval]:
    """Read lines of `START END LABEL`, whose times are samples at 16 kHz.

    Two words overlap where they share a phone.
    """
    intervals = []
    for place, text in read_lines(path, encoding):
        if not (match := _LINE.fullmatch(text)):
            raise ValueError(f"{place}: a line of TIMIT's labels is START END LABEL, in samples")
        intervals.append(Interval(int(match[1]) / _RATE, int(match[2]) / _RATE, match[3]))
    return intervals
