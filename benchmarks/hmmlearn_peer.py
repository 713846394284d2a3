"""One pass of hmmlearn over isolated words. It has no embedded training."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from .timing import Timing, best_time


def installed():
    return find_spec("hmmlearn") is not None


def _fit_word(task, word):
    from hmmlearn.hmm import GMMHMM

    class Started(GMMHMM):
        def _init(self, frames, lengths=None):
            """Skips the k-means that hmmlearn runs even when it is given all parameters."""
            self._init_covar_priors()
            self._fix_priors_shape()

    states, mixtures = task.model.topology.unit_states[word], task.model.emission
    own = slice(8 * states.start, 8 * states.stop)
    peer = Started(len(states), 8, n_iter=1, init_params="", implementation="log")
    peer.n_features = task.features.dimensions
    stay = np.append(task.model.stay[states][:-1], 1)
    peer.startprob_ = np.eye(len(states))[0]
    peer.transmat_ = np.diag(stay) + np.diag(1 - stay[:-1], 1)
    peer.means_ = mixtures.means[own].reshape(len(states), 8, -1)
    peer.covars_ = mixtures.variances[own].reshape(len(states), 8, -1)
    peer.weights_ = mixtures.weights[own].reshape(len(states), 8)
    takes = [
        frames
        for utterance, frames in zip(task.features.utterances, task.features, strict=True)
        if utterance.split == "train" and utterance.words == (word,)
    ]
    return peer.fit(np.concatenate(takes), [len(take) for take in takes])


def training_pass(task):
    words, mixtures = task.model.topology.units, task.model.emission
    seconds, peers = best_time(lambda: [_fit_word(task, word) for word in words], 1)
    variances = np.reshape([peer.covars_ for peer in peers], mixtures.means.shape)
    passed = replace(
        mixtures,
        means=np.reshape([peer.means_ for peer in peers], mixtures.means.shape),
        variances=np.maximum(variances, mixtures.variance_floor),
        weights=np.ravel([peer.weights_ for peer in peers]),
    )
    return Timing("hmmlearn", seconds, task.error_of(replace(task.model, emission=passed)))
