import numpy as np
import pytest

from hmmlab.stages.decoding.cost import count_operations
from hmmlab.stages.decoding.recognizer import make_recognizer
from hmmlab.stages.graph.pruning import Beam
from hmmlab.stages.search import beam
from hmmlab.stages.search.beam import BeamSearch
from hmmlab.stages.search.lattice import EMISSION
from hmmlab.stages.search.trellis import best_path
from tests.stages.search.cases import WIDE, case, search_of, with_context
from tests.stages.tied_toys import KINDS


def acoustic_score(model, frames, path):
    emitted = model.emission.log_likelihoods(frames)[np.arange(len(frames)), path.states]
    return (emitted + model.log_transitions[path.states, path.exits.astype(int)]).sum()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("loop", ["loop", "isolated"])
@pytest.mark.parametrize("language", ["none", "unigram", "bigram"])
def test_a_wide_beam_equals_the_exact_search(kind, language, loop):
    model, features, grammar, hclg = case(kind, 1, language, loop)
    exact, wide = make_recognizer(model, grammar), make_recognizer(model, hclg)
    for frames, lattice in zip(features, wide.lattices(list(features)), strict=True):
        expected, result = exact.search(frames), wide.search(frames)
        assert (result.words, result.spans) == (expected.words, expected.spans)
        # The states come from a forced alignment, which may rank a near tie either way.
        assert (result.states[result.exits] == expected.states[expected.exits]).all()
        scores = (acoustic_score(model, frames, path) for path in (result, expected))
        assert next(scores) == pytest.approx(next(scores), abs=0.001)
        assert lattice.weights(1.5, -0.7).sum() == pytest.approx(expected.score, abs=0.05)


def test_pruning_on_the_way_loses_nothing(monkeypatch):
    model, features, _, grammar = case("tied", lattice_beam=6.0)
    whole = search_of(model, grammar)(features.values, grammar.beam)
    monkeypatch.setattr(beam, "_LINKS_BETWEEN_PRUNINGS", 50)
    pruned = search_of(model, grammar)(features.values, grammar.beam)
    assert (pruned.arcs == whole.arcs).all() and (pruned.scores == whole.scores).all()


def test_a_narrow_beam_costs_score_and_never_gains():
    model, features, _, grammar = case("tied")
    search = search_of(model, grammar)
    scores = [
        search(features.values, each, allow_partial=True).weights(1.5, -0.7).sum()
        for each in (Beam(WIDE, 10**6), Beam(2.0, 10**6), Beam(50.0, 2))
    ]
    assert scores[0] > max(scores[1:]) + 1
    widened = search(features.values, Beam(0.01, 10**6, min_active=60))
    assert widened.weights(1.5, -0.7).sum() == pytest.approx(scores[0])


def test_the_beam_search_has_no_count_of_operations():
    model, _, grammar, hclg = case("plain")
    exact, pruned = (count_operations(make_recognizer(model, each)) for each in (grammar, hclg))
    assert exact["search_operations"] > 0 and np.isnan(pruned["search_operations"])


@pytest.mark.parametrize("reachable_only", [False, True])
def test_a_scorer_with_context_gets_the_whole_utterance(reachable_only):
    model, _, grammar, hclg = case("tied")
    model, frames = with_context(model), 2 * np.random.default_rng(0).normal(size=(600, 2))
    graph = grammar.graph(model.topology)
    scores = model.emission.log_likelihoods(frames, graph.states)
    exact = best_path(scores, graph, model.log_transitions)
    lattice = BeamSearch(hclg.hclg, model, 1.5, -0.7, reachable_only)(frames, hclg.beam)
    assert (lattice.path_states == exact.states).all()
    acoustic = scores[np.arange(600), np.searchsorted(graph.states, exact.states)]
    assert lattice.scores[:, EMISSION].sum() == pytest.approx(acoustic.sum(), abs=0.01)
