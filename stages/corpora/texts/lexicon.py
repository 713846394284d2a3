"""Reads the pronunciation lexicons of CMU Sphinx, HTK, Kaldi and the Montreal Forced Aligner."""

import re
from collections.abc import Container, Iterable, Sequence
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from ..corpus import Lexicon
from ..errors import CorpusErrors
from .case import lower_case
from .htk_names import QUOTED, decode_name, quote, unescape
from .text import read_lines

_SILENCE_UNITS = frozenset({"sil", "sp", "SIL"})
_ALTERNATIVE = re.compile(r"(?<=\S) ?\(\d+\)$")
_FRACTION = re.compile(r"-?\d*[.,]\d+(e[-+]?\d+)?|\d\.|\de-\d+", re.IGNORECASE)
_COMMENT = re.compile(r"^(;;|##|#\s\S+\s).*|\s#\s.*")
_ENTRY = re.compile(rf"""({QUOTED}|(?:\\ |\S)+)(?:\s+(?:\[(\S*)\]|"\[([^"]*)\]")(?!\S))?(.*)""")
_PLAIN = re.compile(r"\w[\w'.-]*(?:[ \t]+\w+)+")
# It is not quoted or escaped already, and ends before an output symbol or a probability.
_SPACED_WORD = re.compile(
    rf"""(?!{QUOTED})[^\s\\]+(?: +(?!"?\[|-?\d*[.,]\d|1\.? *$)[^\s\\]+)+(?!\S)"""
)
_QUOTED_CELL = re.compile(r'\t"([^"\t]+ [^"\t]+)"$')  # units, as a spreadsheet saves them
_SILPROB_FIELDS = 3
"""Kaldi and MFA may follow a pronunciation's probability by that of silence and two corrections."""


class Pronunciation(NamedTuple):
    """One line of a lexicon. `output` is HTK's output symbol, if given, and may be empty."""

    word: str
    output: str | None
    units: tuple[str, ...]


def read_lexicon(
    path: Path, encoding: str | None = None, errors: list[str] | None = None
) -> Lexicon:
    """Read a lexicon whose lines are `WORD UNIT ...`.

    Malformed lines go to `errors` if that is given, and are raised if not.

    `WORD(2)` or a repeated word adds a pronunciation. The keys are words, not their outputs. A word
    may hold spaces if a tab follows it.
    """
    return as_lexicon((p.word, p.units) for p in read_pronunciations(path, encoding, errors))


def read_pronunciations(
    path: Path, encoding: str | None = None, errors: list[str] | None = None, htk: bool = False
) -> list[Pronunciation]:
    """Read each line of a lexicon, skipping its probabilities.

    With `htk`, quotes and backslashes in a word are always read as HTK's.
    """
    malformed: list[str] = []
    entries = []
    decode = decode_name if htk else unescape
    lines = read_lines(path, encoding)
    texts = _quote_spaced_words([text for _, text in lines])
    for (place, _), text in zip(lines, texts, strict=True):
        if _PLAIN.fullmatch(text):  # nearly every line of a large dictionary, and quicker
            word, *units = text.split()
            entries.append(Pronunciation(word, None, tuple(units)))
            continue
        if not (match := _ENTRY.fullmatch(_COMMENT.sub("", text).strip())):
            continue
        word, output = base_word(decode(match[1], encoding)), match[2] or match[3] or match[2]
        # HTK gives a word such as `!ENTER []` no units.
        if (fields := tuple(match[4].split())) or (htk and output == ""):
            entries.append(Pronunciation(word, output and decode(output, encoding), fields))
        else:
            malformed.append(f"{place}: '{word}' has no pronunciation; a line is WORD UNIT ...")
    if not entries and not malformed:
        raise ValueError(f"{path}: the lexicon is empty")
    if errors is not None:
        errors.extend(malformed)
    elif malformed:
        raise CorpusErrors(malformed)
    one_is_unit = _has_unit_one([entry.units for entry in entries])
    unit = cache(partial(unescape, encoding=encoding))  # which also keeps each name once
    return [
        Pronunciation(word, output, tuple(map(unit, _units(fields, one_is_unit))))
        for word, output, fields in entries
    ]


def listed_words(text: str, encoding: str | None = None) -> set[str]:
    """Return the words of a lexicon or a word list, whose lines need no units."""
    lines = _quote_spaced_words([line.strip() for line in text.split("\n") if line.strip()])
    entries = (_ENTRY.fullmatch(_COMMENT.sub("", line).strip()) for line in lines)
    return {base_word(unescape(entry[1], encoding)) for entry in entries if entry}


