"""Mixing up: growing GMMs by splitting their Gaussians."""

from dataclasses import replace
from typing import cast

import numpy as np

from ..declarations import uses
from ..features.features import Features
from ..hmm.emission import Emission, MultiStream, Scorer, UpdateOptions
from ..hmm.gmm import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..monitor import track_progress
from .e_step import BEAM, Method, training_shards
from .em import em_pass, with_beam_note, with_convergence_note

_SPLIT_DISTANCE = 0.2
"""Standard deviations between a split Gaussian and each of its halves."""


def mixture_sizes(topology: Topology, mixtures: int, silence_mixtures: int | None) -> np.ndarray:
    """Return the number of Gaussians wanted in each state."""
    sizes = np.full(topology.states, mixtures)
    sizes[topology.silence_states] = mixtures if silence_mixtures is None else silence_mixtures
    if sizes.min() < 1:
        raise ValueError(f"mixtures must be at least 1, not {sizes.min()}")
    return sizes


def with_silence_note(model: Model, mixtures: int | None, silence_mixtures: int | None) -> Model:
    """Add a note if `silence_mixtures` is given where it cannot apply."""
    if silence_mixtures is None or (mixtures and model.topology.silence):
        return model
    return model.with_notes("silence_mixtures is ignored: it needs mixtures, and a silence unit.")


def split_gaussians(emission: Scorer, sizes: np.ndarray) -> Emission:
    """Split each state's heaviest Gaussians, each at most once, to approach `sizes` of them."""
    if isinstance(emission, MultiStream):
        streams = (split_gaussians(stream, sizes) for stream in emission.streams)
        return cast(Emission, emission.with_streams(streams))
    if not isinstance(emission, GaussianMixtures):
        raise ValueError(f"{type(emission).__name__} has no mixtures to split")
    states, counts = emission.state_of_gaussian, np.diff(emission.first)
    if len(sizes) != len(counts):
        raise ValueError(f"{len(sizes)} sizes for {len(counts)} states")
    ranks = np.empty(len(states), np.int64)
    ranks[np.lexsort((-emission.weights, states))] = np.arange(len(states)) - emission.first[states]
    copies = 1 + (ranks < (sizes - counts)[states])
    parents = np.repeat(np.arange(len(copies)), copies)
    first_child = np.append(0, np.cumsum(copies))
    side = (copies[parents] - 1) * (1 - 2 * (np.arange(len(parents)) - first_child[parents]))
    variances = emission.variances[parents]
    return replace(
        emission,
        means=emission.means[parents] + _SPLIT_DISTANCE * side[:, None] * np.sqrt(variances),
        variances=variances,
        weights=(emission.weights / copies)[parents],
        first=first_child[emission.first],
    )


@uses("train_dev")
def grow_mixtures(
    model: Model,
    features: Features,
    mixtures: int = 8,
    silence_mixtures: int | None = None,
    method: Method = "baum_welch",
    epochs: int = 4,
    variance_prior: float = 0.0,
    transitions: bool = True,
    beam: float | None = BEAM,
) -> Model:
    """Train a GMM-HMM by mixing up: `epochs` passes at each of 1, 2, 4, ... `mixtures` Gaussians.

    The counts are per state, and `model` has single Gaussians.
    """
    shards = training_shards(model.topology, features, beam)
    options = UpdateOptions(variance_prior=variance_prior, transitions=transitions)
    sizes = mixture_sizes(model.topology, mixtures, silence_mixtures)
    model = with_beam_note(model, shards, beam)
    model = with_silence_note(model, mixtures, silence_mixtures)
    gmm = model.emission
    if isinstance(gmm, GaussianMixtures) and (np.diff(gmm.first) > sizes).any():
        model = model.with_notes("Some states have more Gaussians than asked for, and keep them.")
    for doublings in track_progress(range(int(sizes.max() - 1).bit_length() + 1), "mixture size"):
        if doublings:
            emission = split_gaussians(model.emission, np.minimum(sizes, 1 << doublings))
            model = replace(model, emission=emission)
        for _epoch in track_progress(range(epochs), "pass"):
            model, _ = em_pass(model, shards, method, options)
        model = with_convergence_note(model, epochs)
    return model
