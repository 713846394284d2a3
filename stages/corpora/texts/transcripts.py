"""Parses transcript files: NIST trn, Kaldi text and HTK master label files (MLF)."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ..errors import first_few
from ..grouping import group_by
from .htk_names import FIELD, unescape
from .label_lines import AS_SCORED, NUMBER, read_labels, without_times
from .text import Line

SENTENCE_MARKS = frozenset({"<s>", "</s>", "<sil>"})
HTK_SILENCES = frozenset({"sil", "sp", "SIL", "!SIL", "!ENTER", "!EXIT", "SENT-START", "SENT-END"})
ID_PATTERN = re.compile(r"\d|[^\W\d][-_/.][^\W\d]")
"""What an utterance id usually holds, and a word seldom does."""

# The id may hold one level of brackets, as in `file (2)`. Sphinx puts a score after it.
_TRN_LINE = re.compile(r"(.*?)\(((?:[^()]|\([^()]*\))+)\)")
_SPHINX_SCORE = re.compile(r"(\S+)\s+([-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")
_SPHINX_NOTHING = ["(null)"]


@dataclass(frozen=True)
class Transcript:
    """An utterance's words, and the `file:line` where they stand.

    `pattern` is an MLF entry's name with its wildcards and folders, but without the extension.
    `reading` says how its lines of several fields were read.
    """

    id: str
    words: tuple[str, ...]
    place: str
    pattern: str = ""
    reading: str = field(default="", compare=False)


def detect_format(lines: Sequence[Line]) -> str:
    """Tell whether the lines are in the format `mlf`, `trn` or `kaldi`."""
    if lines and lines[0].text.upper().startswith("#!MLF!#"):
        return "mlf"
    texts = [text for _, text in without_comments(lines)]
    spaced = sum(bool(re.search(r"(^|\s)\(.+\)$", text)) for text in texts)
    # Without a space before it, `(2)` may be the number of a word's pronunciation.
    ids = {match[2] for text in texts if (match := _trn_fields(text))}
    attached = 2 * len(ids) > len(texts) and not ids <= set("23456789")
    return "trn" if 2 * spaced >= len(texts) or attached else "kaldi"


def without_comments(lines: Sequence[Line]) -> list[Line]:
    """Leave out the lines that NIST's tools do: those that begin with `;;`, or with `**` alone."""
    return [line for line in lines if not re.match(r";;|\*\*(?!\S)", line.text)]


def parse_trn(lines: Sequence[Line], errors: list[str]) -> Iterator[Transcript]:
    """Parse NIST trn lines, `WORD ... (ID)`, or Sphinx's `WORD ... (ID SCORE)`."""
    has_scores = _has_scores(lines)
    for place, text in without_comments(lines):
        if (match := _trn_fields(text)) and (name := match[2].strip()):
            words, scored = match[1].split(), _SPHINX_SCORE.fullmatch(name)
            if scored and (has_scores or scored[2].startswith("-")):
                name = scored[1]
            yield Transcript(name, () if words == _SPHINX_NOTHING else tuple(words), place)
        else:
            errors.append(f"{place}: the line does not end with its utterance's id in brackets")


def is_sphinx(lines: Sequence[Line]) -> bool:
    """Tell whether trn lines are Sphinx's, by their scores or sentence marks."""
    return _has_scores(lines) or any(text.startswith("<s>") for _, text in lines)


def _trn_fields(text: str) -> re.Match[str] | None:
    return _TRN_LINE.fullmatch(text) if text.endswith(")") else None


def _has_scores(lines: Sequence[Line]) -> bool:
    """A number is part of the id if only it tells ids apart, as in `(take 1)` and `(take 2)`."""
    brackets = (match[2] for _, text in without_comments(lines) if (match := _trn_fields(text)))
    scored = [match for text in brackets if (match := _SPHINX_SCORE.fullmatch(text.strip()))]
    if any(match[2].startswith("-") for match in scored):
        return True
    return 0 < len({match[1] for match in scored}) == len(without_comments(lines))


def parse_kaldi_text(lines: Sequence[Line], errors: list[str]) -> Iterator[Transcript]:
    """Parse Kaldi's `text` lines, `ID WORD ...`. Any line is valid."""
    for place, text in lines:
        name, *words = text.split()
        yield Transcript(name, tuple(words), place)


def parse_mlf(
    lines: Sequence[Line], errors: list[str], encoding: str | None = None
) -> Iterator[Transcript]:
    """Parse an MLF, taking the first alternative of each entry.

    An entry's id is its pattern without `*/` and the extension.
    """
    pattern, start, labels = None, "", list[list[str]]()

    def finished(pattern: str) -> Transcript:
        name = re.sub(r"^(\*+/|\./)+", "", pattern)
        words, reading = read_labels(without_times(labels), encoding, in_mlf=True)
        return Transcript(name, words, start, pattern, reading)

    for place, text in lines:
        if text.upper().startswith("#!MLF!#"):  # joined files repeat it
            continue
        if pattern is not None and re.fullmatch(r'".*\.(lab|rec)"', text, re.IGNORECASE):
            errors.append(f"{start}: the entry does not end with a line that holds only '.'")
            yield finished(pattern)
            pattern = None
        if pattern is None:
            if re.search(r"\s[-=]>\s", text):
                errors.append(f"{place}: the entry points to a folder; put its labels in the MLF")
            elif text == ".":
                errors.append(f"{place}: '.' without an entry before it")
            else:
                pattern, start, labels = _pattern(text, encoding), place, []
        elif text == ".":
            yield finished(pattern)
            pattern = None
        else:
            labels.append(FIELD.findall(text))
            if len(labels[-1]) > 1 and not any(map(NUMBER.fullmatch, labels[-1])):
                errors.append(f"{place}: an MLF has one word on each line, not '{text}'")
    if pattern is not None:
        errors.append(f"{start}: the entry does not end with '.'; is the file cut short?")


PARSERS: dict[str, Callable[[Sequence[Line], list[str]], Iterator[Transcript]]] = {
    "trn": parse_trn,
    "kaldi": parse_kaldi_text,
    "mlf": parse_mlf,
}


def _pattern(text: str, encoding: str | None) -> str:
    slashed = re.sub(r"""\\+(?![23][0-7]{2}|['" ])""", "/", text.strip("\"'"))
    return re.sub(r"\.[^./]*$", "", unescape(slashed, encoding))


def label_words(labels: Sequence[Sequence[str]], encoding: str | None = None) -> tuple[str, ...]:
    """Extract the words from the fields of an MLF entry's lines."""
    return read_labels(without_times(labels), encoding, in_mlf=True).words


def reading_notes(entries: Iterable[Transcript]) -> list[str]:
    """Say how the MLF entries were read that have several labels on a line."""
    chosen = group_by((e for e in entries if e.reading not in ("", AS_SCORED)), lambda e: e.reading)
    return [
        f"In these MLF entries, {reading}: {first_few((entry.place for entry in same), 3)}."
        for reading, same in chosen.items()
    ]
