import numpy as np
import pytest

from hmmlab.stages.graph.add_hmms import merge_states, prefix_trees, remove_epsilons
from hmmlab.stages.graph.openfst import transducer

RUNS = np.array([[0, 0, 0], [1, 2, 3], [1, 2, 3], [1, 2, 4], [1, 2, 0], [5, 0, 0]], np.int32)


def paths(own, runs, state=None):
    """Each one's sounds, words and cost."""
    state = own.start if state is None else state
    if own.finals[state] < np.inf:
        yield (), (), float(own.finals[state])
    for said, word, cost, target in own.arcs[own.sources == state].tolist():
        sounds = tuple(filter(None, runs[said] if runs else [said]))
        for rest, words, more in paths(own, runs, target):
            yield sounds + rest, (word,) * bool(word) + words, cost + more


def sounded(own):
    return merge_states(remove_epsilons(*prefix_trees(own, RUNS)))


@pytest.mark.parametrize("seed", range(12))
def test_every_path_keeps_its_sounds_words_and_cost(seed):
    random = np.random.default_rng(seed)
    sources = np.sort(random.integers(6, size=22))
    targets = np.minimum(sources + random.integers(1, 3, size=22), 6)
    labels = random.integers(6, size=22), random.integers(4, size=22) * (random.random(22) < 0.5)
    finals = np.where(np.arange(7) >= 5, random.random(7), np.inf)
    own = transducer(np.column_stack([sources, targets, *labels, random.random(22)]), finals)
    before, after = sorted(paths(own, RUNS.tolist())), sorted(paths(sounded(own), None))
    assert [path[:2] for path in before] == [path[:2] for path in after] != []
    assert [path[2] for path in before] == pytest.approx([path[2] for path in after], abs=0.01)


def test_runs_share_their_beginnings_and_their_ends():
    rows = [[0, 1, 1, 0, 1.0], [0, 2, 3, 0, 1.0], [1, 3, 3, 0, 0], [2, 3, 3, 0, 0]]
    own = sounded(transducer(np.array(rows), np.array([np.inf, np.inf, np.inf, 0])))
    assert sorted(own.arcs["input"]) == [1, 1, 2, 2, 3, 4, 4]
    assert own.arcs["cost"][0] == pytest.approx(1 - np.log(2))
