import numpy as np
import pytest

from hmmlab.stages.graph.pruning import Beam
from hmmlab.stages.graph.search_graph import STATE, TARGET, search_graph
from hmmlab.stages.search import beam, lookahead
from hmmlab.stages.search.beam import BeamSearch
from hmmlab.stages.search.lookahead import ANY, EXIT, Lookahead
from tests.stages.search.cases import case

STATES = 19


def random_graph(random, nodes=30, arcs=70):
    ends = random.integers(nodes, size=(arcs, 2))
    # Epsilon arcs only lead forward, and the last state is on no arc.
    states = random.integers(STATES - 1, size=arcs)
    states[(ends[:, 0] < ends[:, 1]) & (random.random(arcs) < 0.5)] = -1
    zeros = np.zeros(arcs)
    return search_graph(ends, states, zeros - 1, zeros, zeros, np.zeros(nodes))


def states_from(graph, node):
    arcs = graph.arcs[graph.first[node] : graph.first[node + 1]].tolist()
    beyond = (states_from(graph, arc[TARGET]) for arc in arcs if arc[STATE] < 0)
    return {arc[STATE] for arc in arcs if arc[STATE] >= 0}.union(*beyond)


@pytest.mark.parametrize("seed", range(5))
def test_successors_are_the_states_that_epsilon_paths_join(seed):
    graph = random_graph(np.random.default_rng(seed))
    emitting = [arc for arc in graph.arcs.tolist() if arc[STATE] >= 0]
    pairs = {(arc[STATE], s) for arc in emitting for s in states_from(graph, arc[TARGET])}
    assert [*map(tuple, graph.successors.tolist())] == sorted(pairs)


@pytest.mark.parametrize("limit", [256, 5])
@pytest.mark.parametrize("seed", range(3))
def test_the_lookahead_is_the_best_of_all_state_sequences(seed, limit, monkeypatch):
    monkeypatch.setattr(lookahead, "_MAX_SUCCESSORS", limit)
    random = np.random.default_rng(seed)
    graph, scores = random_graph(random), random.normal(size=(3, STATES)).astype(np.float32)
    follows = np.zeros((STATES, STATES), bool)
    follows[tuple(graph.successors.T)] = True
    follows[follows.sum(axis=1) > limit] = True
    leave = np.where(follows, 0, -np.inf)
    step = np.maximum(leave, np.where(np.eye(STATES), 0, -np.inf))
    # The axes are the states of the three frames.
    paths = scores[0, :, None, None] + 0.9 * scores[1, :, None] + 0.81 * scores[2]
    entering = (paths + step[:, :, None] + step).max(axis=(1, 2))
    entering -= entering.max()

    result = Lookahead(graph, STATES)(scores[:1], scores[1:])
    assert result.shape == (2, 2, STATES)
    assert result[0, ANY] == pytest.approx((step + entering).max(axis=1), abs=1e-4)
    assert result[0, EXIT] == pytest.approx((leave + entering).max(axis=1).clip(-1e6), abs=1e-4)


def test_the_lookahead_changes_no_lattice_of_a_wide_beam(monkeypatch):
    monkeypatch.setattr(beam, "_BLOCK_FRAMES", 32)
    monkeypatch.setattr(beam, "_LINKS_BETWEEN_PRUNINGS", 500)
    model, features, _, hclg = case("tied", lattice_beam=6.0)
    plain, ahead = (
        BeamSearch(hclg.hclg, model, 1.5, -0.7, lookahead=used)(features.values, hclg.beam)
        for used in (False, True)
    )
    assert (plain.arcs == ahead.arcs).all() and (plain.scores == ahead.scores).all()


def test_the_lookahead_finds_better_paths_with_as_few_tokens():
    lost = {False: 0, True: 0}
    for seed in range(4):
        model, features, _, hclg = case("plain", seed)
        for used in lost:
            search = BeamSearch(hclg.hclg, model, 1.5, -0.7, lookahead=used)
            best, found = (
                search(features.values, limits, allow_partial=True).weights(1.5, -0.7).sum()
                for limits in (hclg.beam, Beam(50.0, 3))
            )
            lost[used] += best - found
    assert 0 <= lost[True] < lost[False] / 2


def test_the_lookahead_needs_all_scores():
    model, _, _, hclg = case("plain")
    with pytest.raises(ValueError, match="scores of all states"):
        BeamSearch(hclg.hclg, model, reachable_only=True, lookahead=True)
