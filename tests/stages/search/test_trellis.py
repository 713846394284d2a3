from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from hmmlab.stages.graph.grammar import SENTENCE_BOUNDARY, Grammar
from hmmlab.stages.graph.training_graphs import compile_training_graph
from hmmlab.stages.search import trellis, trellis_kernels, wide_trellis
from hmmlab.stages.search.nbest import n_best
from hmmlab.stages.search.reweighted import ReweightedSearch
from tests.stages.tied_toys import KINDS, topology_of
from tests.stages.toys import TOPOLOGY, every_path, random_model

BIGRAMS = {
    SENTENCE_BOUNDARY: {"x": 3},
    "x": {"y": 2, SENTENCE_BOUNDARY: 1},
    "y": {SENTENCE_BOUNDARY: 2},
}
GRAPHS = [
    compile_training_graph(TOPOLOGY, ["y", "x"]),
    compile_training_graph(TOPOLOGY, ["y", "y"]),
    Grammar(loop=False).graph(TOPOLOGY),
    Grammar(insertion_penalty=-0.7, silence_penalty=-0.2).graph(TOPOLOGY),
    Grammar(language_model="unigram", bigram_counts=BIGRAMS, lm_scale=2).graph(TOPOLOGY),
    Grammar(language_model="bigram", bigram_counts=BIGRAMS, insertion_penalty=0.5).graph(TOPOLOGY),
]


@st.composite
def searches(draw):
    random = np.random.default_rng(draw(st.integers(0, 10_000)))
    graph = GRAPHS[draw(st.integers(0, len(GRAPHS) - 1))]
    spread = draw(st.sampled_from([1, 5, 300]))  # the widest would underflow a scaled trellis
    scores = random.normal(0, spread, (draw(st.integers(3, 5)), TOPOLOGY.states)).astype("f4")
    transitions = random_model(random).log_transitions
    return scores[:, graph.states], graph, transitions, every_path(scores, graph, transitions)


@given(searches())
def test_viterbi_finds_the_best_of_all_paths(search):
    scores, graph, transitions, paths = search
    result = trellis.best_path(scores, graph, transitions)
    best = max(path.score for path in paths)
    assert result.score == pytest.approx(best)
    assert (result.words, tuple(result.states), tuple(result.exits)) in [
        (path.words, path.states, path.leaves) for path in paths if path.score > best - 1e-9
    ]


@given(searches())
def test_posteriors_are_sums_over_all_paths(search):
    scores, graph, transitions, paths = search
    total = logsumexp([path.score for path in paths])
    occupancy, exits = np.zeros((len(scores), TOPOLOGY.states)), np.zeros(TOPOLOGY.states)
    for path in paths:
        occupancy[np.arange(len(scores)), path.states] += np.exp(path.score - total)
        np.add.at(exits, list(path.states), np.exp(path.score - total) * np.array(path.leaves))
    twice = np.concatenate([scores, scores])
    result = trellis.forward_backward(twice, np.arange(3) * len(scores), graph, transitions)
    dense = np.zeros((len(twice), TOPOLOGY.states))
    np.add.at(dense, result.occupancy[:2], result.occupancy.weights)
    np.testing.assert_allclose(result.log_likelihoods, [total, total], atol=1e-4)
    np.testing.assert_allclose(dense, np.concatenate([occupancy, occupancy]), atol=2e-4)
    np.testing.assert_allclose(result.exits, 2 * exits, atol=1e-3)


@given(searches())
def test_viterbi_posteriors_lie_on_the_best_path(search):
    scores, graph, transitions, _ = search
    best = trellis.best_path(scores, graph, transitions)
    twice = np.concatenate([scores, scores])
    result = trellis.best_path_posteriors(twice, np.arange(3) * len(scores), graph, transitions)
    assert result.occupancy.states.tolist() == 2 * best.states.tolist()
    assert result.exits.tolist() == np.bincount(best.states, 2 * best.exits, 4).tolist()


@given(searches(), st.integers(1, 6))
def test_n_best_ranks_distinct_strings_by_their_best_paths(search, count):
    scores, graph, transitions, paths = search
    best_of = {path.words: path.score for path in sorted(paths, key=lambda path: path.score)}
    result = n_best(scores, graph, transitions, count)
    assert len({path.words for path in result}) == len(result)
    assert [path.score for path in result] == pytest.approx(
        sorted(best_of.values(), reverse=True)[:count]
    )
    for ranked in result:
        same = [p for p in paths if (p.words, p.states) == (ranked.words, tuple(ranked.states))]
        assert max(path.score for path in same) == pytest.approx(best_of[ranked.words])


