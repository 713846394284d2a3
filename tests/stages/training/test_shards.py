"""Cutting the training set into shards, or searching it within a beam, changes only rounding."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.corpora import dataset
from hmmlab.stages.hmm.gmm import GaussianMixtures
from hmmlab.stages.monitor import track_progress, watching_progress
from hmmlab.stages.parallel import balanced_slices
from hmmlab.stages.search.align import align_split
from hmmlab.stages.training.aligned import Schedule
from hmmlab.stages.training.e_step import training_shards
from hmmlab.stages.training.em import train
from hmmlab.stages.training.lda_mllt import train_lda_mllt
from hmmlab.stages.training.triphones import ModelSize
from tests.stages.toys import (
    features_of,
    random_model,
    speak,
)


@pytest.fixture(scope="module")
def task():
    random = np.random.default_rng(0)
    model = random_model(random, dimensions=3, mixtures=2, spread=3)
    texts = ["".join(random.choice(["x", "y"], 18)) for _ in range(30)]
    return model, features_of([speak(model, words, random) for words in texts], texts)


def assert_close(first, second, tolerance=1e-3):
    for name in ("means", "variances", "weights"):
        assert getattr(first.emission, name) == pytest.approx(
            getattr(second.emission, name), abs=tolerance
        )
    assert first.self_loop_prob == pytest.approx(second.self_loop_prob, abs=tolerance)
    fits = [model.history.log_likelihood.to_numpy() for model in (first, second)]
    assert fits[0] == pytest.approx(fits[1], abs=tolerance)


@pytest.mark.parametrize("method", ["baum_welch", "viterbi"])
@pytest.mark.parametrize(("seconds", "beam"), [(2600, 120), (5, 120), (5, None)])
def test_a_pass_equals_the_exact_one_over_the_whole_set(task, monkeypatch, method, seconds, beam):
    exact = train(*task, method, epochs=2, beam=None)
    monkeypatch.setattr(dataset, "SHARD_SECONDS", seconds)
    monkeypatch.setattr("hmmlab.stages.training.accumulation._MAX_RESULTS", 3)
    shards = training_shards(task[0].topology, task[1], beam).shards
    assert (len(shards) > 1) == (seconds == 5) and shards[0].beam == beam
    assert_close(train(*task, method, epochs=2, beam=beam), exact)


def test_no_utterance_is_lost_to_the_beam(task):
    model, features = task
    truncated = features.with_arrays([frames[:45] for frames in features])
    fits = [
        train(model, truncated, epochs=1, beam=beam).history.log_likelihood[0]
        for beam in (1e-3, None)
    ]
    assert fits[0] == pytest.approx(fits[1], abs=1e-3)
    with pytest.raises(ValueError, match="beam must be positive"):
        train(model, features, beam=0)


def test_trees_and_projections_do_not_depend_on_the_shards(task, monkeypatch):
    model, features = task

    def trained():
        arguments = align_split(model, features), ModelSize(5, 5), Schedule(1, 3)
        return train_lda_mllt(model, features, *arguments, splice=1, dimensions=2)

    whole = trained()
    monkeypatch.setattr(dataset, "SHARD_SECONDS", 5)
    cut = trained()
    assert cut.projection.matrix == pytest.approx(whole.projection.matrix, abs=1e-4)
    assert (cut.alignment.visits == whole.alignment.visits).all()
    assert_close(cut.model, whole.model)


@dataclass(frozen=True)
class ListStatistics(GaussianMixtures):
    """Its statistics are a list that grows, so they cannot be added up."""

    def new_statistics(self):
        return []

    def accumulate(self, statistics, frames, occupancy):
        statistics.append(super().new_statistics())
        super().accumulate(statistics[-1], frames, occupancy)

    def reestimated(self, statistics, options):
        return super().reestimated(sum(statistics), options)


def test_statistics_of_an_unknown_kind_get_every_shard(task, monkeypatch):
    model, features = task
    monkeypatch.setattr(dataset, "SHARD_SECONDS", 5)
    custom = replace(
        model,
        emission=ListStatistics(
            *(getattr(model.emission, f) for f in ListStatistics.__match_args__)
        ),
    )
    assert_close(train(custom, features, epochs=1), train(model, features, epochs=1))


@given(st.lists(st.integers(0, 50), min_size=1, max_size=60), st.integers(1, 400))
def test_runs_hold_each_item_once_and_little_more_than_asked(sizes, max_size):
    runs = balanced_slices(sizes, max_size)
    assert [place for run in runs for place in range(run.start, run.stop)] == [*range(len(sizes))]
    assert all(run.start < run.stop and sum(sizes[run]) <= max_size + max(sizes) for run in runs)


def test_the_time_left_follows_from_the_share_that_is_done(monkeypatch):
    clock, reports = [0.0], []
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    with watching_progress(lambda *report: reports.append(report)):
        for cost in track_progress([2, 6], "pass", [2, 6]):
            for _ in track_progress("ab", "shard"):
                clock[0] += cost / 2
    assert reports[0] == ("pass 1 of 2", None)
    assert reports[-1] == ("pass 2 of 2, shard 2 of 2", pytest.approx(3))
