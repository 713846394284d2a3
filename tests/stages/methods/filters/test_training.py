from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter

from hmmlab.stages.features.deltas import Deltas, add_deltas
from hmmlab.stages.features.features import FrontEnd
from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.methods.filters.constraints import anchored, fixed_norm, fixed_norm_nearest
from hmmlab.stages.methods.filters.training import add_filters, train_filters
from hmmlab.stages.methods.filters.windows import stack_windows
from hmmlab.stages.methods.streams.initialization import separate_streams
from hmmlab.stages.methods.streams.ml_weights import train_stream_weights
from hmmlab.stages.monitor import watching_epochs
from hmmlab.stages.refinement.gpd import train_gpd
from hmmlab.stages.training.em import train
from hmmlab.stages.training.mix_up import grow_mixtures
from tests.stages.toys import features_of

SHAPES = ["scalar", "vector", "matrix"]


def two_words(scale=1.0):
    """They differ a little in how smoothly their features move."""
    random = np.random.default_rng(0)
    arrays = [
        scale * (3 + lfilter([1], [1, -pole], random.normal(size=(25, 2)), axis=0))
        for pole in [0.5, 0.8] * 20
    ]
    return features_of(arrays, ["a", "b"] * 20)


def conventional(statics, orders=1, mixtures=1, states=2, streams=False):
    deltas = add_deltas(statics, orders)
    model = grow_mixtures(flat_start(deltas, "words", states, 0), deltas, mixtures, epochs=2)
    if streams:
        model = separate_streams(model, deltas)
        weights = np.random.default_rng(0).uniform(0.5, 1.5, model.emission.weights.shape)
        model = replace(model, emission=replace(model.emission, weights=weights))
    return model, deltas


