"""The punctuation around a written word."""

import re
import unicodedata

NOISE_TAG = re.compile(r"<.+>|\[.+\]|\{.+\}")
"""Such as `[noise]`, whose brackets belong to it."""


def strip_punctuation(token: str, kept: str = "", also: str = "") -> str:
    """Without the punctuation, and the signs in `also`, at its ends. Those in `kept` stay."""
    signs = (sign for sign in token if unicodedata.category(sign)[0] == "P" or sign in also)
    return token.strip("".join(sign for sign in signs if sign not in kept))
