from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.graph.training_graphs import compile_training_graph
from hmmlab.stages.methods.streams.initialization import separate_streams
from hmmlab.stages.methods.streams.lockstep import lockstep_e_step
from hmmlab.stages.methods.streams.ml_weights import train_stream_weights
from hmmlab.stages.methods.streams.model import WeightedStreams
from hmmlab.stages.search.trellis import forward_backward
from tests.stages.toys import features_of, plain_log_likelihoods, random_model, speak


def weighted_task(seed, repeats=19):
    random = np.random.default_rng(seed)
    model = random_model(random, dimensions=17, spread=0.5)
    transcripts = [["x"], ["y", "x"]] * repeats
    arrays = [speak(model, words, random) for words in transcripts]
    features = features_of(arrays, transcripts, streams=(6, 11))
    model = separate_streams(model, features)
    weights = random.uniform(0.9, 1.1, model.emission.weights.shape)
    return replace(model, emission=replace(model.emission, weights=weights)), features


def e_step(model, features):
    return lockstep_e_step(model, features.shard(range(len(features))), {})


@pytest.mark.parametrize("seed", range(4))
def test_the_moments_are_those_of_one_utterance_at_a_time(seed):
    model, features = weighted_task(seed)
    streams, states = model.emission, model.topology.states
    posteriors, exits, total = [], 0, 0
    for index, utterance in enumerate(features.utterances):
        parts = [plain_log_likelihoods(*part) for part in streams.parts(features[index])]
        scores = np.einsum("its,si->ts", parts, streams.weights)
        graph, bounds = compile_training_graph(model.topology, utterance.words), [0, len(scores)]
        found = forward_backward(
            scores[:, graph.states], np.array(bounds), graph, model.log_transitions
        )
        posteriors.append(np.zeros((len(scores), states)))
        np.add.at(posteriors[-1], found.occupancy[:2], found.occupancy.weights)
        exits, total = exits + found.exits, total + found.log_likelihoods[0]
    weights, frames = np.concatenate(posteriors), np.asarray(features.values, float)
    means = weights.T @ frames / weights.sum(axis=0)[:, None]
    scatters = np.einsum("ts,tsk->sk", weights, (frames[:, None] - means) ** 2)

    moments, actual_exits, actual_total = e_step(model, features)
    for actual, expected in zip(moments, (weights.sum(axis=0), means, scatters), strict=True):
        np.testing.assert_allclose(actual, expected, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(actual_exits, exits, rtol=1e-3)
    assert actual_total == pytest.approx(total, rel=1e-5)


def test_training_gives_the_model_that_the_general_e_step_does(monkeypatch):
    model, features = weighted_task(0)
    with monkeypatch.context() as patch:
        patch.setattr(WeightedStreams, "stream_totals", None)  # only the general one needs it
        fast = train_stream_weights(model, features, epochs=2)
    monkeypatch.delattr(WeightedStreams, "accumulate_shard")
    general = train_stream_weights(model, features, epochs=2)
    np.testing.assert_allclose(fast.self_loop_prob, general.self_loop_prob, atol=1e-4)
    for ours, theirs in zip(fast.emission.streams, general.emission.streams, strict=True):
        np.testing.assert_allclose(ours.means, theirs.means, atol=1e-3)
        np.testing.assert_allclose(ours.variances, theirs.variances, rtol=1e-3)


def test_rare_transcripts_are_left_to_the_general_e_step():
    assert e_step(*weighted_task(0, repeats=2)) is None


def test_an_utterance_without_a_finite_likelihood_is_named():
    model, features = weighted_task(0)
    features[3][1, 0] = np.nan
    with pytest.raises(ValueError, match="utterance u3 has no finite likelihood"):
        train_stream_weights(model, features)
