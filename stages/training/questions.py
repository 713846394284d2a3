"""The questions for tree building, found by clustering the phones, as in `cluster-phones`."""

import re
from collections import defaultdict
from itertools import combinations

import numpy as np

from ..hmm.context_tree import ALONE, FIRST, LAST, NO_UNIT, label_count, unit_of, word_position_of
from ..hmm.topology import Topology

_Pair = tuple[tuple[int, ...], tuple[int, ...]]
_STRESS = re.compile(r"^[ˈˌ]+(?=.)|(?<=\D)\d$")


def phone_sets(topology: Topology) -> np.ndarray:
    """Return a set number for each unit. Units that differ only in stress or tone share one."""
    whole_words = all(variants == ((word,),) for word, variants in topology.lexicon.items())
    skips, numbers = topology.skips or {}, dict[tuple, int]()
    keys = (
        (unit if whole_words else _STRESS.sub("", unit), size, skips.get(unit))
        for unit, size in zip(topology.units, topology.sizes, strict=True)
    )
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def cluster_log_likelihood(moments: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Return the log-likelihood of clusters under one Gaussian each, less a constant.

    `moments` is (..., [count, sums, sums of squares]), and `floor` is the variance floor.
    """
    counts = np.maximum(moments[..., :1], 1e-10)
    means, squares = np.split(moments[..., 1:] / counts, 2, axis=-1)
    variances = squares - means * means
    floored = np.maximum(variances, floor)
    return -0.5 * moments[..., 0] * (np.log(floored) + variances / floored).sum(axis=-1)


def find_questions(topology: Topology, moments: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Make the (questions, labels) table of answers, by clustering the phones.

    `moments` is (units, 3, moments), of each unit's beginning, middle and end. The questions ask
    for each unit, each cluster of acoustically similar phone sets, each stress mark, and the
    position in the word. The context beyond an utterance's ends counts as silence.
    """
    phone_set = phone_sets(topology)
    by_set = np.zeros((phone_set.max() + 1, *moments.shape[1:]))
    np.add.at(by_set, phone_set, moments)
    sets = [[unit] for unit in range(len(phone_set))]
    for part in (slice(0, 1), slice(2, 3), slice(0, 3)):
        clusters = _clusters(by_set[:, part], floor)
        sets += [np.flatnonzero(np.isin(phone_set, cluster)).tolist() for cluster in clusters]
    by_stress = defaultdict(list)
    for number, unit in enumerate(topology.units):
        by_stress["".join(_STRESS.findall(unit))].append(number)
    labels = np.arange(label_count(len(phone_set)))
    units = unit_of(labels)
    units[NO_UNIT] = topology.unit_numbers.get(topology.silence or "", -1)
    positions = np.where(labels == NO_UNIT, ALONE, word_position_of(labels))
    answers = [np.isin(units, members) for members in (*sets, *by_stress.values())]
    answers += [np.isin(positions, p) for p in (*set(positions), [FIRST, ALONE], [LAST, ALONE])]
    return np.unique(answers, axis=0)


def _clusters(moments: np.ndarray, floor: np.ndarray) -> list[tuple[int, ...]]:
    """Return every cluster of a bottom-up clustering that merges the pair that loses least."""
    active: dict[tuple[int, ...], np.ndarray]
    active = {(number,): stats for number, stats in enumerate(moments) if stats[:, 0].sum()}
    clusters: list[tuple[int, ...]] = [(number,) for number in range(len(moments))]

    def losses_of(pairs: list[_Pair]) -> dict[_Pair, float]:
        if not pairs:
            return {}
        both = np.array([(active[first], active[second]) for first, second in pairs])
        apart = cluster_log_likelihood(both, floor).sum(axis=(1, 2))
        merged = cluster_log_likelihood(both.sum(axis=1), floor).sum(axis=1)
        return dict(zip(pairs, (apart - merged).tolist(), strict=True))

    losses = losses_of([*combinations(active, 2)])
    while len(active) > 2:
        pair = min(losses, key=losses.__getitem__)
        merged = pair[0] + pair[1]
        active[merged] = active.pop(pair[0]) + active.pop(pair[1])
        losses = {
            key: value for key, value in losses.items() if key[0] in active and key[1] in active
        }
        losses |= losses_of([(other, merged) for other in active if other != merged])
        clusters.append(merged)
    return clusters
