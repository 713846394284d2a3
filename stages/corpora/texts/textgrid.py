"""Reads Praat's TextGrids in their long, short, chronological and binary forms, and writes them."""

import math
import re
import struct
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from .text import MAX_TEXT_BYTES, decode_text, read_decompressed, strip_invisible

_BINARY = b"ooBinaryFile"
_CHRONOLOGICAL = "Praat chronological TextGrid text file"
_CLASSES = {"IntervalTier": False, "TextTier": True}
_TOKEN = re.compile(
    r'"(?P<string>(?:[^"]++|"")*+)"(?![^\s!])|(?P<flag><\w+>)|!.*|\[[ \d]*\]'
    r'|(?P<number>[-+.\d][^\s"!]*)|(?P<quote>")|[^\s"=\[]+'
)
# Another code page shows in bytes that Latin-1 lacks, in long runs of its upper half, and in signs
# such as ³ inside a word. Damaged Unicode shows in its byte order mark.
_NOT_LATIN_1 = re.compile(
    rb"[\x00\x80-\x9f]|[\xa0-\xff]{4}|[a-z][\xa1-\xa9\xae\xaf\xb1-\xb3\xb6\xb9\xbc-\xbf][a-z]"
    rb"|^\xfe\xff|^\xff\xfe|^\xef\xbb\xbf"
)
_ACCENTS = dict(zip("`'^~\"<,", "\u0300\u0301\u0302\u0303\u0308\u030c\u0327", strict=True))
_LETTERS = dict(
    zip(("ss", "ae", "Ae", "ao", "Ao", "o/", "O/", "l/", "L/"), "ßæÆåÅøØłŁ", strict=True)
)


class Interval(NamedTuple):
    """A labelled span in seconds. A point has the same start and end."""

    start: float
    end: float
    label: str


@dataclass(frozen=True)
class Tier:
    """A tier's name and its intervals in order of time, or its points if `is_points`."""

    name: str
    intervals: tuple[Interval, ...]
    is_points: bool = False

    @property
    def labelled(self) -> list[Interval]:
        """The intervals whose label is not blank."""
        return [interval for interval in self.intervals if interval.label.strip()]


@dataclass(frozen=True)
class TextGrid:
    """A time domain and its tiers, which may share a name. Names and labels are as written.

    `assumed_encoding` is set if the file was not Unicode and no encoding was named.
    """

    start: float
    end: float
    tiers: tuple[Tier, ...]
    assumed_encoding: str = field(default="", compare=False)


def read_textgrid(path: Path, encoding: str | None = None) -> TextGrid:
    """Read a TextGrid in any form that Praat writes.

    Raises `ValueError` if the file holds less or more than it declares.
    """
    content = read_decompressed(path, MAX_TEXT_BYTES)
    if content.startswith(_BINARY):
        return _parse(_BinaryValues(content, path))
    assumed = ""
    try:
        text = decode_text(content, path, encoding)
    except ValueError:
        if encoding or _NOT_LATIN_1.search(content):
            raise
        text = content.decode(assumed := "latin-1")  # the one code page that Praat writes
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return replace(_parse(_TextValues(text, path)), assumed_encoding=assumed)


def plain_text(label: str) -> str:
    """Normalise a label as other text is, and spell out Praat's trigraphs for accented letters."""

    def letter(match: re.Match[str]) -> str:
        accented = unicodedata.normalize("NFC", match[1][0] + _ACCENTS.get(match[1][1], "?"))
        return accented if len(accented) == 1 else _LETTERS.get(match[1], match[0])

    return strip_invisible(re.sub(r"\\([A-Za-z].)", letter, label))


class _TextValues:
    """The strings, numbers and flags of a text file. As in Praat, all other words are comments."""

    def __init__(self, text: str, path: Path) -> None:
        self._text, self._path, self._position = text, path, 0
        self._tokens = (token for token in _TOKEN.finditer(text) if token.lastgroup)
        self._next = next(self._tokens, None)

    def error(self, problem: str) -> ValueError:
        line = self._text.count("\n", 0, self._position) + 1
        return ValueError(f"{self._path}:{line}: {problem}")

    def _take(self, kind: str) -> str:
        if (token := self._next) is None:
            raise self.error("the TextGrid is cut short")
        self._position, self._next = token.start(), next(self._tokens, None)
        if token.lastgroup == "quote":
            raise self.error("the TextGrid is cut short, or a quote in a label is not doubled")
        if token.lastgroup != kind:
            raise self.error(
                f"a {kind} is needed where {token[0][:30]!r} stands; the TextGrid is cut short, "
                "or a size in it is wrong"
            )
        return token[kind]

    def kind(self) -> str:
        if not (self._next and self._next["string"]):
            return ""
        file_type = self.string()
        return self.string() if file_type.startswith("ooTextFile") else file_type

    def string(self) -> str:
        return self._take("string").replace('""', '"')

    tier_class = string

    def exists(self) -> bool:
        return self._take("flag") == "<exists>"

    def time(self) -> float:
        written = self._take("number")
        try:
            return float(written.replace(",", "."))  # scripts write the decimal mark of a locale
        except ValueError:
            raise self.error(f"'{written}' is not a number") from None

    def count(self) -> int:
        if not (value := self.time()).is_integer():
            raise self.error(f"{value} is not a whole number")
        return int(value)

    def at_end(self) -> bool:
        return self._next is None


