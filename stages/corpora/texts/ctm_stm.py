"""Parses NIST's timed transcripts: CTM, a word on each line, and STM, a segment on each line."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from .text import Line
from .transcripts import Transcript, without_comments

_TIME = r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?)"
_CTM = re.compile(rf"(\S+)\s+(\S+)\s+{_TIME}\s+(?!-){_TIME}\s+(\S+)(?:\s+\S+){{0,3}}(?:\s+;;.*)?")
_STM = re.compile(rf"(\S+)\s+(\S+)\s+(\S+)\s+{_TIME}\s+{_TIME}(?:\s+<((?:,\s+|[^<>\s])*)>)?(\s.*)?")
_ALTERNATIVE = re.compile(r"\s<ALT(_BEGIN|_END)?>", re.IGNORECASE)
_UNSCORED = "IGNORE_TIME_SEGMENT_IN_SCORING"
_SAME_CHANNELS = {"a": "1", "b": "2"}

Side = tuple[str, str]
"""A recording and one of its channels."""


@dataclass(frozen=True)
class Segment:
    """One line of a CTM or STM file. Times are in seconds."""

    side: Side
    start: float
    end: float
    words: tuple[str, ...]
    place: str
    speaker: str = ""


def detect_timed_format(lines: Sequence[Line], suffix: str) -> str | None:
    """Return `ctm` or `stm` if the file is in that format, and else None.

    The suffix decides, or else that most lines have that form and some times have fractions.
    """
    if suffix.lower() in (".ctm", ".stm"):
        return suffix.lower()[1:]
    texts = [text for _, text in without_comments(lines)[:1000]]
    for name, pattern, start in (("ctm", _CTM, 3), ("stm", _STM, 4)):
        matches = [match for text in texts if (match := pattern.fullmatch(text))]
        fractions = any(not (match[start] + match[start + 1]).isdigit() for match in matches)
        if fractions and 2 * len(matches) > len(texts):
            return name
    return None


def parse_ctm(lines: Sequence[Line], errors: list[str]) -> Iterator[Segment]:
    """Parse lines of `FILE CHANNEL START DURATION WORD [SCORE]`."""
    for place, text in without_comments(lines):
        if _ALTERNATIVE.search(text):
            errors.append(f"{place}: alternatives are not supported; choose one")
        elif match := _CTM.fullmatch(text):
            start, length = _seconds(match[3]), _seconds(match[4])
            yield Segment(_side(match[1], match[2]), start, start + length, (match[5],), place)
        else:
            errors.append(f"{place}: a line of CTM is FILE CHANNEL START DURATION WORD [SCORE]")


def parse_stm(lines: Sequence[Line], errors: list[str]) -> Iterator[Segment]:
    """Parse lines of `FILE CHANNEL SPEAKER START END [<LABELS>] WORD ...`."""
    for place, text in without_comments(lines):
        if match := _STM.fullmatch(text):
            side, words = _side(match[1], match[2]), tuple((match[7] or "").split())
            yield Segment(side, _seconds(match[4]), _seconds(match[5]), words, place, match[3])
        else:
            errors.append(f"{place}: a line of STM is FILE CHANNEL SPEAKER START END WORD ...")


TIMED_PARSERS = {"ctm": parse_ctm, "stm": parse_stm}


def whole_recordings(segments: Sequence[Segment]) -> list[Transcript]:
    """Join each recording's words, in order of time, into one transcript.

    Its id includes the channel if the recording has several.
    """
    sides = _by_side(segments)
    channels = Counter(file for file, _ in sides)
    return [
        Transcript(
            "-".join(side) if channels[side[0]] > 1 else side[0],
            tuple(word for segment in group if _is_scored(segment) for word in segment.words),
            group[0].place,
        )
        for side, group in sides.items()
    ]


def named_segments(segments: Sequence[Segment]) -> dict[str, Segment]:
    """Give an id to each scored segment. A recording's only segment takes the recording's name."""
    counts, taken = Counter(s.side[0] for s in segments), Counter[str]()
    named = {}
    for s in filter(_is_scored, segments):
        name = s.side[0] if counts[s.side[0]] == 1 else f"{'-'.join(s.side)}-{s.start:.2f}"
        taken[name] += 1
        named[name if taken[name] == 1 else f"{name}-{taken[name]}"] = s
    return named


def assign_to_segments(words: Sequence[Segment], reference: Sequence[Segment]) -> list[Transcript]:
    """Assign the words of a CTM to the reference segments of an STM.

    As in sclite, a word belongs to the first segment that ends after its middle, or to the last,
    and never to one before that of the previous word. The case of a recording's name is ignored.
    """
    sides, assigned = _by_side(reference), dict[Segment, list[str]]()
    unmatched = []
    by_folded = {_folded(side): side for side in sides}
    for written, group in _by_side(words).items():
        side = written if written in sides else by_folded.get(_folded(written), written)
        if side not in sides:
            unmatched.append(Transcript("-".join(side), (), group[0].place))
            continue
        ends = list(accumulate((s.end for s in sides[side][:-1]), max))
        index = 0
        for word in group:
            index = bisect_right(ends, (word.start + word.end) / 2, lo=index)
            assigned.setdefault(sides[side][index], []).extend(word.words)
    named = named_segments(reference).items()
    return [Transcript(name, tuple(assigned.get(s, ())), s.place) for name, s in named] + unmatched


def _by_side(segments: Sequence[Segment]) -> dict[Side, list[Segment]]:
    sides: dict[Side, list[Segment]] = {segment.side: [] for segment in segments}
    for segment in sorted(segments, key=lambda segment: segment.start):
        sides[segment.side].append(segment)
    return sides


def _is_scored(segment: Segment) -> bool:
    return _UNSCORED not in map(str.upper, segment.words)


def _side(file: str, channel: str) -> Side:
    return file, _SAME_CHANNELS.get(channel.lower(), channel)


def _folded(side: Side) -> Side:
    return side[0].lower(), side[1].lower()


def _seconds(text: str) -> float:
    return float(text.replace(",", "."))