@pytest.mark.parametrize("frames", [0, 2])
def test_no_path_fits_too_few_frames(frames):
    transitions = random_model(np.random.default_rng(0)).log_transitions
    scores = np.zeros((frames, 4))
    assert trellis.best_path(scores, GRAPHS[0], transitions) is None
    assert n_best(scores, GRAPHS[0], transitions, 3) == []
    result = trellis.forward_backward(scores, np.array([0, frames]), GRAPHS[0], transitions)
    assert result.log_likelihoods[0] == -np.inf
    assert len(result.occupancy.frames) == 0


def test_a_search_beyond_the_memory_limit_is_refused(monkeypatch):
    monkeypatch.setattr(trellis, "MAX_TRELLIS_SIZE", 100)
    with pytest.raises(ValueError, match="shorter utterances"):
        trellis.best_path(np.zeros((100, 4)), GRAPHS[0], np.zeros((4, 2)))


def test_the_forward_sum_is_accurate_at_every_gap():
    graph = Grammar(loop=False).graph(TOPOLOGY)  # one frame fits only y; two fit more
    for gap in np.linspace(0, 25, 101):
        scores = np.array([[0, 0, -gap, -1e4], [-1e4, 0, 0, -1e4]], np.float32)
        result = trellis.forward_backward(scores, np.array([0, 2]), graph, np.zeros((4, 2)))
        assert result.log_likelihoods[0] == pytest.approx(np.logaddexp(0, -gap), abs=1e-5)


def cut_scores(random, graph, count=6):
    """Utterances end to end, some of them too short for any path, with forbidden cells."""
    bounds = np.cumsum([0, 0, 1, *random.integers(2, 40, count)])
    scores = random.normal(-80, 6, (bounds[-1], len(graph.states))).astype("f4")
    scores[random.random(scores.shape) < 0.05] = -np.inf
    return scores, bounds


def words_one_by_one(scores, bounds, graph, transitions):
    paths = (trellis.best_path(part, graph, transitions) for part in np.split(scores, bounds[1:-1]))
    return [path.words if path else () for path in paths]


@pytest.mark.parametrize("seed", range(len(GRAPHS)))
def test_a_batch_is_decoded_as_its_utterances_are(seed):
    random, graph = np.random.default_rng(seed), GRAPHS[seed]
    search = *cut_scores(random, graph, 30), graph, random_model(random).log_transitions
    expected = words_one_by_one(*search)
    assert trellis.best_words(*search) == expected and any(expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("loop", "lm"), [(True, "none"), (True, "bigram"), (False, "unigram")])
def test_one_search_of_many_weights_finds_what_a_search_of_each_does(kind, loop, lm):
    random = np.random.default_rng(1)
    model = random_model(random, topology_of(kind, random))
    graphs = [
        Grammar(loop, penalty, scale, -0.3, lm, BIGRAMS).graph(model.topology)
        for penalty in (3.1, 0.2, -4, -9, -30)
        for scale in (0, 1, 4, 20)  # more than one vector of lanes
    ]
    batches = [cut_scores(random, graphs[0]) for _ in range(2)]
    found = ReweightedSearch(graphs, model.log_transitions).best_words(batches)
    assert found == [
        [w for batch in batches for w in words_one_by_one(*batch, graph, model.log_transitions)]
        for graph in graphs
    ]
    assert len(set(map(tuple, found))) > 1


@pytest.mark.parametrize("kind", ["plain", "tied skips pause"])
@pytest.mark.parametrize(("loop", "lm"), [(True, "none"), (True, "bigram"), (False, "none")])
def test_a_large_graph_has_the_same_best_paths_in_float32(kind, loop, lm):
    random = np.random.default_rng(2)
    topology = topology_of(kind, random)
    lexicon = {f"w{n}": (tuple(random.choice(["a", "b", "c"], 4).tolist()),) for n in range(40)}
    model = random_model(random, replace(topology, lexicon=topology.lexicon | lexicon))
    graph = Grammar(loop, -2, 1, -0.3, lm, BIGRAMS).graph(model.topology)
    own_states = np.roll(np.arange(len(graph.node_states)), 1)  # as whole-word models have
    graph = replace(graph, node_states=own_states)
    transitions = np.log(random.dirichlet([3, 3], len(own_states)))
    assert len(own_states) >= wide_trellis.MIN_WIDE_NODES
    scores, bounds = cut_scores(random, graph)
    net = trellis.network(graph, transitions)
    for part in np.split(scores, bounds[1:-1]):
        nodes, nonemitting, score = wide_trellis.viterbi_trellis(part, net)
        exact = trellis.viterbi(part, graph, transitions)
        assert score == pytest.approx(exact[2] if exact else -np.inf, abs=1e-3)
        if exact:
            assert np.array_equal(trellis_kernels.traceback(nodes, nonemitting, net), exact[:2])
    search = scores, bounds, graph, transitions
    assert trellis.best_words(*search) == words_one_by_one(*search)


def test_graphs_of_different_shapes_cannot_share_a_search():
    with pytest.raises(ValueError, match="only in their weights"):
        ReweightedSearch(GRAPHS[2:4], np.zeros((4, 2)))
