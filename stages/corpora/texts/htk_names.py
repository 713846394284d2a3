"""Reads and writes names as HTK does: in quotes, with backslashes, or as patterns."""

import re
from fnmatch import fnmatchcase

from .text import strip_invisible

QUOTED = r""""(?:\\.|[^"\\])*"(?!\S)|'(?:\\.|[^'\\])+'(?!\S)"""
FIELD = re.compile(rf"{QUOTED}|(?:\\.|\S)+")
"""One name on a line. An opening quote without its partner is a letter, as in `'EM`."""

_ESCAPE = re.compile(r"((?:\\[0-3][0-7]{2})+)|\\(.)")


def quote(name: str) -> str:
    """Quote a name so that HTK reads it back unchanged."""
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
    """Decode a name that may not be in HTK's notation, since X-SAMPA has backslashes too."""
    if re.search(r"""\\([0-3][0-7]{2}|['"\\ ])| """, field):
        return decode_name(field, encoding)
    return field[1:-1] if len(field) > 2 and field[0] == field[-1] == '"' else field


def is_pattern(name: str) -> bool:
    """Tell whether a name has a wildcard."""
    return "*" in name or "?" in name


def matches(pattern: str, name: str) -> bool:
    """Tell whether a file's name matches an MLF pattern.

    `*` is any text, folders too, and `?` any character. A bare name counts as `./name`.
    """
    pattern = pattern.replace("[", "[[]")
    return fnmatchcase(name, pattern) or fnmatchcase(f"./{name}", pattern)
