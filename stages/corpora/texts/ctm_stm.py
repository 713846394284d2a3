"""NIST's transcripts with times: CTM, a word on each line, and STM, a segment on each line."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from .text import Line
from .transcripts import Transcript

_TIME = r"(\d+(?:[.,]\d*)?(?:[eE][-+]?\d{1,2})?|[.,]\d+)"
_CTM = re.compile(rf"(\S+)\s+(\S+)\s+{_TIME}\s+{_TIME}\s+(\S+)(?:\s+\S+){{0,3}}")
_STM = re.compile(rf"(\S+)\s+(\S+)\s+(\S+)\s+{_TIME}\s+{_TIME}(?:\s+<([^<>\s]*)>)?(\s.*)?")
_UNSCORED = ("IGNORE_TIME_SEGMENT_IN_SCORING",)
_SAME_CHANNELS = {"a": "1", "b": "2"}

Side = tuple[str, str]
"""A recording and one of its channels."""


@dataclass(frozen=True)
class Segment:
    """A line of either format. Times are in seconds."""

    side: Side
    start: float
    end: float
    words: tuple[str, ...]
    place: str
    speaker: str = ""


def detect_timed_format(lines: Sequence[Line], suffix: str) -> str | None:
    """`ctm` or `stm` if the file's suffix says so, or most lines have that form with fractions."""
    if suffix.lower() in (".ctm", ".stm"):
        return suffix.lower()[1:]
    texts = [text for _, text in lines[:1000] if not text.startswith(";;")]
    for name, pattern, start in (("ctm", _CTM, 3), ("stm", _STM, 4)):
        found = [match for text in texts if (match := pattern.fullmatch(text))]
        fractions = any(not (match[start] + match[start + 1]).isdigit() for match in found)
        if fractions and 2 * len(found) > len(texts):
            return name
    return None


def parse_ctm(lines: Sequence[Line], errors: list[str]) -> Iterator[Segment]:
    for place, text in lines:
        if "<ALT" in text.upper():
            errors.append(f"{place}: alternatives are not supported; choose one")
        elif match := _CTM.fullmatch(text):
            start, length = _seconds(match[3]), _seconds(match[4])
            yield Segment(_side(match[1], match[2]), start, start + length, (match[5],), place)
        elif not text.startswith(";;"):
            errors.append(f"{place}: a line of CTM is FILE CHANNEL START DURATION WORD [SCORE]")


def parse_stm(lines: Sequence[Line], errors: list[str]) -> Iterator[Segment]:
    for place, text in lines:
        if match := _STM.fullmatch(text):
            side, words = _side(match[1], match[2]), tuple((match[7] or "").split())
            yield Segment(side, _seconds(match[4]), _seconds(match[5]), words, place, match[3])
        elif not text.startswith(";;"):
            errors.append(f"{place}: a line of STM is FILE CHANNEL SPEAKER START END WORD ...")


TIMED_PARSERS = {"ctm": parse_ctm, "stm": parse_stm}


def whole_recordings(segments: Sequence[Segment]) -> list[Transcript]:
    """Each recording's words in the order of time. Its id has the channel if there are several."""
    sides = _by_side(segments)
    channels = Counter(file for file, _ in sides)
    return [
        Transcript(
            "-".join(side) if channels[side[0]] > 1 else side[0],
            tuple(word for one in own if _is_scored(one) for word in one.words),
            own[0].place,
        )
        for side, own in sides.items()
    ]


def named_segments(segments: Sequence[Segment]) -> dict[str, Segment]:
    """Those that are scored. A recording's only segment goes by the recording's name."""
    counts, taken = Counter(one.side[0] for one in segments), Counter[str]()
    named = {}
    for one in filter(_is_scored, segments):
        name = one.side[0] if counts[one.side[0]] == 1 else f"{'-'.join(one.side)}-{one.start:.2f}"
        taken[name] += 1
        named[name if taken[name] == 1 else f"{name}-{taken[name]}"] = one
    return named


def assign_to_segments(words: Sequence[Segment], reference: Sequence[Segment]) -> list[Transcript]:
    """As in sclite, a word belongs to the first segment that ends after its middle, or the last."""
    sides, heard = _by_side(reference), dict[Segment, list[str]]()
    strays = []
    for side, own in _by_side(words).items():
        if side not in sides:
            strays.append(Transcript("-".join(side), (), own[0].place))
            continue
        ends = list(accumulate((one.end for one in sides[side][:-1]), max))
        for word in own:
            segment = sides[side][bisect_right(ends, (word.start + word.end) / 2)]
            heard.setdefault(segment, []).extend(word.words)
    named = named_segments(reference).items()
    return [Transcript(name, tuple(heard.get(one, ())), one.place) for name, one in named] + strays


def _by_side(segments: Sequence[Segment]) -> dict[Side, list[Segment]]:
    sides: dict[Side, list[Segment]] = {segment.side: [] for segment in segments}
    for segment in sorted(segments, key=lambda segment: segment.start):
        sides[segment.side].append(segment)
    return sides


def _is_scored(segment: Segment) -> bool:
    return tuple(map(str.upper, segment.words)) != _UNSCORED


def _side(file: str, channel: str) -> Side:
    return file, _SAME_CHANNELS.get(channel.lower(), channel)


def _seconds(text: str) -> float:
    return float(text.replace(",", "."))
