"""Reads and writes ARPA files, as SRILM, KenLM, IRSTLM, HTK and the CMU toolkits write them."""

import gzip
import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..corpora.texts.text import decode_text, read_decompressed, strip_invisible
from .kneser_ney import MAX_ORDER
from .ngrams import END, END_ID, SPECIAL_WORDS, START, START_ID, UNKNOWN, Ngrams, from_rows

MAX_BYTES = 1_000_000_000
_LOG_ZERO = -99.0
_SPECIAL_ALIASES = {"!ENTER": START, "!EXIT": END, "<S>": START, "</S>": END, "<UNK>": UNKNOWN}
_BINARY_FORMATS = {
    b"mmap lm ": "KenLM's binary form",
    b"Trie Language Model": "Sphinx's binary form",
    b"\x11\0\0\0Darpa Trigram LM": "Sphinx's DMP form",
    b"SRILM_BINARY_NGRAM": "SRILM's binary form",
    b"blmt": "IRSTLM's binary form",
    b"Qblmt": "IRSTLM's binary form",
    b"iARPA": "IRSTLM's iARPA form",
    b"qARPA": "IRSTLM's qARPA form",
    b"\xd6\xfd\xb2\x7e": "OpenFst's form",
}
# Only these separate fields and lines: a word may hold any other kind of space.
_LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|\Z)")
_COUNT = re.compile(r"ngram ?([0-9]{1,2}) ?= ?([0-9]{1,15})")
_HEADING = re.compile(r"\\([0-9]{1,2})-grams:")
_WARNINGS = {
    "positive": "have a probability above 1, which is taken as 1",
    "across": "run across the end of a sentence, and are left out",
    "top": "of the highest order have a back-off, which is ignored; was the model cut down?",
    "twice": "stand twice, or differ only in invisible characters; the later counts",
}


@dataclass
class _Section:
    words: array = field(default_factory=lambda: array("i"))
    log_probabilities: array = field(default_factory=lambda: array("d"))
    back_offs: array = field(default_factory=lambda: array("d"))


class _Vocabulary(dict[str, int]):
    """Maps each spelling in the file to its word's id."""

    def __init__(self) -> None:
        self.ids = {word: number for number, word in enumerate(SPECIAL_WORDS)}

    def __missing__(self, spelling: str) -> int:
        word = _SPECIAL_ALIASES.get(spelling) or strip_invisible(spelling) or spelling
        self[spelling] = self.ids.setdefault(word, len(self.ids))
        return self[spelling]


def read_arpa(path: Path, encoding: str | None = None) -> Ngrams:
    """Read an ARPA language model, plain or compressed. Its `notes` list any irregularities."""
    content = read_decompressed(path, MAX_BYTES)
    for start, form in _BINARY_FORMATS.items():
        if content[:100].lstrip().startswith(start):
            raise ValueError(f"{path} is in {form}; have its toolkit write it as ARPA text")
    return parse_arpa(decode_text(content, path, encoding), path)


def parse_arpa(text: str, path: Path) -> Ngrams:
    """Parse the text of an ARPA file. `path` names it in errors and notes."""
    lines = _lines(text)
    if not any(fields == ["\\data\\"] for _, fields in lines):
        raise ValueError(f"{path} is not an ARPA file: it has no line \\data\\")
    vocabulary = _Vocabulary()
    declared, sections = _read_sections(path, lines, vocabulary)
    actual = Counter({n: len(section.back_offs) for n, section in enumerate(sections, start=1)})
    notes = [
        f"{path.name} declares {declared[n]} {n}-grams and has {actual[n]}."
        for n in sorted(declared.keys() | actual.keys())
        if actual[n] != declared[n]
    ]
    model, warnings = _build_model(path, tuple(vocabulary.ids), sections)
    notes += [f"{warnings[kind]} n-grams in {path.name} {_WARNINGS[kind]}" for kind in +warnings]
    return replace(model, notes=tuple(n if n[-1] in ".?" else f"{n}." for n in notes))


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(_LINE.finditer(text), start=1):
        if fields := [part for part in line[1].replace("\t", " ").split(" ") if part]:
            if fields[0][0] in "\ufeff\\":
                fields[0] = strip_invisible(fields[0]) or fields[0]
            yield number, fields


