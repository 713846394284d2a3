"""Cutting the training set into shards, or searching it within a beam, changes only rounding."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.corpora import dataset
from hmmlab.stages.hmm import gmm_kernels
from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.hmm.gmm import GaussianMixtures
from hmmlab.stages.lanes import aligned_zeros
from hmmlab.stages.monitor import track_progress, watching_progress
from hmmlab.stages.parallel import balanced_slices
from hmmlab.stages.search.align import align_split
from hmmlab.stages.training import tree_kernels
from hmmlab.stages.training.aligned import Schedule
from hmmlab.stages.training.e_step import training_shards
from hmmlab.stages.training.em import train
from hmmlab.stages.training.lda_mllt import train_lda_mllt
from hmmlab.stages.training.questions import cluster_log_likelihood
from hmmlab.stages.training.triphones import ModelSize
from tests.stages.toys import (
    features_of,
    plain_gaussian_scores,
    plain_log_likelihoods,
    random_mixtures,
    random_model,
    speak,
)


@pytest.fixture(scope="module")
def task():
    random = np.random.default_rng(0)
    model = random_model(random, dimensions=3, mixtures=2, spread=3)
    texts = ["".join(random.choice(["x", "y"], 18)) for _ in range(30)]
    return model, features_of([speak(model, words, random) for words in texts], texts)


def assert_close(one, other, tolerance=1e-3):
    for name in ("means", "variances", "weights"):
        assert getattr(one.emission, name) == pytest.approx(
            getattr(other.emission, name), abs=tolerance
        )
    assert one.stay == pytest.approx(other.stay, abs=tolerance)
    fits = [own.history.log_likelihood.to_numpy() for own in (one, other)]
    assert fits[0] == pytest.approx(fits[1], abs=tolerance)


@pytest.mark.parametrize("method", ["baum_welch", "viterbi"])
@pytest.mark.parametrize(("seconds", "beam"), [(2600, 120), (5, 120), (5, None)])
def test_a_pass_equals_the_exact_one_over_the_whole_set(task, monkeypatch, method, seconds, beam):
    exact = train(*task, method, epochs=2, beam=None)
    monkeypatch.setattr(dataset, "SHARD_SECONDS", seconds)
    monkeypatch.setattr("hmmlab.stages.training.accumulation._MAX_RESULTS", 3)
    lessons = training_shards(task[0].topology, task[1], beam).shards
    assert (len(lessons) > 1) == (seconds == 5) and lessons[0].beam == beam
    assert_close(train(*task, method, epochs=2, beam=beam), exact)


def test_no_utterance_is_lost_to_the_beam(task):
    model, features = task
    hurried = features.with_arrays([frames[:45] for frames in features])
    fits = [
        train(model, hurried, epochs=1, beam=beam).history.log_likelihood[0]
        for beam in (1e-3, None)
    ]
    assert fits[0] == pytest.approx(fits[1], abs=1e-3)
    with pytest.raises(ValueError, match="beam must be positive"):
        train(model, features, beam=0)


def test_trees_and_projections_do_not_depend_on_the_shards(task, monkeypatch):
    model, features = task

    def trained():
        own = align_split(model, features), ModelSize(5, 5), Schedule(1, 3)
        return train_lda_mllt(model, features, *own, splice=1, dimensions=2)

    whole = trained()
    monkeypatch.setattr(dataset, "SHARD_SECONDS", 5)
    cut = trained()
    assert cut.projection.matrix == pytest.approx(whole.projection.matrix, abs=1e-4)
    assert (cut.alignment.visits == whole.alignment.visits).all()
    assert_close(cut.model, whole.model)


@dataclass(frozen=True)
class Listing(GaussianMixtures):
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
    own = replace(
        model, emission=Listing(*(getattr(model.emission, f) for f in Listing.__match_args__))
    )
    assert_close(train(own, features, epochs=1), train(model, features, epochs=1))


@given(st.lists(st.integers(0, 50), min_size=1, max_size=60), st.integers(1, 400))
def test_runs_hold_each_item_once_and_little_more_than_asked(sizes, most):
    runs = balanced_slices(sizes, most)
    assert [place for run in runs for place in range(run.start, run.stop)] == [*range(len(sizes))]
    assert all(run.start < run.stop and sum(sizes[run]) <= most + max(sizes) for run in runs)


def test_the_time_left_follows_from_the_share_that_is_done(monkeypatch):
    clock, said = [0.0], []
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    with watching_progress(lambda *own: said.append(own)):
        for cost in track_progress([2, 6], "pass", [2, 6]):
            for _ in track_progress("ab", "shard"):
                clock[0] += cost / 2
    assert said[0] == ("pass 1 of 2", None)
    assert said[-1] == ("pass 2 of 2, shard 2 of 2", pytest.approx(3))


@pytest.mark.parametrize("dimensions", [3, 16, 39])
def test_the_mixtures_kernels_agree_with_numpy(dimensions):
    random = np.random.default_rng(dimensions)
    mixtures = random_mixtures(random, [1, 5, 9, 2], dimensions, spread=0.4)
    frames = random.normal(size=(70, dimensions)).astype(np.float32)
    own = Occupancy(random.integers(70, size=150), random.integers(4, size=150), random.random(150))
    likelihoods = plain_log_likelihoods(mixtures, frames)[own.frames, own.states]
    shares = np.exp(plain_gaussian_scores(mixtures, frames)[own.frames] - likelihoods[:, None])
    shares *= mixtures.state_of_gaussian == own.states[:, None]
    assert (mixtures.best_gaussians(frames[own.frames], own.states) == shares.argmax(axis=1)).all()

    statistics, again = mixtures.new_statistics(), mixtures.new_statistics()
    total = mixtures.accumulate_scored(statistics, frames, own)
    assert total == pytest.approx(own.weights @ likelihoods, rel=1e-5)
    gaps = frames[own.frames, None] - mixtures.means
    for power, found in enumerate(mixtures.centered_statistics(statistics)):
        expected = np.einsum("t,tg,tgd->gd", own.weights, shares, gaps**power)
        assert found == pytest.approx(expected[:, : found.shape[1]], abs=5e-3)
    centre, table, first, _ = mixtures.kernel_args()
    expanded = gmm_kernels.expand(frames, centre, table.shape[1])
    gmm_kernels.add_statistics(again, expanded, table, first, *own, aligned_zeros(13))
    assert again == pytest.approx(statistics)


def test_the_best_split_is_the_best_of_all_that_numpy_tries():
    random = np.random.default_rng(0)
    frames, owners = random.normal(size=(900, 11)), random.integers(40, size=900)
    contexts, questions = random.integers(9, size=(40, 3)), random.random((25, 9)) < 0.4
    moments, floor, rows = np.zeros((40, 23)), np.full(11, 0.9), np.arange(3, 40)
    tree_kernels.add_moments(moments, owners, frames, np.arange(900))
    assert moments == pytest.approx(np.eye(40)[owners].T @ np.c_[np.ones(900), frames, frames**2])
    gains = {}
    for side, question in np.ndindex(3, 25):
        yes = questions[question, contexts[rows, side]]
        parts = np.array([moments[rows[own]].sum(axis=0) for own in (yes, ~yes)])
        if parts[:, 0].min() >= 200:
            gains[side, question] = cluster_log_likelihood(
                parts, floor
            ).sum() - cluster_log_likelihood(parts.sum(axis=0), floor)
    gain, *chosen = tree_kernels.best_split(rows, contexts, moments, questions, floor, 200.0)
    assert [gain, gains[tuple(chosen)]] == pytest.approx([max(gains.values())] * 2, abs=1e-3)