@pytest.mark.parametrize("streams", [False, True])
@pytest.mark.parametrize("orders", [1, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_ordinary_deltas_score_and_train_as_the_conventional_model(shape, orders, streams):
    model, deltas = conventional(two_words(), orders, mixtures=2, streams=streams)
    windows = stack_windows(two_words(), orders, back=3)
    filtered = add_filters(model, windows, shape)
    for _ in range(2):
        expected = model.emission.log_likelihoods(deltas.values)
        actual = filtered.emission.log_likelihoods(windows.values)
        np.testing.assert_allclose(actual, expected, rtol=1e-5, atol=1e-3)
        model, filtered = train(model, deltas, epochs=1), train(filtered, windows, epochs=1)


def test_each_constraints_solution_is_a_numerical_optimisers():
    random = np.random.default_rng(0)
    scatter, overall = (np.cov(random.normal(size=(5, 12))) for _ in range(2))
    delta = np.arange(-2, 3) / 10
    for solve, rule in (
        (fixed_norm, lambda w: w @ w - delta @ delta),
        (anchored, lambda w: (w - delta) @ overall @ delta),
    ):
        rules = {"type": "eq", "fun": rule}
        best = minimize(lambda w: w @ scatter @ w, delta, constraints=rules, tol=1e-14).x
        actual = solve(scatter, overall, delta)
        np.testing.assert_allclose(actual * np.sign(actual @ best), best, atol=1e-5)


@pytest.mark.parametrize("constraint", ["norm", "anchored"])
@pytest.mark.parametrize("shape", SHAPES)
def test_likelihood_never_falls_and_ends_above_that_of_fixed_deltas(shape, constraint):
    model, deltas = conventional(two_words(), orders=2, mixtures=2)
    windows = stack_windows(two_words(), 2)
    trained = train_filters(add_filters(model, windows, shape), windows, constraint, epochs=4)
    likelihoods = trained.history.log_likelihood.to_numpy()
    assert (np.diff(likelihoods[-4:]) > -1e-5).all()
    assert likelihoods[-1] > train(model, deltas, epochs=4).epochs[-1].measures["log_likelihood"]


def test_the_norm_constraint_finds_the_filter_that_cancels_a_known_oscillation():
    random, times = np.random.default_rng(0), np.arange(400)[:, None]
    arrays = [np.sin([0.5, 1.2] * times + random.uniform(0, 6, 2)) for _ in range(4)]
    statics = features_of(arrays, ["a"] * 4)
    deltas, windows = add_deltas(statics, 1, 1), stack_windows(statics, 1, 1, 1, 1)
    model = add_filters(flat_start(deltas, "words", 1, 0), windows)
    taps = train_filters(model, windows, "norm", epochs=1).emission.filters[0, 0]
    np.testing.assert_allclose((taps**2).sum(axis=1), 0.5)
    expected = [[1, -2 * np.cos(frequency), 1] for frequency in (0.5, 1.2)]
    np.testing.assert_allclose(taps / taps[:, :1], expected, atol=0.02)


@pytest.mark.parametrize("shape", SHAPES)
def test_an_update_fits_the_gaussians_to_the_new_outputs_and_keeps_the_anchor(shape):
    model, deltas = conventional(two_words(), states=1)
    windows = stack_windows(two_words())
    emission = train_filters(add_filters(model, windows, shape), windows, epochs=1).emission
    outputs = (emission.windows(windows.values) * emission.filters[0]).sum(axis=-1)[:, 0]
    of_word = outputs.reshape(20, 2, 25, 2)[:, 0].reshape(-1, 2)
    np.testing.assert_allclose(emission.mixtures.means[0, 2:], of_word.mean(axis=0), atol=1e-4)
    np.testing.assert_allclose(emission.mixtures.variances[0, 2:], of_word.var(axis=0), rtol=1e-4)
    ordinary = deltas.values[:, 2:] - deltas.values[:, 2:].mean(axis=0)
    kept = (outputs * ordinary).mean(axis=0) / ordinary.var(axis=0)
    np.testing.assert_allclose(kept.mean() if shape == "scalar" else kept, 1, rtol=1e-4)


def test_a_strong_prior_keeps_the_ordinary_delta():
    windows = stack_windows(two_words())
    model = add_filters(conventional(two_words())[0], windows, "matrix")
    free, held = (train_filters(model, windows, epochs=1, prior=p).emission for p in (0, 1e9))
    assert np.abs(free.filters - model.emission.filters).max() > 0.01
    np.testing.assert_allclose(held.filters, model.emission.filters, atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_descent_on_filters_lowers_the_loss_whatever_the_features_units(shape):
    losses = []
    for scale in (1, 100):
        windows = stack_windows(two_words(scale))
        model = add_filters(conventional(two_words(scale))[0], windows, shape)
        trained = train_gpd(model, windows, make_grammar(windows), {"filters": 0.5}, 3, slope=4)
        losses.append(trained.history.loss.to_numpy()[-3:])
    assert losses[0][-1] < losses[0][0]
    np.testing.assert_allclose(losses[0], losses[1], atol=1e-3)


def test_stream_weights_and_descent_apply_to_filtered_streams():
    windows = stack_windows(two_words(0.01), 2)
    start = add_filters(conventional(two_words(0.01), 2, streams=True)[0], windows)
    model = train_stream_weights(train_filters(start, windows, epochs=1), windows, epochs=1)
    assert model.epochs[-1].measures["states_with_equal_weights"] == 0
    rates = dict.fromkeys(["means", "variances", "exponents", "filters"], 0.1)
    after = train_gpd(model, windows, make_grammar(windows, "loop"), rates, epochs=1).emission
    before = model.emission.parameters(rates)
    assert {"1.filters", "2.filters", "exponents"} < before.keys()
    assert all((value != before[name]).any() for name, value in after.parameters(rates).items())


@pytest.mark.parametrize("constraint", ["norm", "anchored"])
def test_a_constant_feature_and_a_word_of_one_short_token_stay_finite(constraint):
    arrays = [np.c_[frames[:, 0], np.full(25, 7.0)] for frames in two_words()]
    statics = features_of([*arrays, arrays[0][:2]], ["a", "b"] * 20 + ["c"])
    windows = stack_windows(statics)
    model = train_filters(add_filters(conventional(statics)[0], windows), windows, constraint, 2)
    model = train_gpd(model, windows, make_grammar(windows), {"filters": 0.1}, epochs=1)
    assert np.isfinite(model.emission.log_likelihoods(windows.values)).all()


def test_misuse_is_named():
    model, deltas = conventional(two_words(), orders=2)
    windows = stack_windows(two_words(), 2)
    wider = replace(model, front_end=FrontEnd(8000, 100, (Deltas(2, 3),)))
    for call, message in (
        (lambda: add_filters(wider, windows), "window is 3, not 2"),
        (lambda: add_filters(model, deltas), "stack_windows"),
        (lambda: add_filters(model, stack_windows(two_words(), 1)), "1 orders of deltas"),
        (lambda: add_filters(model, stack_windows(two_words(), 3)), "3 orders of deltas"),
        (lambda: add_filters(model, windows, "tensor"), "shape must be"),
        (lambda: add_filters(add_filters(model, windows), windows), "cannot be given filters"),
        (lambda: train_filters(model, windows), "add_filters first"),
        (lambda: train_filters(add_filters(model, windows), windows, prior=-1), "prior"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def test_the_monitor_gets_each_epoch_once():
    model, deltas = conventional(two_words(), streams=True)
    windows, epochs = stack_windows(two_words()), []
    with watching_epochs(lambda epoch, _: epochs.append(epoch - len(model.epochs))):
        train_filters(add_filters(model, windows), windows, epochs=2)
        train_stream_weights(model, deltas, epochs=2)
    assert epochs == [1, 2, 1, 2]


@pytest.mark.parametrize("has_deltas", [False, True])
def test_the_step_alone_knows_its_streams(has_deltas):
    features = add_deltas(two_words()) if has_deltas else two_words()
    stacked = stack_windows(features, orders=2, has_deltas=has_deltas)
    assert stacked.windows.streams(stacked.dimensions) == stacked.streams == (2, 10, 10)


def test_the_nearest_root_is_the_eigenvector_that_was_planted_beside_the_delta():
    random, delta = np.random.default_rng(0), np.array([[-2.0, -1, 0, 1, 2]]) / 10
    planted = delta + random.normal(0, 0.03, (6, 1, 5))
    others = random.normal(size=(6, 1, 5, 4))
    bases = np.linalg.qr(np.concatenate([planted[..., None], others], axis=-1))[0]
    values = random.uniform(0.1, 10, (6, 1, 1, 5))
    roots = fixed_norm_nearest((bases * values) @ bases.swapaxes(-1, -2), np.eye(5), delta)
    scales = np.linalg.norm(delta) / np.linalg.norm(planted, axis=-1, keepdims=True)
    np.testing.assert_allclose(roots, planted * scales, atol=1e-9)
