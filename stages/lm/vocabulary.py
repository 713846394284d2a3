"""Reads the vocabulary of a word list, a lexicon or a language model."""

import re
from pathlib import Path

from ..corpora.texts.lexicon import listed_words
from ..corpora.texts.text import read_decompressed, text_from_bytes
from .arpa import MAX_BYTES, parse_arpa


def read_vocabulary(path: Path, encoding: str | None = None) -> set[str]:
    """Read an ARPA file's words, or else the word that begins each line."""
    text = text_from_bytes(read_decompressed(path, MAX_BYTES), path, encoding)
    if re.search(r"^[ \t]*\\data\\[ \t]*$", text, re.MULTILINE):
        return set(parse_arpa(text, path).vocabulary)
    if not (words := listed_words(text, encoding)):
        raise ValueError(f"{path}: it lists no words")
    return words
