"""Decides which tiers of a TextGrid are transcripts, and whose.

A tier's name says whose speech it holds. Its content says whether it holds utterances or words.
"""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from ..errors import first_few
from ..grouping import group_by
from ..texts.textgrid import Interval, TextGrid, Tier, plain_text

ALIGNMENT_TIERS = ("words", "phones", "confidence", "mismatches", "full text")
"""The tiers that `hmmlab align` writes for a speaker. The first two make an alignment."""
TIERS_ADVICE = "'corpus.tiers=[NAME]' in a run, else --tier NAME, chooses the tiers"

_ALIGNED = re.compile(r"(?:(.*) - )?(word|phone)s?", re.IGNORECASE | re.DOTALL)
_OWNED = re.compile(r"(.+) - (?:words?|utterances?)", re.IGNORECASE)
_NAMES_NO_SPEAKER = re.compile(
    r"(word|utterance|sentence|phrase|transcript|transcription|text|speech|ortho\w*|note|)s?",
    re.IGNORECASE,
)
_REMARKS = re.compile(r"(note|comment)s?", re.IGNORECASE)


@dataclass(frozen=True)
class SpeakerTier:
    """A tier that is read as a transcript. Its `speaker` is empty if its name is no person's.

    `has_phones` says that a tier of phones goes with it. `owner` is what precedes ` - words` in
    the names of the speaker's alignment, if the TextGrid has one.
    """

    tier: Tier
    speaker: str
    is_words: bool = False
    has_phones: bool = False
    owner: str | None = None


@dataclass(frozen=True)
class GridSource:
    """A TextGrid as it was read for the recording `name`, which starts at its time `offset`."""

    grid: TextGrid
    speakers: tuple[SpeakerTier, ...]
    offset: float = 0.0
    name: str = ""


def tier_name(owner: str, kind: str) -> str:
    """Name a tier of an alignment as MFA does: `words`, or `Ann - words`."""
    return f"{owner} - {kind}" if owner else kind


def aligned_tier(name: str) -> tuple[str, str] | None:
    """Split a name such as `Ann - words` or `phone` into its speaker and `words` or `phones`."""
    match = _ALIGNED.fullmatch(name.strip())
    return (match[1] or "", f"{match[2].lower()}s") if match else None


def alignment_owners(grid: TextGrid) -> dict[str, str]:
    """Map the owner of each alignment in the grid to itself, or to the owner that it continues.

    A speaker's overlapping utterances are in further tiers, such as `more Ann - words`.
    """
    tiers = _by_name(grid)
    owners = [
        parts[0]
        for name, tier in tiers.items()
        if (parts := aligned_tier(name)) and name == tier_name(parts[0], "words")
        if tier_name(parts[0], "phones") in tiers and _holds_words(tier)
    ]
    first = {o: o if o in tiers else re.sub(r"^(more( |$))+", "", o) for o in owners}
    return {owner: first[owner] if first[owner] in owners else owner for owner in owners}


def speaker_tiers(
    grid: TextGrid, chosen: Sequence[str] = ()
) -> tuple[list[SpeakerTier], list[str]]:
    """Return the transcripts' tiers in the grid's order, and the names of those passed over.

    Tiers without labels count as transcripts. With `chosen`, only tiers of those names do.
    """
    tiers, owners = _by_name(grid), alignment_owners(grid)
    written = {tier_name(owner, kind) for owner in owners for kind in ALIGNMENT_TIERS}
    given = {name: tier for name, tier in tiers.items() if name not in written}
    others = [] if chosen else [_described(tier, given) for tier in given.values()]
    if chosen:
        wanted = {plain_text(name).strip() for name in chosen}
        found = [_described(tier, given) for name, tier in tiers.items() if name in wanted]
        if not found:
            present = first_few(tiers) or "none"
            raise ValueError(
                f"the TextGrid has no tier of intervals named {first_few(chosen)}; it has {present}"
            )
    else:
        found = _transcripts(others, aligned=bool(owners))
    for owner in dict.fromkeys(owners.values()):
        aligned = _alignment(owner, tiers, owners)
        taken = {s.tier.name for s in found if s.owner is not None}
        free = (s for s in (*found, *others) if s.tier.name not in taken)
        if source := next((s for s in free if _is_source(s, aligned)), None):
            found = [s for s in found if s is not source]
            is_itself = source.tier.name == aligned.tier.name
            found.append(aligned if is_itself else replace(source, owner=owner))
        elif chosen and not owner and len(found) == 1 and _annotates(found[0], aligned):
            found = [replace(found[0], owner=owner)]  # its text has been rewritten
        elif not chosen:
            if not owner and "confidence" in tiers:
                _check_not_rewritten(found, list(tiers))
            found.append(aligned)
    if not chosen:
        for words in (s for s in found if aligned_tier(s.tier.name) == ("", "words")):
            if words.tier.labelled and (words.is_words or words.has_phones):
                found = [s for s in found if not _annotates(s, words)]
                break
    found.sort(key=lambda s: list(tiers).index(s.tier.name))
    read = written | {s.tier.name for s in found}
    return found, [name for name, tier in tiers.items() if name not in read and tier.labelled]


