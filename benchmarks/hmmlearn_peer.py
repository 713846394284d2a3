"""Times one pass of hmmlearn over isolated words. It has no embedded training."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from .timing import Timing, best_time


def installed():
    """Tell whether hmmlearn can be imported."""
    return find_spec("hmmlearn") is not None


def _fit_word(task, word):
    from hmmlearn.hmm import GMMHMM

    class InitializedGMMHMM(GMMHMM):
        def _init(self, frames, lengths=None):
            """Skips the k-means that hmmlearn runs even when it is given all parameters."""
            self._init_covar_priors()
            self._fix_priors_shape()

    states, mixtures = task.model.topology.unit_states[word], task.model.emission
    gaussians = slice(8 * states.start, 8 * states.stop)
    peer = InitializedGMMHMM(len(states), 8, n_iter=1, init_params="", implementation="log")
    peer.n_features = task.features.dimensions
    loops = np.append(task.model.self_loop_prob[states][:-1], 1)
    peer.startprob_ = np.eye(len(states))[0]
    peer.transmat_ = np.diag(loops) + np.diag(1 - loops[:-1], 1)
    peer.means_ = mixtures.means[gaussians].reshape(len(states), 8, -1)
    peer.covars_ = mixtures.variances[gaussians].reshape(len(states), 8, -1)
    peer.weights_ = mixtures.weights[gaussians].reshape(len(states), 8)
    utterances = [
        frames
        for utterance, frames in zip(task.features.utterances, task.features, strict=True)
        if utterance.split == "train" and utterance.words == (word,)
    ]
    return peer.fit(np.concatenate(utterances), [len(frames) for frames in utterances])


def training_pass(task):
    """Time one Baum-Welch pass from the task's model."""
    words, mixtures = task.model.topology.units, task.model.emission
    seconds, peers = best_time(lambda: [_fit_word(task, word) for word in words], 1)
    variances = np.reshape([peer.covars_ for peer in peers], mixtures.means.shape)
    updated = replace(
        mixtures,
        means=np.reshape([peer.means_ for peer in peers], mixtures.means.shape),
        variances=np.maximum(variances, mixtures.variance_floor),
        weights=np.ravel([peer.weights_ for peer in peers]),
    )
    return Timing("hmmlearn", seconds, task.test_wer(replace(task.model, emission=updated)))
