from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.decoding.decode import decode
from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.hmm.topology import Topology
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.initialization.kmeans import init_kmeans
from hmmlab.stages.initialization.segmentation import segment, segment_evenly
from hmmlab.stages.training.em import train
from hmmlab.stages.training.mix_up import grow_mixtures
from tests.stages.toys import features_of, random_model, speak

WORDS = Topology(("x", "y"), (2, 2), {"x": (("x",),), "y": (("y",),)})


def sample_speech(mixtures=1, count=600):
    random = np.random.default_rng(1)
    truth = random_model(random, WORDS, 4, mixtures, spread=4)
    transcripts = [random.choice(["x", "y"], random.integers(1, 4)).tolist() for _ in range(count)]
    return truth, [speak(truth, words, random) for words in transcripts], transcripts


@pytest.mark.parametrize("method", ["baum_welch", "viterbi"])
def test_training_recovers_a_known_model_with_a_rising_likelihood(method):
    truth, arrays, transcripts = sample_speech()
    features = features_of(arrays, transcripts)
    start = flat_start(features, states=2, silence_states=0)
    model = train(
        init_kmeans(start, features, segment_evenly(start, features)), features, method, 8
    )
    np.testing.assert_allclose(model.emission.means, truth.emission.means, atol=0.15)
    np.testing.assert_allclose(model.emission.variances, truth.emission.variances, rtol=0.2)
    np.testing.assert_allclose(model.self_loop_prob, truth.self_loop_prob, atol=0.05)
    assert (np.diff(model.history.log_likelihood) > -1e-5).all()
    assert model.notes == ()


def test_splitting_and_kmeans_both_reach_the_true_mixtures_likelihood():
    truth, arrays, transcripts = sample_speech(mixtures=2)
    features = features_of(arrays, transcripts)
    target = train(truth, features, epochs=1).history.log_likelihood.iloc[0]
    clustered = init_kmeans(truth, features, segment(truth, features), mixtures=2)
    single = init_kmeans(truth, features, segment(truth, features))
    for model in (train(clustered, features), grow_mixtures(single, features, 2, epochs=12)):
        assert np.diff(model.emission.first).tolist() == [2, 2, 2, 2]
        assert model.history.log_likelihood.iloc[-1] == pytest.approx(target, abs=0.03)


def test_mixtures_grow_to_any_count():
    _, arrays, transcripts = sample_speech(count=40)
    features = features_of(arrays, transcripts)
    model = grow_mixtures(
        flat_start(features, states=1, silence_states=1), features, 3, 5, epochs=1
    )
    assert np.diff(model.emission.first).tolist() == [3, 3, 5]


def test_a_constant_feature_changes_no_decision():
    _, arrays, transcripts = sample_speech(count=60)
    tables = []
    for frames in (arrays, [np.insert(array, 0, 7.3, axis=1) for array in arrays]):
        features = features_of(frames, transcripts, ["train", "train", "test"] * 20)
        model = train(flat_start(features, states=2, silence_states=0), features)
        tables.append(decode(model, features, make_grammar(features)))
    assert tables[0].hypothesis.tolist() == tables[1].hypothesis.tolist()


def test_short_utterances_are_named_in_training_and_count_as_errors_in_testing():
    truth, arrays, transcripts = sample_speech(count=20)
    arrays += [arrays[0][:1], arrays[0][:0], arrays[0][:1], arrays[0][:0]]
    features = features_of(arrays, transcripts + [["x", "y"]] * 4, ["train"] * 22 + ["test"] * 2)
    model = train(truth, features)
    assert "Skipped 2" in model.notes[0]
    assert "u20, u21" in model.notes[0]
    assert decode(model, features, make_grammar(features)).deletions.tolist() == [2, 2]


def test_a_word_without_frames_keeps_its_states():
    truth, arrays, transcripts = sample_speech(count=100)
    kept = [i for i, words in enumerate(transcripts) if "y" not in words]
    model = train(truth, features_of([arrays[i] for i in kept], [transcripts[i] for i in kept]))
    assert (model.emission.means[2:] == truth.emission.means[2:]).all()
    assert (model.self_loop_prob[2:] == truth.self_loop_prob[2:]).all()
    assert "States of y got no frames" in model.notes[0]


def test_nan_in_the_features_names_the_utterance():
    truth, arrays, transcripts = sample_speech(count=20)
    arrays[7][1, 2] = np.nan
    features = features_of(arrays, transcripts)
    with pytest.raises(ValueError, match="u7"):
        flat_start(features)
    for method in ("baum_welch", "viterbi"):
        with pytest.raises(ValueError, match="u7"):
            train(truth, features, method)


def test_a_falling_likelihood_is_noted():
    truth, arrays, transcripts = sample_speech(count=50)
    floored = replace(truth.emission, variance_floor=np.full(4, 50.0))
    model = train(replace(truth, emission=floored), features_of(arrays, transcripts))
    assert "fell" in model.notes[0]
