"""Chooses utterances to hold out of training."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence

import numpy as np

from .corpus import Utterance


def known_speakers(utterances: Sequence[Utterance]) -> list[str]:
    """The speakers in order of name; none if any utterance lacks one."""
    speakers = {utterance.speaker for utterance in utterances}
    return [] if "" in speakers else sorted(speakers)


def shuffled_strata(utterances: Sequence[Utterance], seed: int) -> list[list[Utterance]]:
    """Groups of one speaker and, for isolated words, one word. The input's order has no effect."""
    strata = defaultdict(list)
    for utterance in sorted(utterances, key=lambda utterance: utterance.id):
        word = utterance.words if len(utterance.words) == 1 else ()
        strata[word, utterance.speaker].append(utterance)
    random = np.random.default_rng(seed)
    return [
        [stratum[i] for i in random.permutation(len(stratum))]
        for _, stratum in sorted(strata.items())
    ]


def choose_speakers(pool: Sequence[Utterance], fraction: float, seed: int) -> list[Utterance]:
    """All that this fraction of the speakers said; nothing if that is under half a speaker."""
    speakers = known_speakers(pool)
    count = min(int(fraction * len(speakers) + 0.5), len(speakers) - 1)
    said = defaultdict(list)
    for utterance in pool:
        said[utterance.speaker].append(utterance)
    order = np.random.default_rng(seed).permutation(len(speakers))
    return _first_spare([said[speakers[i]] for i in order], count, ())


def choose_utterances(
    pool: Sequence[Utterance], fraction: float, seed: int, allowed_oov: Container[str] = ()
) -> list[Utterance]:
    """This fraction of the pool, spread evenly over words and speakers."""
    strata = shuffled_strata(pool, seed)
    # Offsets a golden ratio apart share out the remainders evenly among neighbouring strata.
    offsets = (np.random.default_rng(seed).random() + np.arange(len(strata)) * 0.618034) % 1
    places = [
        ((rank + offset) / len(stratum), utterance)
        for stratum, offset in zip(strata, offsets, strict=True)
        for rank, utterance in enumerate(stratum)
    ]
    places.sort(key=lambda place: place[0])
    count = min(max(1, round(fraction * len(pool))), len(pool) - 1)
    return _first_spare([[utterance] for _, utterance in places], count, allowed_oov)


def _first_spare(
    groups: Sequence[list[Utterance]], count: int, allowed_oov: Container[str]
) -> list[Utterance]:
    """The first `count` groups whose removal leaves every word, unless allowed_oov, in the rest."""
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
