"""Estimates pronunciation and silence probabilities from an alignment of the training set."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..features.features import Features
from ..graph.expansion import CONTINUED
from ..hmm.context_tree import unit_of
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..lm.ngrams import END, START
from ..lm.pron_probs import PronSilenceProbs
from ..search.align import LABEL, STARTS_UNIT, WORD, Alignment

_PAUSE_PRIOR = 2.0
"""λ2 and λ3 of Chen et al. (2015)."""

WordPron = tuple[str, tuple[str, ...]]


def estimate_pron_silence_probs(
    model: Model, features: Features, alignment: Alignment
) -> PronSilenceProbs:
    """From the pronunciations and silences that the alignment chose."""
    boundaries: Counter[tuple[WordPron, bool, WordPron]] = Counter()
    for index, (first, end) in zip(alignment.indices, pairwise(alignment.bounds), strict=True):
        words = features.utterances[index].words
        boundaries.update(_boundaries(model.topology, words, alignment.visits[first:end]))
    followed: dict[WordPron, list[float]] = defaultdict(lambda: [0, 0])
    for (before, paused, _), count in boundaries.items():
        followed[before][paused] += count
    share = (sum(own[True] for own in followed.values()) + 1) / (boundaries.total() + 2)
    pauses = {
        said: (own[True] + _PAUSE_PRIOR * share) / (sum(own) + _PAUSE_PRIOR)
        for said, own in followed.items()
    }
    seen: dict[WordPron, np.ndarray] = defaultdict(lambda: np.full(2, _PAUSE_PRIOR))
    expected: dict[WordPron, np.ndarray] = defaultdict(lambda: np.full(2, _PAUSE_PRIOR))
    for (before, paused, after), count in boundaries.items():
        seen[after][int(not paused)] += count
        expected[after] += count * pauses[before], count * (1 - pauses[before])
    table: dict[str, dict[str, tuple[float, float, float, float]]] = defaultdict(dict)
    for said in sorted(seen.keys() | followed.keys()):
        after_pause, after_word = (seen[said] / expected[said]).tolist()
        numbers = sum(followed[said]), pauses.get(said, share), after_pause, after_word
        table[said[0]][" ".join(said[1])] = numbers
    return PronSilenceProbs(share, dict(table))


def _boundaries(
    topology: Topology, words: tuple[str, ...], visits: np.ndarray
) -> Iterator[tuple[WordPron, bool, WordPron]]:
    opening = visits[visits[:, STARTS_UNIT] > 0]
    units = [topology.units[unit] for unit in unit_of(opening[:, LABEL]).tolist()]
    starts = np.flatnonzero(opening[:, WORD] != CONTINUED).tolist()
    before: WordPron = (START, ())
    spoken, paused = iter(word for word in words if word not in topology.fillers), False
    for first, end in pairwise([*starts, len(units)]):
        if opening[first, WORD] >= 0:
            said = next(spoken), tuple(units[first:end])
            yield before, paused, said
            before, paused = said, False
        else:
            paused |= units[first] == topology.silence
    yield before, paused, (END, ())
