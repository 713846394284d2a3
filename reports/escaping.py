"""Escapes users' text for Markdown, LaTeX, CSV and file names."""

import csv
import re
import unicodedata
from pathlib import Path
from typing import Any

import pandas as pd

from .names import as_number

# An underscore between letters or digits is never emphasis, and names are full of them.
_MARKDOWN = re.compile(r"[\\`*\[\]>|#~$&]|<(?![\d ])|(?<![^\W_])_|_(?![^\W_])")
_MARKDOWN_BLOCK = re.compile(r"^(\d+(?=[.)](?: |$))|(?=[-+=](?:[-= ]|$)))")
_LIGATURE = re.compile(r"(?<=[-–])(?=[-–])|(?<=[`!?])(?=`)|(?<=')(?=')|(?<=,)(?=,)")
"""Between two characters that TeX would set as one."""


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return f"$\\{name.lower() if letter.islower() else name.capitalize()}$"


_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **{character: "{" + character + "}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "→": r"$\rightarrow$",
        "−": "$-$",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
        "×": r"$\times$",
        "±": r"$\pm$",
        "≈": r"$\approx$",
        **{letter: _greek(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"},
    }
)


def markdown(text: Any) -> str:
    """Escape text for Markdown, on one line."""
    escaped = _MARKDOWN.sub(r"\\\g<0>", _one_line(text))
    return _MARKDOWN_BLOCK.sub(r"\1\\", escaped)


def markdown_code(text: Any) -> str:
    """Format text as a Markdown code span."""
    line = _one_line(text)
    fence = "`" * (1 + max(map(len, re.findall("`+", line)), default=0))
    return f"{fence} {line} {fence}" if "`" in line else f"{fence}{line}{fence}"


def latex(text: Any) -> str:
    """Escape text for LaTeX, on one line."""
    return "{}".join(part.translate(_LATEX) for part in _LIGATURE.split(_one_line(text)))


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a data frame as CSV, so that a spreadsheet runs none of its text as a formula."""
    if _is_plain(frame):
        with path.open("w", encoding="utf-8", newline="") as stream:
            rows = [frame.columns.tolist(), *frame.to_numpy(object).tolist()]
            fields = (["" if v != v else _escape_formula(v) for v in row] for row in rows)  # NaN
            csv.writer(stream, lineterminator="\n").writerows(fields)
        return
    escaped = frame.rename(columns=_escape_formula).map(_escape_formula)
    escaped.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def file_name(text: str, taken: set[str]) -> str:
    """Make a portable file name that is not yet in `taken`, ignoring case, and add it there."""
    stem = re.sub(r"[^\w+.-]", "_", text).strip(".").encode()[:180].decode(errors="ignore") or "_"
    name, number = stem, 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem}-{number}"
    taken.add(name.casefold())
    return name


def _is_plain(frame: pd.DataFrame) -> bool:
    """Whether Python writes it as pandas would, which takes milliseconds even for one row."""
    types = set(map(str, frame.dtypes)) if len(frame) else set()
    return frame.columns.nlevels == 1 and types <= {"bool", "int64", "float64", "str"}


def _one_line(text: Any) -> str:
    return " ".join(str(text).split())


def _escape_formula(value: Any) -> Any:
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + value if is_formula and as_number(value) is None else value
