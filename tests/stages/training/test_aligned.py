import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hmmlab.stages.methods.streams.initialization import separate_streams
from hmmlab.stages.methods.streams.ml_weights import train_stream_weights
from hmmlab.stages.training.aligned import (
    AlignedTraining,
    Schedule,
    allocate_gaussians,
    train_aligned,
    without_held_out_end,
)
from hmmlab.stages.training.build_tree import tie_states
from hmmlab.stages.training.em import train
from hmmlab.stages.training.history import last_trainer_history
from hmmlab.stages.training.resize import resize_gmms, with_model_size
from tests.stages.toys import random_model
from tests.stages.training.toys import TOPOLOGY, aligned_speech


def test_gaussians_are_shared_by_occupancy():
    sizes = allocate_gaussians(np.array([0, 45, 1000, 16_000]), 33)
    assert sizes.tolist() == [1, 2, 10, 20]


def test_aligned_training_raises_the_likelihood_and_learns_durations():
    random = np.random.default_rng(2)
    features, alignment = aligned_speech(random, ["pat", "tam", "map", "nan"] * 20)
    initial = tie_states(random_model(random, TOPOLOGY), features, alignment, 5)
    model = train_aligned(initial, features, alignment, 12, Schedule(2, 10, 0)).model
    assert model.history.log_likelihood.iloc[-1] > model.history.log_likelihood.iloc[0] + 0.02
    assert (
        model.self_loop_prob == pytest.approx(0.9, abs=0.01)
        and 10 <= len(model.emission.weights) <= 12
    )


def test_trainers_on_a_given_alignment_equal_those_that_find_the_same_one():
    random = np.random.default_rng(0)
    features, alignment = aligned_speech(random, ["pam", "tan", "map", "nat"] * 10)
    features = replace(features, values=features.values / 100, streams=(1, 1))
    model = tie_states(random_model(random, TOPOLOGY), features, alignment, states=6)
    model = replace(model, emission=replace(model.emission, means=model.emission.means + 0.002))
    searched, given = (train(model, features, epochs=1, alignment=a) for a in (None, alignment))
    assert given.emission.means == pytest.approx(searched.emission.means, abs=1e-5)
    assert given.self_loop_prob == pytest.approx(0.9)
    streams = separate_streams(given, features)
    searched, given = (
        train_stream_weights(streams, features, alignment=a).emission for a in (None, alignment)
    )
    assert (
        given.weights == pytest.approx(searched.weights, abs=1e-4) and given.weights.std() > 0.005
    )


def test_features_are_freed_before_the_next_ones_are_computed():
    random = np.random.default_rng(0)
    features, alignment = aligned_speech(random, ["pam", "tan"] * 5)
    model = tie_states(random_model(random, TOPOLOGY), features, alignment, states=6)
    copy = replace(features, values=features.values.copy())
    training = AlignedTraining(model, copy, alignment, None, Schedule(2, 1))
    values, freed = weakref.ref(copy.values), []
    del copy
    for _ in training:
        training.recompute_features(lambda: freed.append(values() is None) or features)
    assert freed == [True, True] and training.shards[0].frames.values is features.values


def test_only_held_out_utterances_at_the_end_are_dropped():
    features, alignment = aligned_speech(np.random.default_rng(0), ["pam", "tan"] * 2)
    splits = zip(features.utterances, ["train", "dev", "train", "dev"], strict=True)
    features = replace(features, utterances=tuple(replace(u, split=name) for u, name in splits))
    kept = without_held_out_end(features, alignment.take([0]))
    assert len(kept) == 3 and np.array_equal(kept.values, features.values[: features.bounds[3]])
    assert len(without_held_out_end(features, alignment)) == 4


def test_a_resized_model_has_so_many_gaussians_and_one_a_state_is_the_frames_own():
    random = np.random.default_rng(2)
    features, alignment = aligned_speech(random, ["pat", "tam", "map", "nan"] * 20)
    initial = tie_states(random_model(random, TOPOLOGY), features, alignment, 5)
    model = train_aligned(initial, features, alignment, 12, Schedule(1, 6)).model
    count, frames = len(model.emission.weights), len(features.values)
    small, large = (resize_gmms(model, features, alignment, factor) for factor in (0.01, 2))
    assert 2 * count - 2 <= len(large.emission.weights) <= 2 * count
    assert large.topology is model.topology
    expected = train(initial, features, epochs=1, alignment=alignment).emission.means
    assert small.emission.means == pytest.approx(expected, abs=1e-4)
    (row,) = with_model_size(pd.DataFrame({"id": ["u"]}), small, alignment).itertuples()
    assert row.gaussians == initial.topology.states
    assert row.frames_per_gaussian == pytest.approx(frames / row.gaussians, rel=0.05)
    refined = train(small, features, epochs=2)
    assert last_trainer_history(refined)[["trainer", "epoch"]].to_numpy().tolist() == [
        ["baum_welch", 1],
        ["baum_welch", 2],
    ]
