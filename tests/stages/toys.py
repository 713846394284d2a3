"""Tiny models, speech drawn from them, and slow but obvious versions of the searches."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp
from scipy.stats import norm

from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import join_arrays
from hmmlab.stages.features.features import Features
from hmmlab.stages.hmm.gmm import GaussianMixtures
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.hmm.topology import SILENCE, Topology

TOPOLOGY = Topology(
    units=("a", "b", SILENCE),
    sizes=(2, 1, 1),
    lexicon={"x": (("a",),), "y": (("b",), ("b", "a"))},
    silence=SILENCE,
)


def random_mixtures(random, sizes, dimensions, spread=1.0):
    return GaussianMixtures(
        means=spread * random.normal(size=(sum(sizes), dimensions)),
        variances=random.uniform(0.5, 2, (sum(sizes), dimensions)),
        weights=np.concatenate([random.dirichlet(np.full(size, 5)) for size in sizes]),
        first=np.cumsum([0, *sizes]),
        variance_floor=np.full(dimensions, 1e-3),
    )


def random_model(random, topology=TOPOLOGY, dimensions=2, mixtures=1, spread=1.0):
    emission = random_mixtures(random, [mixtures] * topology.states, dimensions, spread)
    return Model(topology, random.uniform(0.3, 0.8, topology.states), emission)


def plain_gaussian_scores(mixtures, frames):
    densities = norm.logpdf(frames[:, None, :], mixtures.means, np.sqrt(mixtures.variances))
    return densities.sum(axis=2) + np.log(mixtures.weights)


def plain_log_likelihoods(mixtures, frames):
    by_state = np.split(plain_gaussian_scores(mixtures, frames), mixtures.first[1:-1], axis=1)
    return np.column_stack([logsumexp(scores, axis=1) for scores in by_state])


def features_of(arrays, transcripts, splits=None, lexicon=None, streams=None):
    splits = splits or ["train"] * len(arrays)
    values, bounds = join_arrays(arrays)
    return Features(
        corpus="toy",
        utterances=tuple(
            Utterance(f"u{i}", tuple(words), split=split)
            for i, (words, split) in enumerate(zip(transcripts, splits, strict=True))
        ),
        values=values,
        bounds=bounds,
        rate=100,
        lexicon=lexicon or {},
        streams=streams or (values.shape[1],),
    )


def speak(model, words, random):
    """Frames drawn from the model for each word's first pronunciation, between silences."""
    topology, mixtures = model.topology, model.emission
    spoken = [
        state for word in words for state in topology.states_of_units(topology.lexicon[word][0])
    ]
    gaussians = []
    for state in topology.silence_states + spoken + topology.silence_states:
        own = np.arange(mixtures.first[state], mixtures.first[state + 1])
        duration = random.geometric(1 - model.self_loop_prob[state])
        gaussians.extend(random.choice(own, duration, p=mixtures.weights[own]))
    return random.normal(mixtures.means[gaussians], np.sqrt(mixtures.variances[gaussians]))


@dataclass
class EnumeratedPath:
    score: float
    words: tuple
    states: tuple
    leaves: tuple


def every_path(scores, graph, log_transitions):
    """All paths through a graph, for (frames, model states) log-likelihoods."""

    def from_junction(junction, path):
        if len(path.states) == len(scores) and junction == graph.nonemitting_count - 1:
            yield path
        for (source, target), weight in zip(graph.epsilons, graph.epsilon_weights, strict=True):
            if source == junction:
                linked = EnumeratedPath(path.score + weight, path.words, path.states, path.leaves)
                yield from from_junction(target, linked)
        for chain, weight in zip(graph.hmms, graph.hmm_weights, strict=True):
            first, last, source, target, word = chain
            if source == junction:
                words = path.words + ((graph.words[word],) if word >= 0 else ())
                entered = EnumeratedPath(path.score + weight, words, path.states, path.leaves)
                yield from from_node(first, last, target, entered)

    def from_node(node, last, target, path):
        if len(path.states) == len(scores):
            return
        state = graph.node_states[node]
        for leaves in (False, True):
            score = float(scores[len(path.states), state]) + log_transitions[state, int(leaves)]
            longer = EnumeratedPath(
                path.score + score, path.words, (*path.states, state), (*path.leaves, leaves)
            )
            if leaves and node == last:
                yield from from_junction(target, longer)
            else:
                yield from from_node(node + leaves, last, target, longer)

    return list(from_junction(0, EnumeratedPath(0.0, (), (), ())))
