"""Joins the words of wrapped prose that a hyphen divides at the end of a line."""

import re
from collections import Counter
from collections.abc import Callable

_DIVIDED = re.compile(r"(?<!\w)([^\W\d_]+)[-‐¬\xad] *\n *([^\W\d_]+)")
_WORD = re.compile(r"\w+(?:-\w+)*")


def join_divided_words(
    text: str, is_known: Callable[[str], object] | None = None
) -> tuple[str, list[str]]:
    """Return the text without such line breaks, and the words that lost their hyphen.

    The vocabulary decides whether the hyphen stays, and else the rest of the text does. Without
    either form there, it stays before a capital, and between two parts that are words themselves.
    """
    rest, count = _DIVIDED.subn(" ", text)
    if not count:
        return text, []
    counts, joined = Counter(_WORD.findall(rest.lower())), dict[str, None]()

    def evidence(word: str) -> tuple[bool, int]:
        return bool(is_known and is_known(word)), counts[word.lower()]

    def whole(match: re.Match[str]) -> str:
        first, second = match.groups()
        solid, hyphenated = first + second, f"{first}-{second}"
        if evidence(solid) != evidence(hyphenated):
            stays = evidence(hyphenated) > evidence(solid)
        else:
            is_name = second[0].isupper() and not first.isupper()
            stays = is_name or (any(evidence(first)) and any(evidence(second)))
        if not stays:
            joined[solid] = None
        return hyphenated if stays else solid

    return _DIVIDED.sub(whole, text), list(joined)
