from dataclasses import asdict, replace

import numpy as np
import pytest

from hmmlab.stages.decoding.decode import error_rate, recognize
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.initialization.kmeans import init_kmeans
from hmmlab.stages.initialization.segmentation import segment
from hmmlab.stages.methods.codebooks.initialization import init_codebooks
from hmmlab.stages.methods.codebooks.model import TiedCodebooks
from hmmlab.stages.methods.codebooks.segmental_lvq import (
    lvq_statistics,
    train_lvq2,
    train_segmental_lvq3,
)
from hmmlab.stages.methods.filters.training import add_filters
from hmmlab.stages.methods.filters.windows import stack_windows
from hmmlab.stages.methods.streams.model import WeightedStreams
from hmmlab.stages.training.em import train
from tests.stages.methods.codebooks.test_model import plain_densities, random_codebooks
from tests.stages.refinement.tasks import mixture_model, sample, whole_utterances_only
from tests.stages.toys import plain_gaussian_scores, random_mixtures


def test_the_batch_update_is_equations_6_and_8():
    random = np.random.default_rng(0)
    emission = random_codebooks(random, size=3)
    frames, states, correct = random.normal(size=(300, 3)), random.integers(4, size=300), 200
    nearest = plain_densities(emission, frames)[np.arange(300), states].argmax(axis=1)
    assigned, weights = {}, np.zeros((4, 3))
    for t, (frame, state, m) in enumerate(zip(frames, states, nearest, strict=True)):
        place, one_hot = (emission.codebooks[state], m), np.eye(3)[m]
        assigned.setdefault(place, []).append(
            frame if t < correct else 2 * emission.means[place] - frame
        )
        old = emission.weights[state]
        weights[state] += one_hot if t < correct else (1 - one_hot) * old / (1 - old[m])
    (actual,) = lvq_statistics(emission, frames, states, correct)
    for place, vectors in assigned.items():
        np.testing.assert_allclose(
            actual.means().reshape(3, 3, 3)[place], np.mean(vectors, axis=0), atol=1e-5
        )
    np.testing.assert_allclose(actual.weights(), (weights / np.bincount(states)[:, None]).ravel())


def test_in_mixtures_of_any_size_the_likeliest_gaussian_is_matched():
    random = np.random.default_rng(0)
    emission = random_mixtures(random, [1, 4, 2], 3)
    frames, states = random.normal(size=(200, 3)), random.integers(3, size=200)
    in_state = states[:, None] == emission.state_of_gaussian
    best = np.where(in_state, plain_gaussian_scores(emission, frames), -np.inf).argmax(axis=1)
    (actual,) = lvq_statistics(emission, frames, states, 150)
    assert actual.counts.sum(axis=0).tolist() == np.bincount(best, minlength=7).tolist()
    assert actual.weights()[0] == pytest.approx(1)


def test_without_errors_lvq3_is_segmental_k_means_and_lvq2_does_nothing():
    truth = mixture_model(spread=8)
    features, grammar = sample(truth, 80), Grammar(insertion_penalty=-5)
    start = init_codebooks(truth, features, segment(truth, features), "even", mixtures=16)
    start = train(start, features, "viterbi", 1)
    actual = train_segmental_lvq3(start, features, grammar, 1)
    expected = train(start, features, "viterbi", 1)
    assert actual.epochs[-1].measures["train_error"] == 0
    np.testing.assert_allclose(actual.emission.means, expected.emission.means, atol=1e-4)
    np.testing.assert_allclose(actual.emission.weights, expected.emission.weights, atol=1e-4)
    np.testing.assert_allclose(actual.emission.variances, expected.emission.variances, rtol=1e-5)
    np.testing.assert_allclose(actual.self_loop_prob, expected.self_loop_prob)
    tuned = train_lvq2(start, features, grammar, epochs=1)
    assert (tuned.emission.means == start.emission.means).all()


def as_streams(model, features):
    halves = (model.emission.marginal(0, 2), model.emission.marginal(2, 4))
    count = model.topology.states
    streams = WeightedStreams(halves, ((0, 2), (2, 4)), np.ones((count, 2)), np.arange(count))
    return replace(model, emission=streams)


def as_codebooks(model, features):
    return init_codebooks(model, features, segment(model, features), "km", mixtures=6)


@pytest.mark.parametrize("refine", [train_segmental_lvq3, train_lvq2])
@pytest.mark.parametrize("emission", [lambda model, _: model, as_streams, as_codebooks])
def test_training_errors_fall_below_those_of_maximum_likelihood(refine, emission):
    truth = mixture_model(spread=0.5)
    features, grammar = sample(truth, 70), Grammar(insertion_penalty=-2)
    start = train(emission(truth, features), features, "viterbi", 8)
    actual = refine(start, features, grammar, epochs=5, keep_checkpoints=True)
    before, after = (
        error_rate(features, recognize(model, features, grammar, "train"), "train")
        for model in (start, actual)
    )
    assert after < before
    assert [len(kept.epochs) for kept in actual.checkpoints] == [9, 10, 11, 12, 13]


@pytest.mark.parametrize("refine", [train_segmental_lvq3, train_lvq2])
def test_delta_filters_train_as_plain_deltas_do(refine):
    truth = mixture_model(spread=0.5)
    statics, grammar = sample(truth, 40), Grammar(insertion_penalty=-2)
    deltas, windows = add_deltas(statics, orders=1), stack_windows(statics, orders=1)
    plain = init_kmeans(truth, deltas, segment(truth, statics), mixtures=2)
    expected = refine(plain, deltas, grammar, epochs=1).emission
    actual = refine(add_filters(plain, windows), windows, grammar, epochs=1).emission.mixtures
    assert np.abs(expected.means - plain.emission.means).max() > 0.01
    np.testing.assert_allclose(actual.means, expected.means, atol=1e-3)
    np.testing.assert_allclose(actual.weights, expected.weights, atol=1e-3)


@pytest.mark.parametrize("refine", [train_segmental_lvq3, train_lvq2])
def test_a_scorer_with_context_sees_whole_utterances(refine):
    model = mixture_model(spread=0.5)
    features, grammar = sample(model, 20), Grammar(insertion_penalty=-2)
    strict = replace(model, emission=whole_utterances_only(model.emission, features))
    expected, actual = (refine(start, features, grammar, epochs=1) for start in (model, strict))
    np.testing.assert_allclose(actual.emission.means, expected.emission.means, atol=1e-5)


class OtherCodebooks(TiedCodebooks):
    """A subclass is trained through its pool, as any other model is."""


@pytest.mark.parametrize("refine", [train_segmental_lvq3, train_lvq2])
def test_codebooks_train_as_their_pool_does(refine):
    truth = mixture_model(spread=0.5)
    features, grammar = sample(truth, 20), Grammar(insertion_penalty=-2)
    start = as_codebooks(truth, features)
    other = replace(start, emission=OtherCodebooks(**asdict(start.emission)))
    actual, expected = (refine(m, features, grammar, epochs=1).emission for m in (start, other))
    assert np.abs(expected.means - start.emission.means).max() > 0.01
    np.testing.assert_allclose(actual.means, expected.means, atol=1e-4)
    np.testing.assert_allclose(actual.weights, expected.weights, atol=1e-4)
