"""Reads the vocabulary of a word list, a lexicon or a language model."""

import re
from pathlib import Path

from ..corpora.texts.lexicon import base_word
from ..corpora.texts.text import read_decompressed, text_from_bytes
from .arpa import MAX_BYTES, parse_arpa


def read_vocabulary(path: Path, encoding: str | None = None) -> set[str]:
    """Read an ARPA file's words, or else the first word of each line."""
    text = text_from_bytes(read_decompressed(path, MAX_BYTES), path, encoding)
    if re.search(r"^[ \t]*\\data\\[ \t]*$", text, re.MULTILINE):
        return set(parse_arpa(text, path).vocabulary)
    lines = (line.split() for line in text.split("\n") if not line.startswith(";;"))
    if not (words := {base_word(fields[0]) for fields in lines if fields}):
        raise ValueError(f"{path}: it lists no words")
    return words
