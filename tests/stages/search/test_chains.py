import numpy as np
import pytest

from hmmlab.stages.graph.training_graphs import compile_training_graph
from hmmlab.stages.hmm.topology import Topology
from hmmlab.stages.search.chains import ChainAligner
from hmmlab.stages.search.trellis import best_path

LEXICON = {"a": (("x",),), "b": (("y", "x", "z"),), "c": (("z",),), "two": (("x",), ("y",))}


def topology_with(silence):
    return Topology(
        units=("x", "sil", "y", "z"), sizes=(5, 3, 1, 19), lexicon=LEXICON, silence=silence
    )


@pytest.mark.parametrize("silence", ["sil", None])
@pytest.mark.parametrize("scores_all", [False, True])
def test_paths_are_those_of_the_transcripts_graph(silence, scores_all):
    random, topology = np.random.default_rng(0), topology_with(silence)
    aligner = ChainAligner(topology, -1.5, np.arange(topology.states) if scores_all else None)
    found = 0
    for _ in range(40):
        words = tuple(random.choice(["a", "b", "c"], random.integers(1, 6)).tolist())
        scores = random.normal(-200, 3, (random.integers(1, 150), topology.states)).astype("f")
        loops = random.uniform(0.1, 0.9, topology.states)
        transitions = np.log(np.column_stack([loops, 1 - loops]))
        graph, chain = compile_training_graph(topology, words, -1.5), aligner.chain(words)
        expected = best_path(scores[:, graph.states], graph, transitions)
        actual = aligner.best_path(chain, scores[:, chain.scored_states], transitions)
        assert (actual is None) == (expected is None)
        if expected:
            found += 1
            np.testing.assert_array_equal(actual[0], expected.states)
            np.testing.assert_array_equal(actual[1], expected.exits)
            assert actual[2] == pytest.approx(expected.score, abs=1e-6)
    assert 15 < found < 40


@pytest.mark.parametrize("words", [(), ("a", "two"), ("unknown",)])
def test_other_transcripts_are_no_chains(words):
    assert ChainAligner(topology_with("sil")).chain(words) is None


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_frame_that_is_not_finite_gives_no_path(bad):
    aligner = ChainAligner(topology_with("sil"))
    chain = aligner.chain(("a", "a"))
    scores = np.zeros((30, len(chain.scored_states)), np.float32)
    scores[12] = bad
    assert aligner.best_path(chain, scores, np.full((28, 2), -0.7)) is None
