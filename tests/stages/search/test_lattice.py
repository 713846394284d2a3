from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

from hmmlab.stages.search.lattice import EMISSION
from tests.stages.search.cases import case, search_of, with_context


def paths_of(lattice, node=0):
    if node == len(lattice.times) - 1:
        yield []
    for arc in np.flatnonzero(lattice.arcs[:, 0] == node):
        yield from ([arc, *rest] for rest in paths_of(lattice, lattice.arcs[arc, 1]))


@pytest.mark.parametrize("kind", ["plain", "tied skips pause"])
def test_a_lattice_sums_as_its_enumerated_paths_do(kind):
    model, features, _, grammar = case(kind, 2, lattice_beam=7.0)
    lattice = search_of(model, grammar)(features[0][:9], grammar.beam)
    weights, paths = lattice.weights(1.5, -0.7), list(paths_of(lattice))
    scores = np.array([weights[path].sum() for path in paths])
    assert len({tuple(lattice.words(path)) for path in paths}) > 2
    assert list(lattice.best_path(weights)) == paths[scores.argmax()]
    for arc in range(len(weights)):
        assert (
            max(s for s, path in zip(scores, paths, strict=True) if arc in path)
            > scores.max() - 7.01
        )
    for without in (None, list(lattice.words(lattice.best_path(weights)))):
        kept = np.array([list(lattice.words(path)) != without for path in paths])
        expected = np.zeros(len(weights))
        for number in np.flatnonzero(kept):
            expected[paths[number]] += np.exp(scores[number] - logsumexp(scores[kept]))
        total, posteriors = lattice.posteriors(weights, without)
        assert total == pytest.approx(logsumexp(scores[kept])) and posteriors == pytest.approx(
            expected
        )
        occupancy = lattice.occupancy(posteriors)
        assert np.bincount(occupancy.frames, occupancy.weights) == pytest.approx(
            np.ones(9), abs=0.01
        )


def test_reweighting_a_wide_lattice_comes_close_to_searching_again():
    """It is not exact: of two paths inside one arc, only the better is kept."""
    model, features, _, grammar = case("tied", 3, lattice_beam=40.0)
    other = replace(grammar, lm_scale=2.5, insertion_penalty=-2.0)
    totals = np.zeros(3)
    for frames in features:
        old, new = (search_of(model, each)(frames, each.beam) for each in (grammar, other))
        choices = (
            (old, old.weights(1.5, -0.7)),
            (old, old.weights(2.5, -2)),
            (new, new.weights(2.5, -2)),
        )
        totals += [
            each.weights(2.5, -2)[each.best_path(weights)].sum() for each, weights in choices
        ]
    unchanged, weighed, searched = totals
    assert 0.7 < (weighed - unchanged) / (searched - unchanged) < 1.001


def test_rescoring_a_lattice_with_the_same_model_changes_nothing():
    model, features, _, grammar = case("tied skips pause", lattice_beam=10.0)
    lattice = search_of(model, grammar)(features.values, grammar.beam)
    assert lattice.rescored(model.emission, features.values).scores == pytest.approx(
        lattice.scores, abs=2e-3
    )
    with pytest.raises(ValueError, match="has 200 frames, not 40"):
        lattice.rescored(model.emission, features[0])


def test_rescoring_gives_a_scorer_with_context_the_whole_utterance():
    model, features, _, grammar = case("tied")
    lattice = search_of(model, grammar)(features.values, grammar.beam)
    scorer, states = with_context(model).emission, lattice.path_states
    scores = scorer.log_likelihoods(features.values)[np.arange(len(states)), states]
    rescored = lattice.rescored(scorer, features.values)
    assert rescored.scores[:, EMISSION].sum() == pytest.approx(scores.sum(), abs=0.01)
