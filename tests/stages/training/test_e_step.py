"""What the E-step asks of an emission model, and what it gives one that uses context."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from hmmlab.stages.hmm.emission import UpdateOptions
from hmmlab.stages.hmm.gmm import GaussianMixtures
from hmmlab.stages.initialization.segmentation import segment
from hmmlab.stages.search.align import align_split
from hmmlab.stages.training.aligned import Schedule, train_aligned
from hmmlab.stages.training.e_step import training_shards
from hmmlab.stages.training.em import em_pass, train
from hmmlab.stages.training.mix_up import grow_mixtures
from tests.stages.toys import features_of, random_model, speak


def with_previous(frames):
    return frames + 0.5 * np.roll(frames, 1, axis=0)


@dataclass(frozen=True)
class ContextScorer:
    """Scores each frame together with its neighbour, and refuses all but whole utterances."""

    gmm: GaussianMixtures
    utterances: frozenset[bytes]

    def inputs(self, frames):
        assert frames.tobytes() in self.utterances
        return with_previous(frames)

    def log_likelihoods(self, frames, states=None):
        return self.gmm.log_likelihoods(self.inputs(frames), states)


class TrainableContextScorer(ContextScorer):
    def new_statistics(self):
        return self.gmm.new_statistics()

    def accumulate(self, statistics, frames, occupancy):
        self.gmm.accumulate(statistics, self.inputs(frames), occupancy)

    def reestimated(self, statistics, options):
        return replace(self, gmm=self.gmm.reestimated(statistics, options))


def task(scorer):
    """A model with `scorer` and its features, and a plain GMM-HMM on features that match them."""
    random = np.random.default_rng(0)
    plain, texts = random_model(random, spread=3), ["xy", "yx", "xyx" * 5] * 8
    features = features_of([speak(plain, words, random) for words in texts], texts)
    emission = scorer(plain.emission, frozenset(frames.tobytes() for frames in features))
    transformed = features.with_arrays(map(with_previous, features))
    return (replace(plain, emission=emission), features), (plain, transformed)


TRAINERS = {
    "baum_welch": lambda model, x: train(model, x, epochs=2),
    "viterbi": lambda model, x: train(model, x, "viterbi", epochs=2),
    "mix_up": lambda model, x: grow_mixtures(model, x, 1, epochs=2),
    "fixed_alignment": lambda model, x: train(model, x, alignment=align_split(model, x)),
    "realigned": lambda m, x: train_aligned(m, x, align_split(m, x), None, Schedule(2, 2)).model,
}


@pytest.mark.parametrize("trainer", TRAINERS)
def test_a_scorer_with_context_is_trained_on_whole_utterances(trainer):
    actual, expected = (TRAINERS[trainer](*pair) for pair in task(TrainableContextScorer))
    assert actual.emission.gmm.means == pytest.approx(expected.emission.means, abs=1e-3)
    assert actual.self_loop_prob == pytest.approx(expected.self_loop_prob, abs=1e-3)
    fits = [model.history.log_likelihood.to_numpy() for model in (actual, expected)]
    assert fits[0] == pytest.approx(fits[1], abs=1e-3)


def test_a_scorer_with_context_segments_whole_utterances():
    actual, expected = (segment(*pair).states for pair in task(ContextScorer))
    assert (actual == expected).all()


def test_cached_batches_are_not_reused_for_a_scorer_with_context():
    (model, features), (plain, _) = task(TrainableContextScorer)
    shards = training_shards(model.topology, features, beam=None)
    em_pass(plain, shards, "viterbi", UpdateOptions())
    assert em_pass(model, shards, "viterbi", UpdateOptions())[0].epochs


@pytest.mark.parametrize("trainer", TRAINERS)
def test_a_mere_scorer_is_told_what_it_lacks(trainer):
    with pytest.raises(ValueError, match="accumulate, new_statistics, reestimated, which Context"):
        TRAINERS[trainer](*task(ContextScorer)[0])
