import numpy as np
import pytest

from hmmlab.stages.graph.add_hmms import merge_states, prefix_trees, remove_epsilons
from hmmlab.stages.graph.openfst import transducer

SEQUENCES = np.array([[0, 0, 0], [1, 2, 3], [1, 2, 3], [1, 2, 4], [1, 2, 0], [5, 0, 0]], np.int32)


def paths(fst, sequences, state=None):
    """Each path's input labels, words and cost."""
    state = fst.start if state is None else state
    if fst.finals[state] < np.inf:
        yield (), (), float(fst.finals[state])
    for label, word, cost, target in fst.arcs[fst.sources == state].tolist():
        labels = tuple(filter(None, sequences[label] if sequences else [label]))
        for rest, words, more in paths(fst, sequences, target):
            yield labels + rest, (word,) * bool(word) + words, cost + more


def with_hmms(fst):
    return merge_states(remove_epsilons(*prefix_trees(fst, SEQUENCES)))


@pytest.mark.parametrize("seed", range(12))
def test_every_path_keeps_its_labels_words_and_cost(seed):
    random = np.random.default_rng(seed)
    sources = np.sort(random.integers(6, size=22))
    targets = np.minimum(sources + random.integers(1, 3, size=22), 6)
    labels = random.integers(6, size=22), random.integers(4, size=22) * (random.random(22) < 0.5)
    finals = np.where(np.arange(7) >= 5, random.random(7), np.inf)
    fst = transducer(np.column_stack([sources, targets, *labels, random.random(22)]), finals)
    before, after = sorted(paths(fst, SEQUENCES.tolist())), sorted(paths(with_hmms(fst), None))
    assert [path[:2] for path in before] == [path[:2] for path in after] != []
    assert [path[2] for path in before] == pytest.approx([path[2] for path in after], abs=0.01)


def test_state_sequences_share_prefixes_and_suffixes():
    rows = [[0, 1, 1, 0, 1.0], [0, 2, 3, 0, 1.0], [1, 3, 3, 0, 0], [2, 3, 3, 0, 0]]
    fst = with_hmms(transducer(np.array(rows), np.array([np.inf, np.inf, np.inf, 0])))
    assert sorted(fst.arcs["input"]) == [1, 1, 2, 2, 3, 4, 4]
    assert fst.arcs["cost"][0] == pytest.approx(1 - np.log(2))
