"""Estimates pronunciation and silence probabilities from an alignment of the training set."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..declarations import uses
from ..features.features import Features
from ..graph.expansion import CONTINUED
from ..hmm.context_tree import unit_of
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..lm.ngrams import END, START
from ..lm.pron_probs import PronSilenceProbs
from ..search.align import LABEL, STARTS_UNIT, WORD, Alignment

_SILENCE_PRIOR = 2.0
"""λ2 and λ3 of Chen et al. (2015)."""

WordPron = tuple[str, tuple[str, ...]]


@uses("train_dev")
def estimate_pron_silence_probs(
    model: Model, features: Features, alignment: Alignment
) -> PronSilenceProbs:
    """Estimate pronunciation and silence probabilities from the training alignment."""
    boundaries: Counter[tuple[WordPron, bool, WordPron]] = Counter()
    for index, (first, end) in zip(alignment.indices, pairwise(alignment.bounds), strict=True):
        words = features.utterances[index].words
        boundaries.update(_boundaries(model.topology, words, alignment.visits[first:end]))
    counts_after: dict[WordPron, list[float]] = defaultdict(lambda: [0, 0])
    for (before, silent, _), count in boundaries.items():
        counts_after[before][silent] += count
    silences = sum(counts[True] for counts in counts_after.values())
    silence_prob = (silences + 1) / (boundaries.total() + 2)
    silence_after = {
        pron: (counts[True] + _SILENCE_PRIOR * silence_prob) / (sum(counts) + _SILENCE_PRIOR)
        for pron, counts in counts_after.items()
    }
    observed: dict[WordPron, np.ndarray] = defaultdict(lambda: np.full(2, _SILENCE_PRIOR))
    expected: dict[WordPron, np.ndarray] = defaultdict(lambda: np.full(2, _SILENCE_PRIOR))
    for (before, silent, after), count in boundaries.items():
        observed[after][int(not silent)] += count
        expected[after] += count * silence_after[before], count * (1 - silence_after[before])
    table: dict[str, dict[str, tuple[float, float, float, float]]] = defaultdict(dict)
    for pron in sorted(observed.keys() | counts_after.keys()):
        after_silence, after_word = (observed[pron] / expected[pron]).tolist()
        total, silence = sum(counts_after[pron]), silence_after.get(pron, silence_prob)
        table[pron[0]][" ".join(pron[1])] = total, silence, after_silence, after_word
    return PronSilenceProbs(silence_prob, dict(table))


def _boundaries(
    topology: Topology, words: tuple[str, ...], visits: np.ndarray
) -> Iterator[tuple[WordPron, bool, WordPron]]:
    """Yield each word boundary: the word before it, whether it has silence, and the word after."""
    unit_starts = visits[visits[:, STARTS_UNIT] > 0]
    units = [topology.units[unit] for unit in unit_of(unit_starts[:, LABEL]).tolist()]
    starts = np.flatnonzero(unit_starts[:, WORD] != CONTINUED).tolist()
    before: WordPron = (START, ())
    remaining, silent = iter(word for word in words if word not in topology.fillers), False
    for first, end in pairwise([*starts, len(units)]):
        if unit_starts[first, WORD] >= 0:
            pron = next(remaining), tuple(units[first:end])
            yield before, silent, pron
            before, silent = pron, False
        else:
            silent |= units[first] == topology.silence
    yield before, silent, (END, ())
