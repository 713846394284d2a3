"""Estimates the CMHMM's extra parameters from a forced alignment."""

from collections.abc import Iterator

import numpy as np

from ...declarations import uses
from ...features.features import Features
from ...hmm.emission import Occupancy
from ...hmm.model import Model
from ...search.align import Alignment
from ...training.batches import alignable
from ...training.e_step import viterbi_paths
from ..filters.model import FilteredMixtures
from ..sldm.model import Sldm
from .model import MixtureTransitions, PredictedMixtures, gaussian_mixtures, mixture_density


def _alignments(
    model: Model, features: Features, alignment: Alignment | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each training utterance's frames, with the state of each."""
    if alignment:
        for shard in alignment.shards(model.topology, features):
            yield from shard.utterances()
        return
    for index, states in viterbi_paths(model, features, alignable(model.topology, features)[0]):
        yield features[index], states


def _add_by_run(totals: np.ndarray, rows: np.ndarray, values: np.ndarray) -> None:
    """`np.add.at`, but quicker where a row is mostly the same as the one before."""
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    np.add.at(totals, rows[starts], np.add.reduceat(values, starts, dtype=float))


@uses("train_dev")
def estimate_regime_posteriors(
    model: Model,
    features: Features,
    dynamics: Sldm,
    alignment: Alignment | None = None,
) -> PredictedMixtures:
    """Estimate P(regime | state) for the CMHMM, as the mean posterior in each state's frames.

    This is for Windmann's eq. 25. `dynamics` is an SLDM of the same features as the model's, deltas
    included. Learned filters differ by state, so for them it is one of the ordinary deltas.
    """
    density = mixture_density(model.emission)
    counts = np.tile(dynamics.priors, (model.topology.states, 1))  # one frame for an unseen state
    for frames, states in _alignments(model, features, alignment):
        if isinstance(density, FilteredMixtures):
            frames = density.observations(frames, Occupancy.of_path(states))
        _add_by_run(counts, states[1:], dynamics.posteriors(frames[:-1], frames[1:])[0])
    shares = counts / counts.sum(axis=1, keepdims=True)
    return PredictedMixtures(dynamics.matrices, dynamics.offsets, shares)


@uses("train_dev")
def count_mixture_transitions(
    model: Model, features: Features, prior_frames: float = 5.0
) -> MixtureTransitions:
    """Estimate the CMHMM's table of Gaussian transitions from successive frames (Windmann, eq. 16).

    Each row is drawn to its state's mixture weights as if by `prior_frames` frames.
    """
    if not prior_frames > 0:
        raise ValueError(f"prior_frames must be positive, not {prior_frames}")
    density, mixtures = mixture_density(model.emission), gaussian_mixtures(model.emission)
    sizes = np.diff(mixtures.first)
    present = np.arange(sizes.max()) < sizes[:, None]
    members = np.where(present, mixtures.first[:-1, None] + np.arange(sizes.max()), 0)
    counts: dict[tuple[int, int], np.ndarray] = {}
    for frames, states in _alignments(model, features):
        scores = np.take_along_axis(density.gaussian_log_likelihoods(frames), members[states], 1)
        scores = np.where(present[states], scores, -np.inf)
        shares = np.exp(scores - scores.max(axis=1, keepdims=True), dtype=float)
        shares /= shares.sum(axis=1, keepdims=True)
        starts = np.flatnonzero(np.diff(states[:-1] * len(sizes) + states[1:], prepend=-1))
        joints = np.add.reduceat(shares[:-1, :, None] * shares[1:, None], starts)
        pairs = zip(states[starts].tolist(), states[starts + 1].tolist(), strict=True)
        for pair, joint in zip(pairs, joints, strict=True):
            counts[pair] = counts.get(pair, 0) + joint
    seen = np.array(list(counts), dtype=np.int64).reshape(-1, 2)
    table = np.array(list(counts.values())).reshape(len(seen), sizes.max(), sizes.max())
    table += prior_frames * (mixtures.weights[members] * present)[seen[:, 1], None]
    table *= present[seen[:, 0], :, None] / table.sum(axis=2, keepdims=True)
    return MixtureTransitions(seen, table)
