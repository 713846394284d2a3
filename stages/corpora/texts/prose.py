"""Turns prose into plain words without a lexicon, and matches words in letter case."""

import re
import sys
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...reprs import ShortRepr
from .case import lower_case
from .text import read_text
from .word_lookup import WordLookup

_TITLES = {"Mr": "Mister", "Mrs": "Missus", "Dr": "Doctor"}
_TITLE = re.compile(rf"\b({'|'.join(_TITLES)})\b\.?")
_ABBREVIATION = re.compile(r"\b(St|Ms|Prof|[A-HJ-Z])\.(?=\s)")
_SENTENCE_END = re.compile(r"[.!?…](?!\w)|[。！？؟।]|\n[ \t]*\n")


@dataclass(frozen=True)
class Text(ShortRepr):
    """Sentences for a language model, each with single spaces between its words."""

    sentences: tuple[str, ...]
    notes: tuple[str, ...] = ()


def read_prose(files: Sequence[Path], known: Collection[str], encoding: str | None = None) -> Text:
    """Read a packaged corpus's LM text by `sentences_of_prose`, in the case of the `known` words.

    These rules are fixed, since published results depend on them.
    """
    sentences = [s for file in files for s in sentences_of_prose(read_text(file, encoding))]
    return Text(tuple(match_case(sentences, known)))


@cache
def _word() -> re.Pattern[str]:
    """Python's `\\w` lacks the vowel signs of Indic scripts, and other combining marks."""
    points = range(min(sys.maxunicode, 0x1FFFF))
    marks = "".join(chr(c) for c in points if unicodedata.category(chr(c))[0] == "M")
    letters = rf"[^\W_]+(?:(?=[^\x00-\x7f])[{marks}\u200c\u200d]+[^\W_]*)*"
    return re.compile(rf"{letters}(?:'{letters})*")


def words_of_prose(text: str) -> list[str]:
    """Return the runs of letters and digits, with the apostrophes within them."""
    return _word().findall(text.replace("’", "'"))


def spell_titles(text: str, is_known: Callable[[str], object] | None = None) -> str:
    """Spell out `Mr`, `Mrs` and `Dr`, or only those whose full form `is_known`."""
    titles = {short: full for short, full in _TITLES.items() if not is_known or is_known(full)}
    return _TITLE.sub(lambda title: titles.get(title[1], title[0]), text)


def sentences_of_prose(text: str) -> list[str]:
    """Split prose into lower-case sentences without punctuation.

    A hyphen separates words, and an apostrophe within one stays. English titles are spelled out.
    """
    parts = _SENTENCE_END.split(_ABBREVIATION.sub(r"\1", spell_titles(text)))
    sentences = list(map(words_of_prose, parts))
    lower = lower_case({word for words in sentences for word in words})
    return [" ".join(map(lower.__getitem__, words)) for words in sentences if words]


def case_variants(words: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Map each word that is not `known` to a known one that differs only in case, if any."""
    if not (unknown := set(words).difference(known)):
        return {}
    lookup = WordLookup(known)
    return {word: entry for word in unknown if (entry := lookup.entry(word))}


def match_case(sentences: Sequence[str], known: Collection[str]) -> list[str]:
    """Rewrite the sentences in the letter case of the `known` words."""
    words = {word for sentence in sentences for word in sentence.split()}
    if not (changed := case_variants(words, known)):
        return list(sentences)
    return [" ".join([changed.get(w, w) for w in sentence.split()]) for sentence in sentences]