def _quote_spaced_words(lines: Sequence[str]) -> Sequence[str]:
    """Put words that hold spaces in quotes, if most lines have a tab after their word."""
    if 2 * sum("\t" in line for line in lines) <= len(lines):
        return lines

    def quoted(line: str) -> str:
        line = _QUOTED_CELL.sub(r"\t\1", line.replace("\xa0", " "))
        head, _, units = line.partition("\t")
        if " " not in head or not _COMMENT.sub("", f" {units}").strip() or _COMMENT.search(head):
            return line
        word = _SPACED_WORD.match(head)
        return f"{quote(' '.join(word[0].split()))}{line[word.end() :]}" if word else line

    return [quoted(line) for line in lines]


def as_lexicon(entries: Iterable[tuple[str, tuple[str, ...]]]) -> Lexicon:
    """Build a lexicon from pairs of a word and its units."""
    by_word: dict[str, dict[tuple[str, ...], None]] = {}
    for word, units in entries:
        by_word.setdefault(word, {})[units] = None
    return {word: tuple(pronunciations) for word, pronunciations in by_word.items()}


def output_symbols(entries: Sequence[Pronunciation]) -> dict[str, str]:
    """Map a word to its HTK output symbol, if all its lines give one that is not the word."""
    symbols: dict[str, set[str]] = {}
    with_output = {word for word, output, _ in entries if output is not None}
    for word, output, _ in (entry for entry in entries if entry.word in with_output):
        symbols.setdefault(word, set()).add(word if output is None else output)
    return {word: min(s) for word, s in symbols.items() if len(s) == 1 and word not in s}


def _has_unit_one(rows: Sequence[tuple[str, ...]]) -> bool:
    """X-SAMPA and spelled numbers have a unit `1`. Then it also stands where no probability can."""
    rows = list(filter(None, rows))
    if all(len(row) > 1 and (row[0] == "1" or _FRACTION.fullmatch(row[0])) for row in rows):
        return False
    return any("1" in row and "1" in _units(row, False) for row in rows)


def _units(fields: tuple[str, ...], one_is_unit: bool) -> tuple[str, ...]:
    if not fields or fields[0][0].isalpha():
        return fields
    is_probability = _FRACTION.fullmatch(fields[0]) or (fields[0] == "1" and not one_is_unit)
    if is_probability and len(fields) > 1:
        fields = fields[1:]
        numbers = [field.isdigit() or _FRACTION.fullmatch(field) for field in fields[:-1]]
        if len(numbers) >= _SILPROB_FIELDS and all(numbers[:_SILPROB_FIELDS]):
            fields = fields[_SILPROB_FIELDS:]
    while len(fields) > 1 and _FRACTION.fullmatch(fields[0]):
        fields = fields[1:]
    return fields


def base_word(word: str) -> str:
    """Strip the number of a pronunciation from a word, as in `AND(2)`."""
    return _ALTERNATIVE.sub("", word)


def without_silence(lexicon: Lexicon, silences: Container[str] = _SILENCE_UNITS) -> Lexicon:
    """Drop silence units, and words made of nothing else: the models have their own silence."""
    spoken: Lexicon = {}
    used = set(chain.from_iterable(chain.from_iterable(lexicon.values())))
    silent = {unit for unit in used if unit in silences}
    for word, pronunciations in lexicon.items():
        if len(pronunciations) == 1 and (only := pronunciations[0]) and silent.isdisjoint(only):
            spoken[word] = (tuple(only),)  # nearly every word of a large dictionary, and quicker
            continue
        stripped = (tuple(u for u in units if u not in silences) for units in pronunciations)
        if kept := tuple(dict.fromkeys(units for units in stripped if units)):
            spoken[word] = kept
    return spoken


def grapheme_lexicon(words: Iterable[str]) -> Lexicon:
    """Make a lexicon with a unit for each letter or digit, for languages spelled as spoken."""
    return {
        word: (tuple(c for c in lower if c not in "-_'’.,!?;:") or tuple(word),)
        for word, lower in sorted(lower_case(words).items())
    }


def is_grapheme_lexicon(lexicon: Lexicon) -> bool:
    """Tell whether `grapheme_lexicon` made this lexicon."""
    longer = any(len(variants[0]) > 1 for variants in lexicon.values())
    single = all(len(variants) == 1 for variants in lexicon.values())
    return longer and single and grapheme_lexicon(lexicon) == lexicon