def _read_sections(
    path: Path, lines: Iterator[tuple[int, list[str]]], vocabulary: _Vocabulary
) -> tuple[Counter[int], list[_Section]]:
    declared: Counter[int] = Counter()
    sections: list[_Section] = []
    for number, fields in lines:
        length = len(sections)
        if fields[0] == "\\end\\":
            return declared, sections
        if fields[0][0] == "\\" and (heading := _HEADING.fullmatch(fields[0])):
            if int(heading[1]) != length + 1 or length == MAX_ORDER:
                raise ValueError(f"{path}:{number}: orders must run 1, 2, ... up to {MAX_ORDER}")
            sections.append(_Section())
        elif not sections:
            if not (count := _COUNT.fullmatch(" ".join(fields))):
                raise ValueError(f"{path}:{number}: expected `ngram N=COUNT` or `\\1-grams:`")
            declared[int(count[1])] = int(count[2])
        elif 1 <= len(fields) - length <= 2:
            section, location = sections[-1], (path, number)
            section.log_probabilities.append(_number(fields[0], *location))
            section.back_offs.append(_number(fields[-1], *location) if fields[length + 1 :] else 0)
            section.words.extend(map(vocabulary.__getitem__, fields[1 : length + 1]))
        else:
            raise ValueError(
                f"{path}:{number}: expected a log probability, {length} words and perhaps a "
                f"back-off, but there are {len(fields)} fields; is the file cut short?"
            )
    raise ValueError(f"{path} is cut short: it has no line \\end\\")


def _number(text: str, path: Path, line: int) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not value < -_LOG_ZERO:
        raise ValueError(f"{path}:{line}: '{text[:40]}' is not the logarithm of a probability")
    return value if value > _LOG_ZERO else -math.inf


def _build_model(
    path: Path, words: tuple[str, ...], sections: list[_Section]
) -> tuple[Ngrams, Counter[str]]:
    while sections and not sections[-1].words:
        sections = sections[:-1]
    for number, word in ((START_ID, START), (END_ID, END)):
        if not sections or number not in sections[0].words:
            raise ValueError(f"{path} has no unigram {word}, so it cannot score sentences")
    warnings: Counter[str] = Counter()
    rows, log_probabilities, back_offs = [], [], []
    for length, section in enumerate(sections, start=1):
        grams = np.array(section.words).reshape(-1, length)
        values = np.array(section.log_probabilities)
        across = (grams[:, 1:] == START_ID) | (grams[:, :-1] == END_ID)
        kept = ~across.any(axis=1)
        warnings["across"] += int((~kept).sum())
        warnings["positive"] += int((values > 0).sum())
        rows.append(grams[kept])
        log_probabilities.append(np.minimum(values[kept], 0))
        back_offs.append(np.array(section.back_offs)[kept])
    warnings["top"] = int(np.count_nonzero(back_offs[-1]))
    back_offs[-1][:] = 0
    model = from_rows(words, rows, log_probabilities, back_offs)
    warnings["twice"] = sum(len(grams) - len(np.unique(model.find(grams))) for grams in rows)
    return model, warnings


def write_arpa(model: Ngrams, path: Path) -> None:
    """Write an ARPA file atomically. It is compressed if its name ends in `.gz`."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with (gzip.open if path.suffix == ".gz" else open)(partial, "wb") as file:
            file.writelines(block.encode() for block in _blocks(model))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _blocks(model: Ngrams, size: int = 100_000) -> Iterator[str]:
    yield "\\data\\\n"
    for length, level in enumerate(model.levels, start=1):
        yield f"ngram {length}={len(level.keys)}\n"
    words = np.array(model.words, object)
    for length, level in enumerate(model.levels, start=1):
        yield f"\n\\{length}-grams:\n"
        rows = model.rows(length)
        numbers = np.maximum(np.column_stack([level.log_probabilities, level.back_offs]), _LOG_ZERO)
        for start in range(0, len(rows), size):
            grams, values = words[rows[start : start + size]], numbers[start : start + size]
            yield "".join(
                f"{value:.6f}\t{' '.join(gram)}" + (f"\t{back_off:.6f}\n" if back_off else "\n")
                for gram, (value, back_off) in zip(grams.tolist(), values.tolist(), strict=True)
            )
    yield "\n\\end\\\n"
