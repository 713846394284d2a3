"""Transcript files: NIST trn, Kaldi text and HTK master label files (MLF)."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .text import Line

SENTENCE_MARKS = frozenset({"<s>", "</s>", "<sil>"})
HTK_SILENCES = frozenset({"sil", "sp", "SIL", "!SIL", "!ENTER", "!EXIT", "SENT-START", "SENT-END"})

# The id may hold one level of brackets, as in `take (2)`. Sphinx puts a score after it.
_TRN_LINE = re.compile(r"(.*?)\(((?:[^()]|\([^()]*\))+)\)")
_SPHINX_SCORE = re.compile(r"\S+ -\d+")
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")
_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)")
_HTK_FIELD = re.compile(r""""(?:\\.|[^"\\])*"(?!\S)|\S+""")


@dataclass(frozen=True)
class Transcript:
    """An utterance's words, and the `file:line` where they stand."""

    id: str
    words: tuple[str, ...]
    place: str


def detect_format(lines: Sequence[Line]) -> str:
    """One of `mlf`, `trn` and `kaldi`."""
    if lines and lines[0].text.upper().startswith("#!MLF!#"):
        return "mlf"
    texts = [text for _, text in lines if not text.startswith(";;")]
    bracketed = sum(bool(re.search(r"(^|\s)\(.+\)$", text)) for text in texts)
    return "trn" if 2 * bracketed >= len(texts) else "kaldi"


def parse_trn(lines: Sequence[Line], faults: list[str]) -> Iterator[Transcript]:
    """Lines of `WORD ... (ID)`. `;;` begins a comment."""
    for place, text in lines:
        if text.startswith(";;"):
            continue
        match = _TRN_LINE.fullmatch(text) if text.endswith(")") else None
        if match and (name := match[2].strip()):
            name = name.split()[0] if _SPHINX_SCORE.fullmatch(name) else name
            yield Transcript(name, tuple(match[1].split()), place)
        else:
            faults.append(f"{place}: the line does not end with its utterance's id in brackets")


def parse_kaldi_text(lines: Sequence[Line], faults: list[str]) -> Iterator[Transcript]:
    """Lines of `ID WORD ...`. Any line is valid."""
    for place, text in lines:
        name, *words = text.split()
        yield Transcript(name, tuple(words), place)


def parse_mlf(lines: Sequence[Line], faults: list[str]) -> Iterator[Transcript]:
    """The first alternative of each entry. Its id is the pattern without `*/` and the extension."""
    name, start, labels = None, "", list[list[str]]()
    for place, text in lines:
        if text.upper().startswith("#!MLF!#"):  # joined files repeat it
            continue
        if name is not None and re.fullmatch(r'".*\.(lab|rec)"', text, re.IGNORECASE):
            faults.append(f"{start}: the entry does not end with a line that holds only '.'")
            yield Transcript(name, _words(labels), start)
            name = None
        if name is None:
            if re.search(r"\s[-=]>\s", text):
                faults.append(f"{place}: the entry points to a folder; put its labels in the MLF")
            elif text == ".":
                faults.append(f"{place}: '.' without an entry before it")
            else:
                name, start, labels = _pattern_id(text), place, []
        elif text == ".":
            yield Transcript(name, _words(labels), start)
            name = None
        else:
            labels.append(_HTK_FIELD.findall(text))
            if len(labels[-1]) > 1 and not any(map(_NUMBER.fullmatch, labels[-1])):
                faults.append(f"{place}: an MLF has one word on each line, not '{text}'")
    if name is not None:
        faults.append(f"{start}: the entry does not end with '.'; is the file cut short?")


PARSERS = {"trn": parse_trn, "kaldi": parse_kaldi_text, "mlf": parse_mlf}


def quote(name: str) -> str:
    """A name as HTK reads it back, whatever it holds."""
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


def unescape(field: str) -> str:
    """Undo HTK's quotes and backslashes. It writes each byte beyond ASCII in octal."""
    if len(field) > 2 and field[0] == field[-1] == '"':
        field = field[1:-1]
    if not re.search(r"""\\([0-3][0-7]{2}|['"\\])""", field):
        return field  # X-SAMPA has backslashes of its own
    content = _ESCAPE.sub(
        lambda match: bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1], field.encode()
    )
    try:
        return unicodedata.normalize("NFC", content.decode())
    except UnicodeDecodeError:
        return field


def _pattern_id(text: str) -> str:
    pattern = re.sub(r"\\+(?![23][0-7]{2})", "/", text.strip("\"'"))
    name = re.sub(r"^(\*/?|\./)+", "", unescape(pattern))
    return re.sub(r"\.[^./]*$", "", name)


def _words(labels: list[list[str]]) -> tuple[str, ...]:
    """A line is `[START [END]] LABEL [SCORE] [LABEL [SCORE]] ...`, with the word at the top level.

    HTK has the same trouble as this with words that are numbers: a lone number is a word.
    """
    levels = []
    for fields in labels:
        if fields == ["///"]:
            break
        times = 0
        while times < min(2, len(fields) - 1) and _NUMBER.fullmatch(fields[times]):
            times += 1
        first, *rest = fields[times:]
        levels.append([first, *(field for field in rest if not _is_score(field))])
    depth = max(map(len, levels), default=0)
    return tuple(unescape(names[-1]) for names in levels if len(names) == depth)


def _is_score(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field)) and (field == "0" or not field.isdigit())
