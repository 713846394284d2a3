"""Finds a transcript's remarks: text in brackets that is not spoken, such as `[door slams]`."""

import re
from collections.abc import Container, Iterable, Iterator
from typing import Literal, get_args

from ..errors import first_few

Parentheses = Literal["auto", "spoken", "remarks"]

_ANYWHERE = ("[]", "［］", "【】", "〔〕", "⟨⟩", "〈〉", "＜＞", "｛｝")
_MAX_LENGTH = 200
# Round brackets also hold spoken asides, which are longer or have punctuation within.
_FEW_WORDS = r" ?[^\s().,;!?（）。，、]{1,30}(?: [^\s().,;!?（）。，、]{1,30}){0,3}[.!?。]? ?"


def _enclosed(pair: str, first: str = "") -> str:
    left, right = map(re.escape, pair)
    return rf"{left}{{1,2}}{first}[^{left}{right}]{{1,{_MAX_LENGTH}}}{right}{{1,2}}"


_REMARK = re.compile(
    "|".join(
        [
            *map(_enclosed, _ANYWHERE),
            # Transliterations use these as letters, so they count only at the edges of words.
            rf"(?<!\w){_enclosed('<>', first='(?! )')}(?!\w)",
            rf"(?<!\w){_enclosed('{}')}(?!\w)",
            rf"(?<!\w)(?:\(\([^()]{{0,{_MAX_LENGTH}}}\)\)|\({_FEW_WORDS}\))(?!\w)",
            rf"\((?=[^\W\d]{{4}}){_FEW_WORDS}\)(?!\w)",  # not `word(s)` or `AND(2)`
            f"（{_FEW_WORDS}）",
        ]
    )
)
_OPENING = re.compile(f"[{re.escape(''.join(p[0] for p in _ANYWHERE))}<{{(（]")
_PARENTHESIS = re.compile(
    r"(?<![\w(])\((?!\()([^()]+)\)(?!\w)|(?<!\()\(([^\W\d]{4}[^()]*)\)(?!\w)|（([^（）]+)）"
)


def is_remark(word: str) -> bool:
    """Tell whether the word is one remark, with nothing around it."""
    return bool(_REMARK.fullmatch(word))


def settle_parentheses(text: str, setting: Parentheses) -> str:
    """Remove round brackets if they are `spoken`, or make them square if they hold `remarks`.

    Those of `word(s)` and `((unclear))` stay.
    """
    if setting not in get_args(Parentheses):
        allowed = ", ".join(get_args(Parentheses))
        raise ValueError(f"parentheses must be one of {allowed}, not '{setting}'")
    if setting == "auto":
        return text

    def settled(match: re.Match[str]) -> str:
        words = match[match.lastindex or 0].strip()
        if setting == "remarks":
            return f"[{words}]"
        return f" {words}" + " " * text[match.end() : match.end() + 1].isalnum()

    return _PARENTHESIS.sub(settled, text)


def parentheses_notes(words: Iterable[str]) -> list[str]:
    """Return a note on the words that are remarks for their round brackets, if there are any."""
    short = (word for word in words if word[:1] in "(（" and word[1:2] != "(" and is_remark(word))
    if not (names := dict.fromkeys(short)):
        return []
    return [
        f"A few words in round brackets are taken for a remark: {first_few(names, 3)}. If they "
        "are spoken, give corpus.parentheses=spoken in a run, else --parentheses spoken."
    ]


def split_remarks(text: str, known: Container[str] = ()) -> Iterator[tuple[str, bool]]:
    """Cut text into its remarks and what lies between them, and flag the remarks.

    A bracket within one of the `known` words opens no remark.
    """
    done = 0
    for match in _REMARK.finditer(text) if _OPENING.search(text) else ():
        end = text.find(" ", match.start())
        word = text[text.rfind(" ", 0, match.start()) + 1 : end if end >= 0 else None]
        if word == match[0] or word not in known:
            yield text[done : match.start()], False
            yield match[0], True
            done = match.end()
    yield text[done:], False
