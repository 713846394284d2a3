"""A small task with two streams, drawn from a known model."""

from dataclasses import asdict

import numpy as np

from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import join_arrays
from hmmlab.stages.features.features import Features
from hmmlab.stages.graph.training_graphs import compile_training_graph
from hmmlab.stages.hmm.gmm import GaussianMixtures
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.hmm.topology import SILENCE, Topology
from hmmlab.stages.search.trellis import best_path

WORDS = ("a", "b", "c")
TOPOLOGY = Topology((*WORDS, SILENCE), (2, 2, 2, 1), {w: ((w,),) for w in WORDS}, SILENCE)


def mixture_model(seed=0, spread=0.8):
    random = np.random.default_rng(seed)
    shape = (2 * TOPOLOGY.states, 4)
    emission = GaussianMixtures(
        means=spread * random.standard_normal(shape),
        variances=random.uniform(0.7, 1.4, shape),
        weights=np.tile([0.4, 0.6], TOPOLOGY.states),
        first=2 * np.arange(TOPOLOGY.states + 1),
        variance_floor=np.full(4, 1e-3),
    )
    return Model(TOPOLOGY, np.full(TOPOLOGY.states, 0.6), emission)


def sample(model, count, length=2, second_stream_noise=0.0, seed=0):
    """`count` training and `count` dev strings, with three frames in each state."""
    random, emission = np.random.default_rng(seed), model.emission
    utterances, arrays = [], []
    for number in range(2 * count):
        words = tuple(random.choice(WORDS, length).tolist())
        states = np.repeat([s for word in words for s in TOPOLOGY.unit_states[word]], 3)
        chosen = 2 * states + (random.random(len(states)) < 0.6)
        frames = random.normal(emission.means[chosen], np.sqrt(emission.variances[chosen]))
        frames[:, 2:] += second_stream_noise * random.standard_normal((len(states), 2))
        utterances.append(Utterance(f"u{number}", words, split=("train", "dev")[number % 2]))
        arrays.append(frames)
    values, bounds = join_arrays(arrays)
    return Features(
        corpus="toy",
        utterances=tuple(utterances),
        values=values,
        bounds=bounds,
        rate=100,
        streams=(2, 2),
    )


def whole_utterances_only(gmm, features):
    """The same GMMs, but not framewise: they refuse anything but one utterance of `features`."""
    lengths = set(np.diff(features.bounds).tolist())

    class Strict(GaussianMixtures):
        framewise = False

        def log_likelihoods(self, frames, states=None):
            assert len(frames) in lengths
            return super().log_likelihoods(frames, states)

        def accumulate(self, statistics, frames, occupancy):
            assert len(frames) in lengths
            super().accumulate(statistics, frames, occupancy)

    return Strict(**asdict(gmm))


def viterbi_path(model, frames, words):
    """The unpruned best path through a transcript."""
    graph = compile_training_graph(model.topology, words)
    scores = model.emission.log_likelihoods(frames, graph.states)
    return best_path(scores, graph, model.log_transitions)
