"""Finds what a tier of words says that the transcript which is read instead does not."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import accumulate, groupby
from typing import NamedTuple

from ..texts.textgrid import Interval
from .builder import CorpusBuilder
from .tiers import PAUSE_LABELS, GridSource, letters, tier_name, unread_words

_UNKNOWN_LABELS = ("<unk>", "spn", "[bracketed]")  # MFA's, which stand for any word
_ADVICE = "read that tier with --tier NAME ('corpus.tiers=[NAME]' in a run)"


class Differences(NamedTuple):
    """Descriptions of the words that lie `outside` every utterance, and of those `changed`."""

    outside: list[str]
    changed: list[str]


def compare_words(
    utterances: Sequence[Interval], words: Sequence[Interval], is_complete: bool = False
) -> Differences:
    """Compare words with the utterances around them, apart from case and punctuation.

    A word that only the utterance has counts if the words are meant to be complete.
    """
    words = [word for word in words if letters(word.label) and word.label not in PAUSE_LABELS]
    starts, ends = [w.start for w in words], list(accumulate((w.end for w in words), max))
    inside, matched, edits = set[int](), set[int](), list[tuple[range, str, float]]()
    for start, end, label in utterances:
        near = range(bisect_right(ends, start), bisect_left(starts, end))
        inside.update(near)
        text = [word for word in label.split() if letters(word)]
        ours, theirs = list(map(letters, text)), [letters(words[n].label) for n in near]
        for _, a, b, c, d in SequenceMatcher(None, ours, theirs).get_opcodes() if near else ():
            is_unknown = c < d and all(words[n].label in _UNKNOWN_LABELS for n in near[c:d])
            if is_unknown or "".join(ours[a:b]) == "".join(theirs[c:d]):
                matched.update(near[c:d])
            elif c < d or is_complete:
                time = words[near[c]].start if c < len(near) else words[near[-1]].end
                edits.append((near[c:d], " ".join(text[a:b]), time))
    changed = []
    for span, written, time in edits:  # a word may belong to an utterance that overlaps this one
        if (own := [words[n].label for n in span if n not in matched]) or not span:
            changed.append(f"at {time:.2f} s has {_quoted(own)} for {_quoted(written.split())}")
    runs = groupby(enumerate(words), lambda pair: pair[0] in inside)
    beyond = ([word for _, word in run] for is_inside, run in runs if not is_inside)
    outside = [
        f"from {run[0].start:.2f} to {run[-1].end:.2f} s has {_quoted([w.label for w in run])}"
        for run in beyond
    ]
    return Differences(outside, changed)


def _quoted(words: Sequence[str]) -> str:
    if len(words) > 6:
        return f'"{" ".join(words[:3])} ... {words[-1]}" ({len(words)} words)'
    return f'"{" ".join(words)}"' if words else "nothing"


def note_differences(source: GridSource, name: str, builder: CorpusBuilder) -> None:
    """Note where the unread tiers of words in the TextGrid `name` differ from its transcripts."""
    names = {tier.name for tier in source.grid.tiers}
    for read, words in unread_words(source):
        # A tier that names nobody may hold the words of every speaker.
        speakers = [read] if " - " in words.name else source.speakers
        utterances = [span for speaker in speakers for span in speaker.tier.labelled]
        confidence, marks = (tier_name(read.owner or "", k) for k in ("confidence", "mismatches"))
        is_complete = confidence in names and marks not in names
        outside, changed = compare_words(utterances, words.labelled, is_complete)
        for difference in outside:
            builder.note_case(
                "These words are only in a tier of words, and are left out. To keep them, add "
                f"them to the transcript's tier, or {_ADVICE}",
                f"'{words.name}' of {name} {difference}",
            )
        for difference in changed:
            builder.note_case(
                "A tier of words differs from the transcript, and the transcript is used. To use "
                f"a correction, make it in the transcript's tier too, or {_ADVICE}",
                f"'{words.name}' of {name} {difference}",
            )
