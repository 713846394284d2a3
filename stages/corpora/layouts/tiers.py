"""Decides which tiers of a TextGrid are transcripts, and whose.

A tier's name says whose speech it holds. Its content says whether it holds utterances or words.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from ..errors import first_few
from ..grouping import group_by
from ..texts.textgrid import Interval, TextGrid, Tier, plain_text
from .tier_names import annotation_tiers, participant

ALIGNMENT_TIERS = ("words", "phones", "confidence", "mismatches", "full text")
"""The tiers that `hmmlab align` writes for a speaker. The first two make an alignment."""
TIERS_ADVICE = "'corpus.tiers=[NAME]' in a run, else --tier NAME, chooses the tiers"
PAUSE_LABELS = ("sp", "sil", "<eps>")  # FAVE's, and those of MFA's first versions

_ALIGNED = re.compile(r"(?:(.*) - )?(word|phone)s?", re.IGNORECASE | re.DOTALL)
_OWNED = re.compile(r"(.+) - (?:words?|utterances?)", re.IGNORECASE)
_NAMES_NO_SPEAKER = re.compile(
    r"(word|utterance|sentence|phrase|transcript|transcription|text|speech|ortho\w*|note|)s?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class SpeakerTier:
    """A tier that is read as a transcript. Its `speaker` is empty if its name is no person's.

    `has_phones` says that a tier of phones goes with it. `owner` is what precedes ` - words` in
    the names of the speaker's alignment, if the TextGrid has one. `is_renamed` says that this
    is a former name of the tier.
    """

    tier: Tier
    speaker: str
    is_words: bool = False
    has_phones: bool = False
    owner: str | None = None
    is_renamed: bool = False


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
        aligned = _alignment(owner, tiers, owners, tier_name(owner, "words") in chosen)
        taken = {s.tier.name for s in found if s.owner is not None}
        free = (s for s in (*found, *others) if s.tier.name not in taken)
        if source := next((s for s in free if _is_source(s, aligned)), None):
            found = [s for s in found if s is not source]
            is_itself = source.tier.name == aligned.tier.name
            found.append(aligned if is_itself else replace(source, owner=owner))
        elif owner and (source := _renamed_source(aligned, found, owners)):
            found = [s for s in found if s is not source]
            found.append(replace(source, owner=owner, is_renamed=True))
        elif chosen and not owner and len(found) == 1 and _annotates(found[0], aligned):
            found = [replace(found[0], owner=owner)]  # its text has been rewritten
        elif not chosen:
            if tier_name(owner, "confidence") in tiers:
                along = [s for s in _unaligned(found, owners) if _annotates(s, aligned)]
                _check_not_rewritten(along if owner else found, list(tiers), aligned.tier.name)
            found.append(aligned)
    if not chosen:
        for words in (s for s in found if aligned_tier(s.tier.name) == ("", "words")):
            if words.tier.labelled and (words.is_words or words.has_phones):
                found = [s for s in found if not _annotates(s, words)]
                break
    found.sort(key=lambda s: list(tiers).index(s.tier.name))
    read = written | {s.tier.name for s in found}
    return found, [name for name, tier in tiers.items() if name not in read and tier.labelled]


def _unaligned(found: Sequence[SpeakerTier], owners: Iterable[str]) -> list[SpeakerTier]:
    """The tiers that no alignment belongs to, nor is named after."""
    names = {owner.rstrip("_") for owner in owners if owner}
    return [s for s in found if s.owner is None and names.isdisjoint((s.tier.name, s.speaker))]


def _renamed_source(
    words: SpeakerTier, found: Sequence[SpeakerTier], owners: Iterable[str]
) -> SpeakerTier | None:
    """The tier whose text a speaker's words repeat, though it has another name."""
    free = _unaligned(found, owners) if words.tier.labelled else []
    return next((s for s in free if _repeats(s, words)), None)


def _check_not_rewritten(found: Sequence[SpeakerTier], order: list[str], words: str) -> None:
    """`align` writes after its transcript, so a tier before its words may be a corrected one."""
    for s in found:
        if s.tier.labelled and s.owner is None and order.index(s.tier.name) < order.index(words):
            raise ValueError(
                f"the tier '{s.tier.name}' and the earlier alignment in '{words}' have different "
                f"words; {TIERS_ADVICE}"
            )


