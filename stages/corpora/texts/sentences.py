"""Cuts punctuated text into sentences, in any script, and tells wrapped lines from whole ones."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

from .remarks import split_remarks

_STOP_NAMES = re.compile(
    r"FULL STOP|DANDA|KHMER SIGN KHAN|MYANMAR SIGN SECTION|TIBETAN MARK SHAD|CHEIKHEI|MUCAAD"
    r"|^(FULLWIDTH|ARABIC|ETHIOPIC|NKO|VAI|DOUBLE) (QUESTION|EXCLAMATION) MARK"
)
_COMMAS = "，、،፣"
_BAR_AS_DANDA = r"(?<=[\u0900-\u0b7f]) ?\|+"
_CLOSING = "\"'”’“»«)」』_*"
# A title, an initial, or an abbreviation with a full stop within it.
_ABBREVIATION = re.compile(r"(?<![\w'’])(?:Mrs?|Ms|Dr|St|Prof|[A-HJ-Z]|(?:\w{1,2}\.)+\w)\.$")
_PUNCTUATED_SHARE = 0.02
"""Text is punctuated if a mark follows this share of its words. Prose has about ten times more."""
_MIN_WIDTH, _FULL_LINE = 30, 0.85
_MIN_STOPS = 0.1
"""Wrapped prose has at least this many full stops for each line, and usually about 0.5."""


@cache
def _stops() -> str:
    """The signs beyond ASCII that end a sentence."""
    signs = (chr(point) for point in range(0x80, 0x10000))
    marks = (sign for sign in signs if unicodedata.category(sign) == "Po")
    return "".join(sign for sign in marks if _STOP_NAMES.search(unicodedata.name(sign)))


@cache
def _sentence_end() -> re.Pattern[str]:
    return re.compile(rf"(?:[.!?…]+(?!\w)|[{_stops()}]+|{_BAR_AS_DANDA})[{_CLOSING}]*")


def is_punctuated(text: str) -> bool:
    """Tell whether the text has the commas and full stops of ordinary writing."""
    marks = re.findall(
        rf"(?:[^\s.]{{2}}| )[.,!?](?!\w)|[{_stops()}{_COMMAS}]|{_BAR_AS_DANDA}", text
    )
    return len(marks) > _PUNCTUATED_SHARE * len(text.split())


def is_wrapped(text: str) -> bool:
    """Tell whether sentences run on from one line to the next.

    They do if lines without a full stop are followed by small letters where sentences begin with
    capitals, or if those lines are full and sentences end within lines.
    """
    lines = [line.strip() for line in text.split("\n")]
    ends = re.compile(f"(?:{_sentence_end().pattern})$")
    broken = [(a, b) for a, b in pairwise(lines) if a and b and not ends.search(a[-8:])]
    if not broken:
        return False
    starts = re.findall(rf"{_sentence_end().pattern}\W*(\w)", text)
    capitalized = len(starts) >= _MIN_STOPS * len(broken) and _most(list(map(str.isupper, starts)))
    if capitalized and _most([after[0].islower() for _, after in broken]):
        return True
    widths = sorted(map(len, filter(None, lines)))
    width = widths[len(widths) * 9 // 10]
    full = [len(line) + len(after.split()[0]) >= _FULL_LINE * width for line, after in broken]
    inner = sum(len(list(split_sentences(line))) - 1 for line in lines if line)
    return width >= _MIN_WIDTH and _most(full) and inner > _MIN_STOPS * len(broken)


def split_sentences(passage: str) -> Iterator[str]:
    """Yield the sentences of a line or a paragraph, with their punctuation."""
    start, offset = 0, 0
    for text, is_remark in split_remarks(passage):
        for end in () if is_remark else _sentence_end().finditer(text):
            at = offset + end.end()
            if at == len(passage) or _ABBREVIATION.search(passage, max(at - 12, 0), at):
                continue
            # As in `“Why?” said she` and `He waited... and left`.
            may_go_on = len(end[0]) > 1 or end[0] == "…"
            sentence, after = passage[start:at], passage[at : at + 2]
            if not (may_go_on and after.islower() and not sentence.islower()):
                yield sentence
                start = at
        offset += len(text)
    yield passage[start:]


def _most(cases: list[bool]) -> bool:
    return 2 * sum(cases) > len(cases)
