"""Strips the punctuation around a written word."""

import re
import unicodedata

NOISE_TAG = re.compile(r"<.+>|\[.+\]|\{.+\}")
"""A tag such as `[noise]` or `<unk>`, whose brackets are not punctuation."""


def strip_punctuation(token: str, kept: str = "", also: str = "") -> str:
    """Strip punctuation and the signs in `also` from a token's ends, but not those in `kept`."""
    signs = (sign for sign in token if unicodedata.category(sign)[0] == "P" or sign in also)
    return token.strip("".join(sign for sign in signs if sign not in kept))
