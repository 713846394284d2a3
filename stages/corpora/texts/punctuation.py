"""Strips the punctuation around a written word."""

import re
import unicodedata

NOISE_TAG = re.compile(r"<.+>|\[.+\]|\{.+\}")
"""A tag such as `[noise]` or `<unk>`, whose brackets are not punctuation."""
NUMBER_SIGN = re.compile(r"(?<![-–.,])(?:[-‐‑‒–]\.?|\.)(?=[$£€]?\d)")
"""A minus sign or a decimal point that begins a number."""
_BRACKETS = {"(": ")", "[": "]", "{": "}", "（": "）"}


def strip_punctuation(token: str, kept: str = "", also: str = "") -> str:
    """Strip punctuation and the signs in `also` from a token's ends, but not those in `kept`.

    The sign of `-5` or `.5` stays, and so does a bracket whose partner is within, as in `suit(s)`.
    """
    signs = (sign for sign in token if unicodedata.category(sign)[0] == "P" or sign in also)
    stripped = "".join(sign for sign in signs if sign not in kept)
    start, end = len(token) - len(token.lstrip(stripped)), len(token.rstrip(stripped))
    if start >= end:
        return ""
    for sign in NUMBER_SIGN.finditer(token, 0, start + 2) if start else ():
        if sign.end() == start:
            start = sign.start()
    for left, right in _BRACKETS.items():
        unclosed = token.count(left, start, end) - token.count(right, start, end)
        if unclosed > 0:
            end = max(end, token.find(right, end) + 1)
        elif unclosed < 0 and left in token[:start]:
            start = token.rfind(left, 0, start)
    return token[start:end]