def _check_not_rewritten(found: Sequence[SpeakerTier], order: list[str]) -> None:
    """`align` writes after its transcript, so a tier before its words may be a corrected one."""
    for s in found:
        if s.tier.labelled and s.owner is None and order.index(s.tier.name) < order.index("words"):
            raise ValueError(
                f"the tier '{s.tier.name}' and the earlier alignment in 'words' have different "
                f"words; {TIERS_ADVICE}"
            )


def check_distinct(speakers: Sequence[SpeakerTier]) -> None:
    """Raise an error if two tiers have the same intervals, as a text and its translation do."""
    for one, other in combinations((s.tier for s in speakers), 2):
        spans = [interval[:2] for interval in one.labelled]
        if len(spans) > 1 and spans == [interval[:2] for interval in other.labelled]:
            raise ValueError(
                f"the tiers '{one.name}' and '{other.name}' have the same intervals, so they are "
                f"not two speakers; {TIERS_ADVICE}"
            )


def _by_name(grid: TextGrid) -> dict[str, Tier]:
    """The tiers of intervals in plain text. Those that share a name are joined."""
    tiers = (tier for tier in grid.tiers if not tier.is_points)
    named = group_by(tiers, lambda tier: plain_text(tier.name).strip())
    return {name: _joined(name, same) for name, same in named.items()}


def _joined(name: str, tiers: Sequence[Tier]) -> Tier:
    plain = (i._replace(label=plain_text(i.label)) for tier in tiers for i in tier.intervals)
    return Tier(name, tuple(sorted(interval for interval in plain if interval.label.strip())))


def _holds_words(tier: Tier) -> bool:
    """A few labels may be entries with spaces, such as `New York`."""
    return 4 * sum(len(i.label.split()) > 1 for i in tier.labelled) <= len(tier.labelled)


def _described(tier: Tier, tiers: dict[str, Tier]) -> SpeakerTier:
    owned, parts = _OWNED.fullmatch(tier.name), aligned_tier(tier.name)
    speaker = owned[1] if owned else "" if _NAMES_NO_SPEAKER.fullmatch(tier.name) else tier.name
    if not (parts and parts[1] == "words" and _holds_words(tier)):
        return SpeakerTier(tier, speaker)
    return SpeakerTier(tier, speaker, True, (parts[0], "phones") in map(aligned_tier, tiers))


def _transcripts(tiers: list[SpeakerTier], aligned: bool) -> list[SpeakerTier]:
    """Leave out remarks, phones, and words that repeat another tier, if any speech remains."""

    def is_speech(s: SpeakerTier) -> bool:
        is_phones = (aligned_tier(s.tier.name) or ("", ""))[1] == "phones"
        is_phones = is_phones and (_holds_words(s.tier) or any(t.is_words for t in tiers))
        repeats = s.is_words and any(_is_source(t, s) for t in tiers if not t.is_words)
        return not (is_phones or repeats or _REMARKS.fullmatch(s.tier.name))

    speech = list(filter(is_speech, tiers))
    return speech if aligned or any(s.tier.labelled for s in speech) else tiers


def _alignment(owner: str, tiers: dict[str, Tier], owners: dict[str, str]) -> SpeakerTier:
    """An earlier alignment as a transcript: its full text if it has one, and else its words."""

    def joined(kind: str) -> Tier:
        names = [tier_name(part, kind) for part in owners if owners[part] == owner]
        return _joined(tier_name(owner, "words"), [tiers[name] for name in names if name in tiers])

    if (text := joined("full text")).labelled:
        return SpeakerTier(text, owner, has_phones=True, owner=owner)
    return SpeakerTier(joined("words"), owner, True, True, owner)


def _is_source(utterances: SpeakerTier, words: SpeakerTier) -> bool:
    """Whether a tier of words is the alignment of another tier, by its name or else its text."""
    if utterances.tier.name == words.tier.name:
        return True
    if owner := words.speaker:
        is_named = owner.rstrip("_") in (utterances.tier.name, utterances.speaker)
        return is_named and bool(utterances.tier.labelled or not words.tier.labelled)
    spans = utterances.tier.labelled
    starts, texts = [span.start for span in spans], [letters(span.label) for span in spans]
    repeated = 0
    for word in words.tier.labelled:
        after = bisect_right(starts, middle := (word.start + word.end) / 2)
        near = range(max(after - 3, 0), after)  # the utterances of joined tiers may overlap
        repeated += any(middle < spans[i].end and letters(word.label) in texts[i] for i in near)
    return bool(spans) and 2 * repeated >= len(words.tier.labelled)


def _annotates(other: SpeakerTier, words: SpeakerTier) -> bool:
    """Whether a tier lies along one speaker's words, as syllables and glosses do."""
    spoken, spans = words.tier.labelled, other.tier.labelled
    if other is words or other.owner is not None or not spans:
        return False
    ends = [word.end for word in spoken]

    def overlaps(span: Interval) -> bool:
        index = bisect_right(ends, span.start)
        return index < len(spoken) and spoken[index].start < span.end

    return sum(map(overlaps, spans)) >= 0.8 * len(spans)


def letters(text: str) -> str:
    """Reduce a text to its letters and digits in one case, to compare two transcripts."""
    return re.sub(r"[\W_]+", "", text.casefold())