def check_distinct(speakers: Sequence[SpeakerTier], is_mono: bool = True) -> None:
    """Raise an error if two tiers have the same intervals, as a text and its translation do."""
    for one, other in combinations((s.tier for s in speakers), 2):
        spans = [interval[:2] for interval in one.labelled]
        is_one_person = participant(one.name) == participant(other.name) != ""
        is_telling = is_one_person or (is_mono and len(spans) > 1)
        if is_telling and spans == [interval[:2] for interval in other.labelled]:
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
    speaker = participant(tier.name, only_transcript=True) or speaker
    if not (parts and parts[1] == "words" and _holds_words(tier)):
        return SpeakerTier(tier, speaker)
    return SpeakerTier(tier, speaker, True, (parts[0], "phones") in map(aligned_tier, tiers))


def _transcripts(tiers: list[SpeakerTier], aligned: bool) -> list[SpeakerTier]:
    """Leave out annotations, phones, and words that repeat another tier, if any speech remains."""
    annotations = annotation_tiers([s.tier for s in tiers])
    utterances = [s for s in tiers if not s.is_words]
    owners = [s.speaker for s in tiers if s.is_words]

    def is_speech(s: SpeakerTier) -> bool:
        is_phones = (aligned_tier(s.tier.name) or ("", ""))[1] == "phones"
        is_phones = is_phones and (_holds_words(s.tier) or any(t.is_words for t in tiers))
        repeats = s.is_words and (
            any(_is_source(t, s) for t in utterances) or _renamed_source(s, utterances, owners)
        )
        return not (is_phones or repeats or s.tier.name in annotations)

    speech = list(filter(is_speech, tiers))
    return speech if aligned or any(s.tier.labelled for s in speech) else tiers


def _alignment(
    owner: str, tiers: dict[str, Tier], owners: dict[str, str], only_words: bool
) -> SpeakerTier:
    """An earlier alignment as a transcript: its full text if it has one, and else its words."""

    def joined(kind: str) -> Tier:
        names = [tier_name(part, kind) for part in owners if owners[part] == owner]
        return _joined(tier_name(owner, "words"), [tiers[name] for name in names if name in tiers])

    if not only_words and (text := joined("full text")).labelled:
        return SpeakerTier(text, owner, has_phones=True, owner=owner)
    return SpeakerTier(joined("words"), owner, True, True, owner)


def _is_source(utterances: SpeakerTier, words: SpeakerTier) -> bool:
    """Whether a tier of words is the alignment of another tier, by its name or else its text."""
    if utterances.tier.name == words.tier.name:
        return True
    if owner := words.speaker:
        is_named = owner.rstrip("_") in (utterances.tier.name, utterances.speaker)
        return is_named and bool(utterances.tier.labelled or not words.tier.labelled)
    return _repeats(utterances, words)


def _repeats(utterances: SpeakerTier, words: SpeakerTier) -> bool:
    """Whether at least half of the words are in the text of the utterance around them."""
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


def unread_words(source: GridSource) -> Iterator[tuple[SpeakerTier, Tier]]:
    """Yield each tier of words that is not read, after the transcript that it repeats."""
    tiers, owners = _by_name(source.grid), alignment_owners(source.grid)
    read = {s.tier.name for s in source.speakers}
    described = (_described(tier, tiers) for name, tier in tiers.items() if name not in read)
    loose = [s for s in described if s.is_words and s.speaker not in owners and s.tier.labelled]
    for s in (
        s for s in source.speakers if s.owner is not None and not (s.is_words and s.has_phones)
    ):
        yield s, _alignment(s.owner or "", tiers, owners, only_words=True).tier
    for words in loose:
        sources = [s for s in source.speakers if _is_source(s, words) or _repeats(s, words)]
        if sources:
            yield sources[0], words.tier


def letters(text: str) -> str:
    """Reduce a text to its letters and digits in one case, to compare two transcripts."""
    return re.sub(r"[\W_]+", "", text.casefold())
