from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.methods.streams import exponents
from hmmlab.stages.methods.streams.exponents import (
    balance_exponents,
    set_exponents,
    train_exponents,
)
from hmmlab.stages.methods.streams.initialization import separate_streams
from tests.stages.refinement.tasks import mixture_model, sample, viterbi_path, whole_utterances_only

GRAMMAR = Grammar(insertion_penalty=-2)


def task(count, noise=0.0):
    model = mixture_model(spread=1.2)
    features = sample(model, count, second_stream_noise=noise)
    return set_exponents(separate_streams(model, features), [0.5, 0.5]), features


def test_balanced_streams_add_equally_to_the_aligned_likelihood():
    model, features = task(10, noise=2)
    totals = np.zeros(2)
    for index in features.indices("train"):
        path = viterbi_path(model, features[index], features.utterances[index].words).states
        for s, (stream, part) in enumerate(model.emission.parts(features[index])):
            totals[s] += stream.log_likelihoods(part)[np.arange(len(path)), path].sum()
    weights = balance_exponents(model, features).emission.weights
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    np.testing.assert_allclose(weights[:, 0] * totals[0], weights[:, 1] * totals[1], rtol=1e-5)


def test_totals_of_different_signs_give_equal_exponents_and_a_note():
    model, features = task(10)
    first, second = model.emission.streams
    tiny = replace(second, means=second.means / 100, variances=second.variances / 1e4)
    model = replace(model, emission=replace(model.emission, streams=(first, tiny)))
    features = replace(features, values=features.values / np.float32([1, 1, 100, 100]))
    balanced = balance_exponents(model, features)
    assert (balanced.emission.weights == 0.5).all()
    assert "differ in sign" in balanced.notes[0]


def test_a_noisy_stream_loses_weight_from_any_start():
    model, features = task(150, noise=3)
    ends = [
        train_exponents(set_exponents(model, [start, 1 - start]), features, GRAMMAR, rate=3)
        for start in (0.05, 0.5, 0.95)
    ]
    actual = [end.emission.weights[0, 0] for end in ends]
    assert min(actual) > 0.7
    assert np.ptp(actual) < 0.03


@pytest.mark.parametrize(("tying", "distinct"), [("global", 1), ("unit", 4), ("state", 7)])
def test_tying_and_sums_hold_with_and_without_cached_scores(tying, distinct, monkeypatch):
    model, features = task(10, noise=1)
    model = set_exponents(model, [1, 1])
    fast = train_exponents(model, features, GRAMMAR, tying, rate=1).emission
    monkeypatch.setattr(exponents, "_MAX_CACHED_SCORES", 0)
    slow = train_exponents(model, features, GRAMMAR, tying, rate=1).emission
    np.testing.assert_allclose(fast.weights, slow.weights, atol=1e-4)
    np.testing.assert_allclose(fast.weights.sum(axis=1), 2)
    assert len(np.unique(fast.weights[:, 0])) == distinct
    assert fast.streams is model.emission.streams


def test_bad_exponents_are_named():
    model, features = task(2)
    with pytest.raises(ValueError, match="need 2 exponents"):
        set_exponents(model, [1])
    with pytest.raises(ValueError, match="above 0"):
        train_exponents(set_exponents(model, [1, 0]), features, GRAMMAR)
    with pytest.raises(ValueError, match="tying must be"):
        train_exponents(model, features, GRAMMAR, "word")


def test_streams_with_context_see_whole_utterances_and_get_the_same_exponents():
    model, features = task(20, noise=1)
    streams = (whole_utterances_only(stream, features) for stream in model.emission.streams)
    strict = replace(model, emission=model.emission.with_streams(streams))
    expected, actual = (
        train_exponents(balance_exponents(start, features), features, GRAMMAR, rate=1, batch=4)
        for start in (model, strict)
    )
    np.testing.assert_allclose(actual.emission.weights, expected.emission.weights, atol=1e-4)
