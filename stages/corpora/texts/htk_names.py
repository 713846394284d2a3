"""Names as HTK reads and writes them: in quotes, with backslashes, or as patterns."""

import re
from fnmatch import fnmatchcase

from .text import strip_invisible

QUOTED = r""""(?:\\.|[^"\\])*"(?!\S)|'(?:\\.|[^'\\])+'(?!\S)"""
FIELD = re.compile(rf"{QUOTED}|(?:\\.|\S)+")
"""One name on a line. An opening quote without its partner is a letter, as in `'EM`."""

_ESCAPE = re.compile(r"((?:\\[0-3][0-7]{2})+)|\\(.)")


def quote(name: str) -> str:
    """A name as HTK reads it back, whatever it holds."""
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


def decode_name(field: str, encoding: str | None = None) -> str:
    """Undo the quotes and backslashes. HTK writes each byte beyond ASCII in octal.

    Bytes that are neither UTF-8 nor in `encoding` stay as they are written.
    """

    def undo(match: re.Match[str]) -> str:
        if not match[1]:
            return match[2]
        content = bytes(int(digits, 8) for digits in match[1].split("\\")[1:])
        for codec in filter(None, ("utf-8", encoding)):
            try:
                return content.decode(codec)
            except UnicodeDecodeError:
                continue
        return match[1]

    if len(field) > 2 and field[0] == field[-1] and field[0] in "\"'":
        field = field[1:-1]
    return strip_invisible(_ESCAPE.sub(undo, field)) if "\\" in field else field


def unescape(field: str, encoding: str | None = None) -> str:
    """As `decode_name`, for a name that may not be HTK's: X-SAMPA has backslashes of its own."""
    if re.search(r"""\\([0-3][0-7]{2}|['"\\ ])| """, field):
        return decode_name(field, encoding)
    return field[1:-1] if len(field) > 2 and field[0] == field[-1] == '"' else field


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def matches(pattern: str, name: str) -> bool:
    """`*` is any text, folders too, and `?` any character. A bare name counts as `./name`."""
    pattern = pattern.replace("[", "[[]")
    return fnmatchcase(name, pattern) or fnmatchcase(f"./{name}", pattern)