class _BinaryValues:
    """The values of a binary file, which are big-endian."""

    def __init__(self, content: bytes, path: Path) -> None:
        self._content, self._path, self._position = content, path, len(_BINARY)

    def error(self, problem: str) -> ValueError:
        return ValueError(f"{self._path}: {problem}")

    def _take(self, size: int) -> bytes:
        self._position += size
        if self._position > len(self._content):
            raise self.error("the TextGrid is cut short")
        return self._content[self._position - size : self._position]

    def string(self, size_bytes: int = 2) -> str:
        """A size with every bit set announces UTF-16, and a size in characters."""
        if (size := self._take(size_bytes)) != b"\xff" * size_bytes:
            return self._take(int.from_bytes(size)).decode("latin-1")
        units = bytearray()
        for _ in range(int.from_bytes(self._take(size_bytes))):
            units += self._take(2)
            if 0xD8 <= units[-2] <= 0xDB:
                units += self._take(2)
        return units.decode("utf-16-be", "replace")

    def tier_class(self) -> str:
        return self.string(1)

    kind = tier_class

    def exists(self) -> bool:
        return self._take(1) != b"\0"

    def time(self) -> float:
        return float(struct.unpack(">d", self._take(8))[0])

    def count(self) -> int:
        return int.from_bytes(self._take(4))

    def at_end(self) -> bool:
        return self._position == len(self._content)


_Values = _TextValues | _BinaryValues


def _parse(values: _Values) -> TextGrid:
    if (kind := values.kind()) not in ("TextGrid", _CHRONOLOGICAL):
        found = f", but a {kind}" if kind.isalnum() else ""
        raise values.error(f"not a TextGrid in any of Praat's formats{found}")
    start, end = _time(values), _time(values)
    tiers = _chronological_tiers(values) if kind == _CHRONOLOGICAL else _tiers(values)
    grid = TextGrid(start, end, tuple(tiers))
    if not values.at_end():  # Praat would drop the rest without a word
        raise values.error("the TextGrid goes on after its last tier, so a size in it is wrong")
    return grid


def _tiers(values: _Values) -> Iterator[Tier]:
    for _ in range(values.count() if values.exists() else 0):
        tier, _end = _tier_header(values)
        yield _filled(tier, [_interval(values, tier) for _ in range(values.count())])


def _chronological_tiers(values: _Values) -> Iterator[Tier]:
    """This form has no sizes, but Praat writes each tier's intervals up to the tier's end."""
    headers = [_tier_header(values) for _ in range(values.count())]
    found: list[list[Interval]] = [[] for _ in headers]
    while not values.at_end():
        if not 1 <= (number := values.count()) <= len(headers):
            raise values.error(f"the TextGrid has no tier {number}")
        found[number - 1].append(_interval(values, headers[number - 1][0]))
    for (tier, end), intervals in zip(headers, found, strict=True):
        if not tier.is_points and all(interval.end < end - 1e-9 for interval in intervals):
            raise values.error(f"the TextGrid is cut short: tier '{tier.name}' stops early")
        yield _filled(tier, intervals)


def _tier_header(values: _Values) -> tuple[Tier, float]:
    if (kind := values.tier_class()) not in _CLASSES:
        raise values.error(f"{kind[:30]!r} is not a kind of tier")
    name, _, end = values.string(), _time(values), _time(values)
    return Tier(name, (), _CLASSES[kind]), end


def _interval(values: _Values, tier: Tier) -> Interval:
    start = _time(values)
    return Interval(start, start if tier.is_points else _time(values), values.string())


def _time(values: _Values) -> float:
    if not math.isfinite(time := values.time()):
        raise values.error(f"{time} is not a time")
    return time + 0.0  # Praat writes -0


def _filled(tier: Tier, intervals: list[Interval]) -> Tier:
    return replace(tier, intervals=tuple(sorted(intervals, key=lambda interval: interval.start)))


def format_textgrid(grid: TextGrid) -> str:
    """Return a TextGrid in Praat's long form, with an empty interval in each gap of a tier."""

    def domain(start: float, end: float, indent: int) -> list[str]:
        return [f"{' ' * indent}xmin = {_number(start)} ", f"{' ' * indent}xmax = {_number(end)} "]

    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]
    lines += domain(grid.start, grid.end, 0)
    lines += ["tiers? <exists> ", f"size = {len(grid.tiers)} ", "item []: "]
    for number, tier in enumerate(grid.tiers, 1):
        kind, part = ("TextTier", "points") if tier.is_points else ("IntervalTier", "intervals")
        items = tier.intervals if tier.is_points else _without_gaps(tier, grid)
        lines += [f"    item [{number}]:", f'        class = "{kind}" ']
        lines += [f"        name = {_quoted(tier.name)} ", *domain(grid.start, grid.end, 8)]
        lines.append(f"        {part}: size = {len(items)} ")
        for index, (start, end, label) in enumerate(items, 1):
            lines.append(f"        {part} [{index}]:")
            point = [f"            number = {_number(start)} "]
            lines += point if tier.is_points else domain(start, end, 12)
            lines.append(f"            {'mark' if tier.is_points else 'text'} = {_quoted(label)} ")
    return "\n".join(lines) + "\n"


def _without_gaps(tier: Tier, grid: TextGrid) -> tuple[Interval, ...]:
    """Intervals of no length are left out, since Praat keeps only one for each start."""
    intervals, time = [], grid.start
    for interval in tier.intervals:
        if interval.end > interval.start:
            if interval.start > time:
                intervals.append(Interval(time, interval.start, ""))
            intervals.append(interval)
            time = max(time, interval.end)
    return (*intervals, Interval(time, grid.end, "")) if time < grid.end else tuple(intervals)


def _number(time: float) -> str:
    """Without an exponent where that is exact, as some other readers know none."""
    shortest, fixed = repr(float(time)).removesuffix(".0"), f"{time:.20f}".rstrip("0")
    return fixed if "e-" in shortest and float(fixed) == time else shortest


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
