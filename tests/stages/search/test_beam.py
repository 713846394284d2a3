from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

from hmmlab.stages.decoding.cost import count_operations
from hmmlab.stages.decoding.decode import recognise
from hmmlab.stages.decoding.recognizer import make_recognizer
from hmmlab.stages.graph import decoding_graph
from hmmlab.stages.graph.decoding_graph import grammar_to_ngrams, make_hclg
from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.graph.pruning import Beam
from hmmlab.stages.graph.training_graphs import compile_training_graph
from hmmlab.stages.search import beam
from hmmlab.stages.search.align import Aligner, align_split
from hmmlab.stages.search.beam import BeamSearch
from hmmlab.stages.search.trellis import best_path
from tests.stages.tied_toys import KINDS, topology_of
from tests.stages.toys import features_of, random_model

TEXT = ["xy", "xyz", "zz", "y", "xyy"]
WIDE = 1e6


def case(kind, seed=0, language="bigram", loop="loop", lattice=0.0):
    random = np.random.default_rng(seed)
    model = random_model(random, topology_of(kind, random), mixtures=2, spread=2)
    features = features_of([2 * random.normal(size=(40, 2)) for _ in TEXT], TEXT)
    grammar = make_grammar(features, loop, language, insertion_penalty=-0.7, lm_scale=1.5)
    ngrams = grammar_to_ngrams(grammar, "xyz")
    compiled = make_hclg(model, features, ngrams, None, 1.5, -0.7, WIDE, 10**6, lattice)
    return model, features, grammar, compiled


def search_of(model, grammar):
    return BeamSearch(grammar.hclg, model, grammar.lm_scale, grammar.insertion_penalty)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("loop", ["loop", "isolated"])
@pytest.mark.parametrize("language", ["none", "unigram", "bigram"])
def test_a_wide_beam_equals_the_exact_search(kind, language, loop):
    model, features, grammar, compiled = case(kind, 1, language, loop)
    exact, wide = make_recognizer(model, grammar), make_recognizer(model, compiled)
    for frames, lattice in zip(features, wide.lattices(list(features)), strict=True):
        expected, found = exact.search(frames), wide.search(frames)
        assert (found.words, found.spans) == (expected.words, expected.spans)
        assert (found.states == expected.states).all() and (found.leaves == expected.leaves).all()
        assert lattice.weights(1.5, -0.7).sum() == pytest.approx(expected.score, abs=0.05)


def paths_of(lattice, node=0):
    if node == len(lattice.times) - 1:
        yield []
    for step in np.flatnonzero(lattice.arcs[:, 0] == node):
        yield from ([step, *rest] for rest in paths_of(lattice, lattice.arcs[step, 1]))


@pytest.mark.parametrize("kind", ["plain", "tied skips pause"])
def test_a_lattice_sums_as_its_enumerated_paths_do(kind):
    model, features, _, grammar = case(kind, 2, lattice=7.0)
    lattice = search_of(model, grammar)(features[0][:9], grammar.beam)
    weights, paths = lattice.weights(1.5, -0.7), list(paths_of(lattice))
    scores = np.array([weights[path].sum() for path in paths])
    assert len({tuple(lattice.words(path)) for path in paths}) > 2
    assert list(lattice.best_path(weights)) == paths[scores.argmax()]
    for step in range(len(weights)):
        assert (
            max(s for s, path in zip(scores, paths, strict=True) if step in path)
            > scores.max() - 7.01
        )
    for without in (None, list(lattice.words(lattice.best_path(weights)))):
        kept = np.array([list(lattice.words(path)) != without for path in paths])
        expected = np.zeros(len(weights))
        for number in np.flatnonzero(kept):
            expected[paths[number]] += np.exp(scores[number] - logsumexp(scores[kept]))
        total, shares = lattice.posteriors(weights, without)
        assert total == pytest.approx(logsumexp(scores[kept])) and shares == pytest.approx(expected)
        occupancy = lattice.occupancy(shares)
        assert np.bincount(occupancy.frames, occupancy.weights) == pytest.approx(
            np.ones(9), abs=0.01
        )


def test_weighing_a_wide_lattice_again_comes_close_to_searching_again():
    """It is not exact: of two paths inside one arc, only the better is kept."""
    model, features, _, grammar = case("tied", 3, lattice=40.0)
    other = replace(grammar, lm_scale=2.5, insertion_penalty=-2.0)
    totals = np.zeros(3)
    for frames in features:
        old, new = (search_of(model, own)(frames, own.beam) for own in (grammar, other))
        choices = (
            (old, old.weights(1.5, -0.7)),
            (old, old.weights(2.5, -2)),
            (new, new.weights(2.5, -2)),
        )
        totals += [one.weights(2.5, -2)[one.best_path(weights)].sum() for one, weights in choices]
    unchanged, weighed, searched = totals
    assert 0.7 < (weighed - unchanged) / (searched - unchanged) < 1.001


