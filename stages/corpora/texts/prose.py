"""Reads LM training text, either one sentence on each line or ordinary prose."""

import re
import sys
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from ...reprs import ShortRepr
from ..errors import first_few
from .case import lower_case
from .text import MAX_TEXT_BYTES, read_decompressed, text_from_bytes

Style = Literal["auto", "lines", "prose"]

_TITLES = {"Mr": "Mister", "Mrs": "Missus", "Dr": "Doctor"}
_TITLE = re.compile(rf"\b({'|'.join(_TITLES)})\b\.?")
_ABBREVIATION = re.compile(r"\b(St|Ms|Prof|[A-HJ-Z])\.(?=\s)")
_SENTENCE_END = re.compile(r"[.!?…](?!\w)|[。！？؟।]|\n[ \t]*\n")
_PUNCTUATED = re.compile(r"\w\w[.,!?](?!\w)|[。，！？،؟।]")
_LIBRISPEECH_ID = re.compile(r"^\d+-\d+-\d+ ", re.MULTILINE)
_PUNCTUATED_SHARE = 0.02
"""Text is prose if punctuation follows this share of its words. Prose has about ten times more."""


@dataclass(frozen=True)
class Text(ShortRepr):
    """Sentences for a language model, each with single spaces between its words."""

    sentences: tuple[str, ...]
    notes: tuple[str, ...] = ()


def read_sentences(
    paths: Sequence[Path], style: Style = "auto", encoding: str | None = None
) -> Text:
    """Read LM training text from files, perhaps compressed, and the `.txt` files in folders.

    `lines` takes each line as it stands. `prose` cuts at the ends of sentences and paragraphs,
    drops punctuation and converts to lower case. `auto` takes punctuated text for prose.
    """
    sentences: list[str] = []
    guessed = []
    for file in _files(paths):
        text = text_from_bytes(read_decompressed(file, MAX_TEXT_BYTES), file, encoding)
        if file.name.endswith(".trans.txt"):
            text = _LIBRISPEECH_ID.sub("", text)
        if style == "prose" or (style == "auto" and _is_punctuated(text)):
            sentences += sentences_of_prose(text)
            guessed.append(file.name)
        else:
            sentences += filter(None, (" ".join(line.split()) for line in text.split("\n")))
    if paths and not sentences:
        raise ValueError(f"there are no words in {', '.join(map(str, paths))}")
    named = first_few(guessed, 1)
    note = f"Read as prose, without case and punctuation: {named}. The style `lines` keeps them."
    return Text(tuple(sentences), (note,) if guessed and style == "auto" else ())


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
        elif files := [f for f in sorted(path.rglob("*.txt")) if not f.name.startswith(".")]:
            yield from files
        else:
            raise ValueError(f"{path}: the folder holds no .txt file")


def _is_punctuated(text: str) -> bool:
    sample = text[:1_000_000]
    return len(_PUNCTUATED.findall(sample)) > _PUNCTUATED_SHARE * len(sample.split())


@cache
def _word() -> re.Pattern[str]:
    """Python's `\\w` lacks the vowel signs of Indic scripts, and other combining marks."""
    points = range(min(sys.maxunicode, 0x1FFFF))
    marks = "".join(chr(c) for c in points if unicodedata.category(chr(c))[0] == "M")
    letters = rf"[^\W_]+(?:(?=[^\x00-\x7f])[{marks}\u200c\u200d]+[^\W_]*)*"
    return re.compile(rf"{letters}(?:'{letters})*")


def sentences_of_prose(text: str) -> list[str]:
    """Split prose into lower-case sentences without punctuation.

    A hyphen separates words, and an apostrophe within one stays. English titles are spelled out.
    """
    text = _TITLE.sub(lambda title: _TITLES[title[1]], text.replace("’", "'"))
    parts = _SENTENCE_END.split(_ABBREVIATION.sub(r"\1", text))
    sentences = [_word().findall(part) for part in parts]
    lower = lower_case({word for words in sentences for word in words})
    return [" ".join(map(lower.__getitem__, words)) for words in sentences if words]


def case_variants(words: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Map each word that is not `known` to a known one that differs only in case, if any."""
    if not (unknown := set(words).difference(known)):
        return {}
    lower = lower_case([*unknown, *known])
    by_lower = {lower[word]: word for word in sorted(known)}
    return {word: by_lower[lower[word]] for word in unknown if lower[word] in by_lower}


def match_case(sentences: Sequence[str], known: Collection[str]) -> list[str]:
    """Rewrite the sentences in the letter case of the `known` words."""
    words = {word for sentence in sentences for word in sentence.split()}
    if not (changed := case_variants(words, known)):
        return list(sentences)
    return [" ".join([changed.get(w, w) for w in sentence.split()]) for sentence in sentences]
