"""Gives the phones of different sets common names, by which their times can be compared."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..corpora.texts.text import read_lines
from ..corpora.texts.textgrid import Interval

# TIMIT's allophones as the phonemes of CMUdict. The flap dx is either t or d, so it stays.
_ALLOPHONES = {
    "ax": "ah", "ax-h": "ah", "ix": "ih", "axr": "er", "ux": "uw", "hv": "hh",
    "el": "l", "em": "m", "en": "n", "nx": "n", "eng": "ng",
}  # fmt: skip
_RELEASES = {
    "bcl": ("b",), "dcl": ("d", "jh"), "gcl": ("g",),
    "pcl": ("p",), "tcl": ("t", "ch"), "kcl": ("k",),
}  # fmt: skip
_MARKS = re.compile(r"^[ˈˌ]+(?=.)|(?<=\D)\d?(?:_[BIES])?$")
"""Stress marks, and Kaldi's marks of the position in a word."""


def common_phones(phones: Sequence[Interval], phone_map: Mapping[str, str]) -> list[Interval]:
    """Rename phones by `phone_map`, and drop their case and their marks of stress and position.

    Labels in TIMIT's set become CMUdict's: a closure joins its release, and the glottal stop, which
    is no phoneme, is left out.
    """
    is_timit = any(phone.label in ("h#", *_RELEASES) for phone in phones)
    result: list[Interval] = []
    releases: tuple[str, ...] = ()
    for start, end, label in phones:
        plain = _MARKS.sub("", label)
        name = _MARKS.sub("", phone_map.get(label) or phone_map.get(plain) or label).casefold()
        if name in releases:
            start = result.pop().start
        releases = _RELEASES.get(name, ())
        if not (is_timit and name == "q"):
            name = releases[0] if releases else _ALLOPHONES.get(name, name)
            result.append(Interval(start, end, name))
    return result


def read_phone_map(path: Path, encoding: str | None = None) -> dict[str, str]:
    """Read lines of `PHONE NEW_NAME`."""
    names: dict[str, str] = {}
    for place, text in read_lines(path, encoding):
        if len(fields := text.split()) != 2:
            raise ValueError(f"{place}: a line of a phone map is PHONE NEW_NAME")
        if names.setdefault(fields[0], fields[1]) != fields[1]:
            raise ValueError(
                f"{place}: '{fields[0]}' has the new name '{names[fields[0]]}' already"
            )
    return names
