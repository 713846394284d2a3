"""Finds the words of a .lab or .txt file, which may be plain text, timed labels or subtitles."""

import html
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from ..texts.htk_names import FIELD
from ..texts.label_lines import read_labels

TimedLines = Literal["auto", "phrases", "htk", "text"]
TIMED_ADVICE = "corpus.timed_lines in a run, else --timed-lines, takes phrases, htk or text"

_CLOCK = r"\d+(?::\d\d){1,2}(?:[.,]\d+)?"
_TIME = rf"{_CLOCK}|\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?"
_TIMED = re.compile(rf"({_TIME})\s+({_TIME})(?:\s+(.*))?")
_CUE = re.compile(rf"{_CLOCK}\s*--?>\s*{_CLOCK}.*|\d+:\d\d:\d\d\.\d+,{_CLOCK}")  # SRT, VTT; SBV
_INLINE_CUE = re.compile(rf"^\[{_CLOCK}\s*-->\s*{_CLOCK}\]", re.MULTILINE)  # Whisper's
_MARKUP = re.compile(
    rf"</?(?:[biucv]|font|lang|ruby)(?:[.\s][^<>]*)?>|<{_CLOCK}>|\{{\\[^{{}}]*\}}", re.IGNORECASE
)
_FREQUENCIES = re.compile(r"\\\s+[-\d.,]+\s+[-\d.,]+")  # Audacity's, under a label
_XLABEL = re.compile(r"\d+\.\d+\s+-?\d+\s+(.*)")  # END COLOUR LABEL
_HEADER = re.compile(r"(start|begin|onset|tmin)\S*\s+(end|stop|offset|tmax)\S*\s+\S+", re.I)
_LABELS = "are read as lines of START END LABEL, whose times are not used"


class FileWords(NamedTuple):
    """A file's words. `reading` completes "These transcripts ...", unless they are plain text."""

    words: tuple[str, ...]
    reading: str = ""
    are_labels: bool = False


def file_words(text: str, encoding: str | None = None, setting: TimedLines = "auto") -> FileWords:
    """Return the words of a transcript, without any times, scores or cue numbers."""
    lines, plain = [line.strip() for line in text.split("\n")], tuple(text.split())
    if setting == "text":
        return FileWords(plain)
    if _INLINE_CUE.search(text) or any(map(_CUE.fullmatch, lines)):
        return FileWords(_subtitle_words(lines), "are read as subtitles, whose times are not used")
    lines = [line for line in lines if line and not _FREQUENCIES.fullmatch(line)]
    if labels := _xlabels(lines):
        return FileWords(labels, "are read as xlabel files, whose times are not used", True)
    lines = lines[: lines.index("///")] if "///" in lines else lines
    lines = lines[1:] if lines and _HEADER.fullmatch(lines[0]) else lines
    matches = list(map(_TIMED.fullmatch, lines))
    timed = [match for match in matches if match]
    if not timed or 2 * len(timed) < len(lines) or (setting == "auto" and not _are_times(timed)):
        is_doubtful = any(map(_has_letters, timed))
        return FileWords(plain, "have two numbers before words, read as words too" * is_doubtful)
    if all(matches):  # Audacity writes one track after another
        timed.sort(key=lambda match: _value(match[1]))
        texts = [match[3] or "" for match in timed]
    else:
        texts = [(m[3] or "") if m else line for m, line in zip(matches, lines, strict=True)]
    as_htk = None if setting == "auto" else setting == "htk"
    words, how = read_labels([FIELD.findall(t) for t in texts if t], encoding, as_htk=as_htk)
    reading = f"{_LABELS}; {how}" if how and setting == "auto" else _LABELS
    return FileWords(tuple(" ".join(words).split()), reading, True)


def _value(time: str) -> float:
    parts = reversed(time.replace(",", ".").split(":"))
    return sum(float(part) * 60**place for place, part in enumerate(parts))


def _has_letters(line: re.Match[str]) -> bool:
    return any(map(str.isalpha, line[3] or ""))


def _are_times(lines: Sequence[re.Match[str]]) -> bool:
    """Whether the numbers are unlike spoken ones, as in `0 5 7` and `1990 2000 were good years`."""
    spans = [(_value(line[1]), _value(line[2])) for line in lines]
    if 2 * sum(start > end for start, end in spans) > len(spans):
        return False
    times = " ".join(f"{line[1]} {line[2]}" for line in lines)
    last, from_zero = max(end for _, end in spans), not spans[0][0]
    in_sequence = len(spans) > 1 and all(a[1] <= b[0] for a, b in pairwise(spans))
    if re.search(r"[.,:]", times):
        is_precise = re.search(r"\.\d\d|,\d{4}|:\d\d[.,:]", times)
        return bool(is_precise or from_zero or len(spans) > 1 or "\t" in lines[0][0])
    if not any(map(_has_letters, lines)):
        return last >= 10_000 and (from_zero or in_sequence)
    return last >= 10_000 or in_sequence or (from_zero and (last >= 100 or "\t" in lines[0][0]))


def _xlabels(lines: list[str]) -> tuple[str, ...]:
    """ESPS's and Festival's labels follow a header that ends with `#`."""
    matches = list(map(_XLABEL.fullmatch, lines[lines.index("#") + 1 :] if "#" in lines else []))
    return tuple(w for m in matches if m for w in m[1].split()) if all(matches) else ()


def _subtitle_words(lines: list[str]) -> tuple[str, ...]:
    """Leave out the cues' times and names, markup, and WebVTT's header and comments."""
    is_vtt = next(filter(None, lines)).startswith("WEBVTT")
    spoken, in_comment = [], False
    for before, line, after in zip(["", *lines], lines, [*lines[1:], ""], strict=False):
        is_name = _CUE.fullmatch(after) and (line.isdecimal() or (is_vtt and not before))
        if _CUE.fullmatch(line) or not line:
            in_comment = False
        elif is_vtt and not before and re.match(r"(WEBVTT|NOTE|STYLE|REGION)(\s|$)", line):
            in_comment = True
        elif not (is_name or in_comment):
            spoken.append(_MARKUP.sub("", _INLINE_CUE.sub("", line)))
    return tuple(html.unescape(" ".join(spoken)).split())
