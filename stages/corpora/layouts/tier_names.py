"""Reads the tier names of ELAN, Toolbox and FLEx, which say what a tier holds and whose it is."""

import re
from collections.abc import Sequence

from ..texts.textgrid import Tier

_TYPED = re.compile(r"([^@]+)@([^@.]+)")  # TYPE@PARTICIPANT, and no mail address
_TRANSCRIPT = re.compile(r"tx|txt|text|trs|transcript(ion)?|orth\w*|utt(erance)?s?", re.IGNORECASE)
_TOOLBOX = re.compile(r"(ft\w?|tl|lit|g[eln]|mb|ps|pos|ref|nt|not|cmt)([-_ ].*)?", re.IGNORECASE)
_ANNOTATION = re.compile(
    r"(?<![^\W_])(translations?|gloss(es)?|gls|segnum|notes?|comments?)(?![^\W_])", re.IGNORECASE
)


def participant(name: str, only_transcript: bool = False) -> str:
    """Return `Ann` for `ft@Ann`, or with `only_transcript` just for a name such as `tx@Ann`."""
    match = _TYPED.fullmatch(name)
    return match[2] if match and (not only_transcript or _TRANSCRIPT.fullmatch(match[1])) else ""


def annotation_tiers(tiers: Sequence[Tier]) -> set[str]:
    """Name the tiers of translations, glosses and notes, and all beside a person's transcript."""
    transcribed = {participant(t.name, only_transcript=True) for t in tiers if t.labelled}

    def is_annotation(name: str) -> bool:
        if not (person := participant(name)):
            return bool(_ANNOTATION.search(name))
        if participant(name, only_transcript=True):
            return False
        kind = name.partition("@")[0]
        return person in transcribed or bool(_TOOLBOX.fullmatch(kind) or _ANNOTATION.search(kind))

    return {tier.name for tier in tiers if is_annotation(tier.name)}
