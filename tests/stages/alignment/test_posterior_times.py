from itertools import combinations

import numpy as np
import pytest

from hmmlab.stages.alignment.posterior_times import TimingScores, expected_edges
from hmmlab.stages.decoding.recognizer import TimedWord
from hmmlab.stages.hmm.gmm import single_gaussians
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.hmm.topology import Topology

STATES = {"a": [0, 1], "b": [2], "<sil>": [3]}


def scores_of(values, loops, rate=100):
    topology = Topology(tuple(STATES), (2, 1, 1), {"a": (("a",),)}, "<sil>")
    emission = single_gaussians(np.zeros((4, 1)), np.ones((4, 1)), np.ones(1))
    return TimingScores(Model(topology, loops, emission), values.astype(np.float32), rate, 0.0)


def paths(values, loops, units):
    """Every path through the units: its probability, and the first frame of each unit."""
    states = [state for unit in units for state in STATES[unit]]
    firsts = np.cumsum([0, *(len(STATES[unit]) for unit in units)])
    for cuts in combinations(range(1, len(values)), len(states) - 1):
        edges = np.array([0, *cuts, len(values)])
        stay = loops[states] ** (np.diff(edges) - 1) * (1 - loops[states])
        emitted = values[np.arange(len(values)), np.repeat(states, np.diff(edges))].sum()
        yield np.exp(emitted) * stay.prod(), edges[firsts]


@pytest.mark.parametrize("seed", range(12))
def test_pauses_and_means_are_those_of_all_paths_enumerated(seed):
    random = np.random.default_rng(seed)
    values, loops = random.normal(0, 2, (10, 4)), random.uniform(0.2, 0.8, 4)
    values[4:6, 3] += 4 * (seed % 2)

    def units(pauses):
        slots = zip(
            ["<sil>", "a", "<sil>", "b", "<sil>"], np.insert(pauses, [1, 2], 1), strict=True
        )
        return [unit for unit, present in slots if present]

    choices = np.array([*np.ndindex(2, 2, 2)])
    mass = np.array([sum(p for p, _ in paths(values, loops, units(c))) for c in choices])
    mass *= np.exp(-2.0 * choices[:, 1])
    chosen = units(mass @ choices / mass.sum() > 0.5)
    weights, edges = zip(*paths(values, loops, chosen), strict=True)
    means = np.average(edges, axis=0, weights=weights) / 100
    expected = [means[i : i + 2] for i, unit in enumerate(chosen) if unit != "<sil>"]
    words = [[TimedWord("a", 0.02, 0.05)], [TimedWord("b", 0.05, 0.08)]]
    found = expected_edges([scores_of(values, loops)], words, 0.0, 0.1)
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-6)


def test_a_word_stays_near_its_first_alignment_and_models_are_averaged():
    def heard(first, end, rate):
        values = np.zeros((3 * rate, 4))
        values[:, :3], values[round(first * rate) : round(end * rate), 2] = -20, 20
        return scores_of(values, np.full(4, 0.5), rate)

    word = [[TimedWord("b", 1.0, 1.5)]]
    (edges,) = expected_edges([heard(0.2, 1.4, 100)], word, 0.0, 3.0)
    assert edges == pytest.approx([0.75, 1.4], abs=1e-4)
    (edges,) = expected_edges([heard(0.9, 1.4, 100), heard(0.905, 1.6, 200)], word, 0.0, 3.0)
    assert edges == pytest.approx([0.9025, 1.5], abs=1e-4)
    assert expected_edges([heard(0, 1, 100)], [[TimedWord("a", 1.0, 1.01)]], 1.0, 1.01) == []
