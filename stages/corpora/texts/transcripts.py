"""Parses transcript files: NIST trn, Kaldi text and HTK master label files (MLF)."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from .htk_names import FIELD, decode_name, unescape
from .text import Line

SENTENCE_MARKS = frozenset({"<s>", "</s>", "<sil>"})
HTK_SILENCES = frozenset({"sil", "sp", "SIL", "!SIL", "!ENTER", "!EXIT", "SENT-START", "SENT-END"})

# The id may hold one level of brackets, as in `file (2)`. Sphinx puts a score after it.
_TRN_LINE = re.compile(r"(.*?)\(((?:[^()]|\([^()]*\))+)\)")
_SPHINX_SCORE = re.compile(r"\S+ -\d+")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Transcript:
    """An utterance's words, and the `file:line` where they stand.

    `pattern` is an MLF entry's name with its wildcards and folders, but without the extension.
    """

    id: str
    words: tuple[str, ...]
    place: str
    pattern: str = ""


def detect_format(lines: Sequence[Line]) -> str:
    """Tell whether the lines are in the format `mlf`, `trn` or `kaldi`."""
    if lines and lines[0].text.upper().startswith("#!MLF!#"):
        return "mlf"
    texts = [text for _, text in lines if not text.startswith(";;")]
    bracketed = sum(bool(re.search(r"(^|\s)\(.+\)$", text)) for text in texts)
    return "trn" if 2 * bracketed >= len(texts) else "kaldi"


def parse_trn(lines: Sequence[Line], errors: list[str]) -> Iterator[Transcript]:
    """Parse NIST trn lines, `WORD ... (ID)`. `;;` begins a comment."""
    for place, text in lines:
        if text.startswith(";;"):
            continue
        match = _TRN_LINE.fullmatch(text) if text.endswith(")") else None
        if match and (name := match[2].strip()):
            name = name.split()[0] if _SPHINX_SCORE.fullmatch(name) else name
            yield Transcript(name, tuple(match[1].split()), place)
        else:
            errors.append(f"{place}: the line does not end with its utterance's id in brackets")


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
        return Transcript(name, label_words(labels, encoding), start, pattern)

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
            if len(labels[-1]) > 1 and not any(map(_NUMBER.fullmatch, labels[-1])):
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
    """Extract the words from the fields of HTK label lines.

    A line is `[START [END]] LABEL [SCORE] [LABEL [SCORE]] ...`, with the word at the top level.

    A number without quotes is a score if it follows a label, and else a word.
    """
    levels = []
    for fields in labels:
        if list(fields) == ["///"]:
            break
        times = 0
        while times < min(2, len(fields) - 1) and _NUMBER.fullmatch(fields[times]):
            times += 1
        names, after_label = [], False
        for field in fields[times:]:
            if after_label := not (after_label and _NUMBER.fullmatch(field)):
                names.append(field)
        levels.append(names)
    depth = max(map(len, levels), default=0)
    return tuple(decode_name(names[-1], encoding) for names in levels if len(names) == depth)
