"""Chooses the tiers of a TextGrid that hold each speaker's word and phone times."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..corpora.errors import first_few
from ..corpora.grouping import group_by
from ..corpora.layouts.tiers import aligned_tier, alignment_owners, tier_name
from ..corpora.texts.textgrid import Interval, TextGrid, Tier, plain_text

# As hmmlab and MFA name them, with or without a speaker, and as MAUS does.
_WORD_TIERS, _PHONE_TIERS = "words?|ORT-MAU", "phones?|phonemes?|MAU"


class TimedTiers(NamedTuple):
    """The words and the phones by speaker, and the tiers of words that were `passed_over`."""

    words: dict[str, list[Interval]]
    phones: dict[str, list[Interval]]
    passed_over: list[str]


def choose_tiers(grid: TextGrid, word_tier: str | None, phone_tier: str | None) -> TimedTiers:
    """Take the tiers of the given names, or else an alignment's rather than its transcript's."""
    tiers, owners = [t for t in grid.tiers if not t.is_points], alignment_owners(grid)
    named = _by_owner(tiers, word_tier, owners)
    words = named or _matching(tiers, _WORD_TIERS)
    phones = _by_owner(tiers, phone_tier, owners) or _matching(tiers, _PHONE_TIERS)
    if not words and not phones and len(tiers) == 1:
        words = {"": tiers}
    if not words:
        present = first_few(repr(tier.name) for tier in tiers) or "none"
        raise ValueError(
            f"no tier is named '{word_tier or 'words'}'; its interval tiers are {present}, and "
            "--word-tier names the one to read"
        )
    names = set(map(_name, tiers))
    written = {owner for owner in owners if tier_name(owner, "confidence") in names}

    def is_input(owner: str) -> bool:
        """`align` keeps its input's tiers, and names its own for a speaker if a name is taken."""
        if named or owner in written:
            return False
        is_beside = not owner and any(owners.values())
        return is_beside or f"{owner}_" in owners or bool(written and owner not in owners)

    passed_over = [_name(words.pop(owner)[0]) for owner in list(words) if is_input(owner)]
    phones = {owner: found for owner, found in phones.items() if owner in words} or (
        # A tier that is named need not have the speaker of the words in its name.
        dict.fromkeys(words, phones[""]) if phone_tier and "" in phones else {}
    )
    return TimedTiers(_joined(words, owners), _joined(phones, owners), passed_over)


def _name(tier: Tier) -> str:
    return plain_text(tier.name).strip()


def _by_owner(
    tiers: Sequence[Tier], given: str | None, owners: Mapping[str, str]
) -> dict[str, list[Tier]]:
    """The tier of exactly this name with its continuations, or else those of each speaker."""
    if not given:
        return {}
    if not (exact := [tier for tier in tiers if _name(tier) == given]):
        return _matching(tiers, re.escape(given))
    owner, kind = aligned_tier(given) or ("", given)
    more = {tier_name(o, kind): o for o in owners if o != owner and owners[o] == owner}
    return {owner: exact} | {more[_name(tier)]: [tier] for tier in tiers if _name(tier) in more}


def _matching(tiers: Sequence[Tier], pattern: str) -> dict[str, list[Tier]]:
    found: dict[str, list[Tier]] = {}
    for tier in tiers:
        if match := re.fullmatch(rf"(?:(.+) - )?(?:{pattern})", _name(tier), re.IGNORECASE):
            found.setdefault(match[1] or "", []).append(tier)
    return found


def _joined(
    tiers: Mapping[str, Sequence[Tier]], owners: Mapping[str, str]
) -> dict[str, list[Interval]]:
    """Join the tiers in which `hmmlab align` continues a speaker's overlapping utterances."""
    for found in tiers.values():
        if len(found) > 1:
            raise ValueError(f"'{found[1].name}' is the second tier of its kind")
    groups = group_by(tiers, lambda name: owners.get(name, name))
    return {
        owner: [interval for name in names for interval in tiers[name][0].labelled]
        for owner, names in groups.items()
    }
