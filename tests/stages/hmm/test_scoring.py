from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.hmm import scoring
from hmmlab.stages.hmm.gmm import GaussianMixtures
from hmmlab.stages.methods.streams.model import WeightedStreams
from tests.stages.search.cases import ContextScorer
from tests.stages.toys import plain_log_likelihoods, random_mixtures

RANDOM = np.random.default_rng(0)
FIRST, SECOND, THIRD = (random_mixtures(RANDOM, [4] * 3, 25) for _ in range(3))
BOTH = WeightedStreams((FIRST, SECOND), ((0, 25), (25, 50)), RANDOM.random((3, 2)), np.arange(3))
UTTERANCES = [RANDOM.normal(size=(length, 50)).astype("f4") for length in (9, 2, 30, 0, 11)]


@pytest.fixture
def scored(monkeypatch):
    """The number of frames in each call that scores a GMM, from an empty cache on."""
    calls, score = [], GaussianMixtures.log_likelihoods
    scoring.clear_score_cache()
    monkeypatch.setattr(scoring, "_BATCH_SCORES", 30)
    monkeypatch.setattr(
        GaussianMixtures, "log_likelihoods", lambda *a: calls.append(len(a[1])) or score(*a)
    )
    return calls


def all_scores(emission, utterances=UTTERANCES, states=None):
    batches = list(scoring.scored_batches(emission, utterances, states))
    assert [n for _, bounds in batches for n in np.diff(bounds)] == [*map(len, utterances)]
    return np.concatenate([scores for scores, _ in batches])


def by_numpy(emission, utterances=UTTERANCES):
    parts = emission.parts(np.concatenate(utterances))
    return (np.dstack([plain_log_likelihoods(*part) for part in parts]) * emission.weights).sum(2)


def test_systems_that_share_a_stream_score_it_once(scored):
    cold = all_scores(BOTH)
    assert scored == [11, 11, 30, 30, 11, 11]
    reweighted = replace(BOTH, weights=1 - BOTH.weights)
    np.testing.assert_allclose(all_scores(reweighted), by_numpy(reweighted), rtol=1e-5)
    alone = all_scores(replace(FIRST), [frames[:, :25] for frames in UTTERANCES])
    assert np.array_equal(all_scores(BOTH), cold) and len(scored) == 6
    scoring._caches.clear()
    assert np.array_equal(all_scores(FIRST, [frames[:, :25] for frames in UTTERANCES]), alone)
    assert not scoring._caches


def test_other_frames_models_or_states_are_scored_anew(scored):
    all_scores(BOTH)
    edited = [frames.copy() for frames in UTTERANCES]
    edited[2][0, 3] += 1
    np.testing.assert_allclose(all_scores(BOTH, edited), by_numpy(BOTH, edited), rtol=1e-5)
    assert scored[6:] == [30]
    for field in ("means", "variances", "weights"):
        other = BOTH.with_streams([FIRST, replace(SECOND, **{field: getattr(THIRD, field)})])
        np.testing.assert_allclose(all_scores(other), by_numpy(other), rtol=1e-5)
    for states in ([0, 1], [0, 2]):
        found = all_scores(BOTH, states=np.array(states))
        np.testing.assert_allclose(found, by_numpy(BOTH)[:, states], rtol=1e-5)
    assert len(scoring._caches) == scoring._CACHED_STREAMS


def test_a_plain_gmms_scores_are_kept_once_they_are_asked_for_again(scored):
    utterances = [frames[:, :25].copy() for frames in UTTERANCES]
    runs = [all_scores(FIRST, utterances) for _ in range(4)]
    assert scored == [11, 30, 11] * 2 and all(np.array_equal(run, runs[0]) for run in runs)
    utterances[2][0, 3] += 1
    for gmm in (FIRST, THIRD):
        expected = plain_log_likelihoods(gmm, np.concatenate(utterances))
        np.testing.assert_allclose(all_scores(gmm, utterances), expected, rtol=1e-5)
    assert scored[6:] == [30, 11, 30, 11]


def test_the_cache_is_bounded(scored, monkeypatch):
    monkeypatch.setattr(scoring, "_CACHED_BYTES", 2000)
    assert np.array_equal(all_scores(BOTH), all_scores(BOTH))
    for cache in scoring._caches.values():
        assert 0 < sum(map(scoring._size, cache._entries.values())) <= 2000


def test_a_scorer_that_reads_neighbouring_frames_gets_whole_utterances(scored):
    scorer, utterances = ContextScorer(FIRST), [frames[:, :25] for frames in UTTERANCES[:3]]
    expected = np.concatenate([*map(scorer.log_likelihoods, utterances)])
    assert np.array_equal(all_scores(scorer, utterances, np.arange(3)), expected)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_any_number_of_streams_is_weighted_as_by_numpy(scored, count):
    columns, weights = (
        ((0, 25), (25, 50), (10, 35))[:count],
        np.random.default_rng(1).random((3, 3)),
    )
    streams = (FIRST, SECOND, THIRD)[:count]
    emission = WeightedStreams(streams, columns, weights[:, :count], np.arange(3))
    np.testing.assert_allclose(all_scores(emission), by_numpy(emission), rtol=1e-5)