def test_scoring_a_lattice_again_with_its_own_density_changes_nothing():
    model, features, _, grammar = case("tied skips pause", lattice=10.0)
    lattice = search_of(model, grammar)(features.values, grammar.beam)
    assert lattice.rescored(model.emission, features.values).scores == pytest.approx(
        lattice.scores, abs=2e-3
    )
    with pytest.raises(ValueError, match="has 200 frames, not 40"):
        lattice.rescored(model.emission, features[0])


def test_pruning_on_the_way_loses_nothing(monkeypatch):
    model, features, _, grammar = case("tied", lattice=6.0)
    whole = search_of(model, grammar)(features.values, grammar.beam)
    monkeypatch.setattr(beam, "_STEPS_BETWEEN_PRUNINGS", 50)
    pruned = search_of(model, grammar)(features.values, grammar.beam)
    assert (pruned.arcs == whole.arcs).all() and (pruned.scores == whole.scores).all()


def test_a_narrow_beam_costs_score_and_never_gains():
    model, features, _, grammar = case("tied")
    search = search_of(model, grammar)
    scores = [
        search(features.values, own, allow_partial=True).weights(1.5, -0.7).sum()
        for own in (Beam(WIDE, 10**6), Beam(2.0, 10**6), Beam(50.0, 2))
    ]
    assert scores[0] > max(scores[1:]) + 1
    widened = search(features.values, Beam(0.01, 10**6, min_active=60))
    assert widened.weights(1.5, -0.7).sum() == pytest.approx(scores[0])


@pytest.mark.parametrize("kind", KINDS)
def test_forced_alignment_equals_the_exact_one_and_outlasts_its_states(kind):
    model, features, _, _ = case(kind, 4)
    features = features.with_arrays(2 * np.random.default_rng(0).normal(size=(len(TEXT), 120, 2)))
    expected = []
    for frames, words in zip(features, TEXT, strict=True):
        graph = compile_training_graph(model.topology, words)
        scores = model.emission.log_likelihoods(frames, graph.states)
        exact = best_path(scores, graph, model.log_transitions)
        path = Aligner(model.topology, [WIDE])(model, frames, words)
        assert path.score == pytest.approx(exact.score, abs=0.01)
        assert tuple(map(tuple, path.word_spans)) == exact.spans
        expected.append(exact.states)
    alignment = align_split(model, features, beams=[WIDE])
    assert (alignment.states(model.topology) == np.concatenate(expected)).all()


def test_a_lost_path_is_tried_with_a_wider_beam_or_named():
    model, features, _, _ = case("plain")
    frames, words = features[0], "zzzzzz"
    assert Aligner(model.topology, [0.01])(model, frames, words) is None
    assert len(Aligner(model.topology, [0.01, 500])(model, frames, words).word_spans) == 6
    alignment = align_split(model, features_of([frames, frames[:3], frames], ["x", "z", "w"]))
    assert list(alignment.indices) == [0] and "are left out: u1, u2." in alignment.notes[0]


@pytest.mark.parametrize("loop", ["loop", "isolated"])
def test_a_large_vocabulary_takes_the_beam_search_with_the_same_grammar(monkeypatch, loop):
    model, features, grammar, _ = case("plain", loop=loop)
    assert decoding_graph.make_hclg_if_needed(model, features, grammar) is grammar
    monkeypatch.setattr(decoding_graph, "LARGEST_LEXICON", 2)
    large = replace(
        decoding_graph.make_hclg_if_needed(model, features, grammar), lm_scale=grammar.lm_scale
    )
    assert len(large.hclg.arcs)
    assert recognise(model, features, large, "train") == recognise(
        model, features, grammar, "train"
    )


def test_a_longer_language_model_keeps_the_grammars_penalty_and_needs_a_scale():
    model, features, grammar, _ = case("plain")
    assert (
        decoding_graph.make_hclg_if_needed(model, features, grammar, order=3).insertion_penalty
        == -0.7
    )
    with pytest.raises(ValueError, match="positive scale"):
        make_hclg(model, features, grammar_to_ngrams(grammar, "xyz"), lm_scale=0)


def test_the_beam_search_has_no_count_of_operations():
    model, _, grammar, compiled = case("plain")
    exact, pruned = (count_operations(make_recognizer(model, own)) for own in (grammar, compiled))
    assert exact["search_operations"] > 0 and np.isnan(pruned["search_operations"])
