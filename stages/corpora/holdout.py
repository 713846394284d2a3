"""Chooses utterances to hold out of training."""

from collections import Counter
from collections.abc import Container, Sequence

import numpy as np

from .corpus import Utterance
from .grouping import group_by


def known_speakers(utterances: Sequence[Utterance]) -> list[str]:
    """Return the sorted speakers, or none if any utterance lacks one."""
    speakers = {utterance.speaker for utterance in utterances}
    return [] if "" in speakers else sorted(speakers)


def shuffled_strata(utterances: Sequence[Utterance], seed: int) -> list[list[Utterance]]:
    """Group utterances by speaker and, for isolated words, by word, and shuffle each group.

    The order of the input has no effect.
    """
    by_id = sorted(utterances, key=lambda u: u.id)
    strata = group_by(by_id, lambda u: (u.words if len(u.words) == 1 else (), u.speaker))
    random = np.random.default_rng(seed)
    return [
        [stratum[i] for i in random.permutation(len(stratum))]
        for _, stratum in sorted(strata.items())
    ]


def choose_speakers(pool: Sequence[Utterance], fraction: float, seed: int) -> list[Utterance]:
    """Choose all utterances of this fraction of the speakers; none if that rounds to 0."""
    speakers = known_speakers(pool)
    count = min(int(fraction * len(speakers) + 0.5), len(speakers) - 1)
    by_speaker = group_by(pool, lambda utterance: utterance.speaker)
    order = np.random.default_rng(seed).permutation(len(speakers))
    return _first_removable([by_speaker[speakers[i]] for i in order], count, ())


def choose_utterances(
    pool: Sequence[Utterance], fraction: float, seed: int, allowed_oov: Container[str] = ()
) -> list[Utterance]:
    """Choose this fraction of the utterances, spread evenly over words and speakers.

    Every word but those in `allowed_oov` still occurs in the rest.
    """
    count = min(max(1, round(fraction * len(pool))), len(pool) - 1)
    return _first_removable([[u] for u in _spread_order(pool, seed)], count, allowed_oov)


def covering_order(pool: Sequence[Utterance], seed: int) -> list[Utterance]:
    """Shuffle utterances so that the first of them, however few, are a stratified sample.

    Those that bring a new word come first, and then those that bring a new speaker.
    """
    order, words = _spread_order(pool, seed), set[str]()
    first: dict[str, Utterance] = {}
    for utterance in order:
        if not words.issuperset(utterance.words):
            words.update(utterance.words)
            first[utterance.id] = utterance
    speakers = {utterance.speaker for utterance in first.values()}
    for utterance in order:
        if utterance.speaker not in speakers:
            speakers.add(utterance.speaker)
            first[utterance.id] = utterance
    return [*first.values(), *(utterance for utterance in order if utterance.id not in first)]


def _spread_order(pool: Sequence[Utterance], seed: int) -> list[Utterance]:
    """A random order in which each word and speaker recurs at even intervals."""
    strata = shuffled_strata(pool, seed)
    # Offsets a golden ratio apart spread the remainders evenly over neighbouring strata.
    offsets = (np.random.default_rng(seed).random() + np.arange(len(strata)) * 0.618034) % 1
    ranked = [
        ((rank + offset) / len(stratum), utterance)
        for stratum, offset in zip(strata, offsets, strict=True)
        for rank, utterance in enumerate(stratum)
    ]
    return [utterance for _, utterance in sorted(ranked, key=lambda pair: pair[0])]


def _first_removable(
    groups: Sequence[list[Utterance]], count: int, allowed_oov: Container[str]
) -> list[Utterance]:
    """The first `count` groups whose removal leaves no word OOV, but those in `allowed_oov`."""
    left = Counter(word for group in groups for utterance in group for word in utterance.words)
    chosen: list[Utterance] = []
    for group in groups:
        if count <= 0:
            break
        words = Counter(word for utterance in group for word in utterance.words)
        if all(left[word] > tokens or word in allowed_oov for word, tokens in words.items()):
            left.subtract(words)
            chosen += group
            count -= 1
    return chosen
