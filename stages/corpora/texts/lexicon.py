"""Pronunciation dictionaries of CMU Sphinx, HTK and Kaldi."""

import re
from collections.abc import Container, Iterable
from pathlib import Path

from ..corpus import Lexicon
from ..faults import Faults
from .text import read_lines
from .transcripts import unescape

_SILENCE_UNITS = frozenset({"sil", "sp", "SIL"})
_ALTERNATIVE = re.compile(r"(?<=.)\(\d+\)$")
_PROBABILITY = re.compile(r"\d*[.,]\d+(e-?\d+)?|\de-\d+")
_COMMENT = re.compile(r"^(;;|##|#\s\S+\s).*|\s#\s.*")


def read_lexicon(
    path: Path, encoding: str | None = None, faults: list[str] | None = None
) -> Lexicon:
    """Lines of `WORD UNIT ...`. Faulty lines go to `faults` if given, and are raised if not.

    `WORD(2)` or a repeated word adds a pronunciation. Output symbols and probabilities are skipped.
    """
    found: list[str] = []
    entries: dict[str, dict[tuple[str, ...], None]] = {}
    for place, text in read_lines(path, encoding):
        fields = _COMMENT.sub("", text).split()
        if not fields:
            continue
        word, units = base_word(unescape(fields[0])), fields[1:]
        if units and units[0].startswith("[") and units[0].endswith("]"):
            units = units[1:]
        while len(units) > 1 and _PROBABILITY.fullmatch(units[0]):
            units = units[1:]
        if units:
            entries.setdefault(word, {})[tuple(map(unescape, units))] = None
        else:
            found.append(f"{place}: '{word}' has no pronunciation; a line is WORD UNIT UNIT ...")
    if not entries and not found:
        raise ValueError(f"{path}: the lexicon is empty")
    if faults is not None:
        faults.extend(found)
    elif found:
        raise Faults(found)
    return {word: tuple(pronunciations) for word, pronunciations in entries.items()}


def base_word(word: str) -> str:
    """The word without the number of its pronunciation, as in `AND(2)`."""
    return _ALTERNATIVE.sub("", word)


def without_silence(lexicon: Lexicon, silences: Container[str] = _SILENCE_UNITS) -> Lexicon:
    """Drop silence units, and words made of nothing else: the models have their own silence."""
    spoken = {}
    for word, pronunciations in lexicon.items():
        stripped = (tuple(u for u in units if u not in silences) for units in pronunciations)
        if kept := tuple(dict.fromkeys(units for units in stripped if units)):
            spoken[word] = kept
    return spoken


def spell(words: Iterable[str]) -> Lexicon:
    """A unit for each letter or digit, for languages that are written as they sound."""
    return {
        word: (tuple(c for c in word.lower() if c not in "-_'’.,!?;:") or tuple(word),)
        for word in sorted(set(words))
    }
