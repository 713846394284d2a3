"""The questions that a context tree may ask, found from how the units sound."""

import re
from collections import defaultdict
from itertools import combinations

import numpy as np

from ..hmm.context_tree import (
    ALONE,
    FIRST,
    LAST,
    NO_UNIT,
    WORD_POSITIONS,
    label_count,
    unit_of,
    word_position_of,
)
from ..hmm.topology import Topology

_STRESS = re.compile(r"^[ˈˌ]+(?=.)|(?<=\D)\d$")


def phone_sets(topology: Topology) -> np.ndarray:
    """(units,) a number shared by those that differ only in a mark of stress or tone."""
    whole_words = all(variants == ((word,),) for word, variants in topology.lexicon.items())
    skips, numbers = topology.skips or {}, dict[tuple, int]()
    keys = (
        (unit if whole_words else _STRESS.sub("", unit), size, skips.get(unit))
        for unit, size in zip(topology.units, topology.sizes, strict=True)
    )
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def cluster_log_likelihood(moments: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """One Gaussian's log-likelihood, less a constant, of (..., [count, sums, squares])."""
    counts = np.maximum(moments[..., :1], 1e-10)
    means, squares = np.split(moments[..., 1:] / counts, 2, axis=-1)
    variances = squares - means * means
    floored = np.maximum(variances, floor)
    return -0.5 * moments[..., 0] * (np.log(floored) + variances / floored).sum(axis=-1)


def find_questions(topology: Topology, moments: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """(questions, labels) from (units, 3, moments) of each unit's beginning, middle and end.

    They ask for each unit, each cluster of families that sound alike, each mark of stress, and
    the place in the word. Beyond an utterance's ends lies silence.
    """
    family = phone_sets(topology)
    by_family = np.zeros((family.max() + 1, *moments.shape[1:]))
    np.add.at(by_family, family, moments)
    sets = [[unit] for unit in range(len(family))]
    for part in (slice(0, 1), slice(2, 3), slice(0, 3)):
        sets += [
            np.flatnonzero(np.isin(family, c)).tolist()
            for c in _clusters(by_family[:, part], floor)
        ]
    marked = defaultdict(list)
    for number, unit in enumerate(topology.units):
        marked["".join(_STRESS.findall(unit))].append(number)
    labels = np.arange(label_count(len(family)))
    units = unit_of(labels)
    units[NO_UNIT] = topology.unit_numbers.get(topology.silence or "", -1)
    places = np.where(labels == NO_UNIT, ALONE, word_position_of(labels))
    answers = [np.isin(units, own) for own in (*sets, *marked.values())]
    answers += [np.isin(places, own) for own in (*WORD_POSITIONS, [FIRST, ALONE], [LAST, ALONE])]
    return np.unique(answers, axis=0)


def _clusters(moments: np.ndarray, floor: np.ndarray) -> list[tuple[int, ...]]:
    """Every set that arises as the two that lose least by it are joined, again and again."""
    active: dict[tuple[int, ...], np.ndarray]
    active = {(number,): own for number, own in enumerate(moments) if own[:, 0].sum()}
    found: list[tuple[int, ...]] = [(number,) for number in range(len(moments))]

    def loss(first: tuple[int, ...], second: tuple[int, ...]) -> float:
        a, b = active[first], active[second]
        apart, together = (
            cluster_log_likelihood(np.array([a, b]), floor).sum(),
            cluster_log_likelihood(a + b, floor).sum(),
        )
        return float(apart - together)

    losses = {pair: loss(*pair) for pair in combinations(active, 2)}
    while len(active) > 2:
        pair = min(losses, key=losses.__getitem__)
        joined = pair[0] + pair[1]
        active[joined] = active.pop(pair[0]) + active.pop(pair[1])
        losses = {key: value for key, value in losses.items() if all(one in active for one in key)}
        losses |= {(other, joined): loss(other, joined) for other in active if other != joined}
        found.append(joined)
    return found
