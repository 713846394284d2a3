"""Boosted maximum mutual information (MMI; Povey et al., 2008), by extended Baum-Welch."""

from dataclasses import replace

import numpy as np

from ..corpora.dataset import Shard
from ..declarations import uses
from ..features.features import Features
from ..hmm.emission import Occupancy
from ..hmm.gmm import GaussianMixtures, gmm_of
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..monitor import track_progress
from ..parallel import reduce_shards, sum_arrays
from ..search.lattice import Lattice
from .denominator_lattices import DenominatorLattices

_MIN_DIFFERENCE = 1e-4
"""Smaller differences between numerator and denominator occupancy are dropped."""


@uses("train_dev")
def train_mmi(
    model: Model,
    features: Features,
    denominator: DenominatorLattices,
    epochs: int = 4,
    boost: float = 0.1,
    ebw_e: float = 2.0,
    tau: float = 100.0,
    keep_checkpoints: bool = False,
) -> Model:
    """Train the means and variances of GMMs by boosted MMI, on denominator lattices.

    A path gains `boost` for each frame in a wrong unit. `ebw_e` is the paper's E, and `tau` its τ:
    the frames of I-smoothing towards each Gaussian's previous value.
    """
    if epochs < 0 or min(boost, tau) < 0 or ebw_e <= 0:
        raise ValueError("epochs, boost and tau must be at least 0, and ebw_e above 0")
    shards = features.shards(list(denominator.lattices))
    tasks = [(shard, denominator.take(shard.indices.tolist())) for shard in shards]
    checkpoints, frame_count = [], sum(shard.lengths.sum() for shard in shards)
    for _epoch in track_progress(range(epochs), "pass"):
        gmm, shared = gmm_of(model), (model.stripped, boost)
        num_stats, den_stats, total = reduce_shards(_statistics, shared, tasks, sum_arrays)
        emission = extended_baum_welch(gmm, num_stats, den_stats, ebw_e, tau)
        measures = {"mutual_information": float(total / frame_count)}
        model = model.after_epoch("mmi", measures, discriminative=True, emission=emission)
        checkpoints.append(model)
    return replace(model, checkpoints=tuple(checkpoints) if keep_checkpoints else ())


def _statistics(
    model: Model, boost: float, task: tuple[Shard, DenominatorLattices]
) -> list[np.ndarray]:
    """Return the numerator and denominator statistics, after cancellation, and the objective."""
    (shard, denominator), gmm, total = task, gmm_of(model), np.zeros(())
    num_stats, den_stats = gmm.new_statistics(), gmm.new_statistics()
    lm_scale = denominator.grammar.lm_scale
    for index, frames in zip(shard.indices.tolist(), shard, strict=True):
        lattice, correct = denominator.rescored(index, model, frames)
        objective, difference = mmi_objective(model.topology, lattice, correct, lm_scale, boost)
        for statistics, sign in ((num_stats, 1), (den_stats, -1)):
            kept = np.flatnonzero(sign * difference.weights > 0)
            rows, states, weights = (column[kept] for column in difference)
            gmm.accumulate(statistics, frames, Occupancy(rows, states, sign * weights))
        total += objective
    return [num_stats, den_stats, total]


def mmi_objective(
    topology: Topology, lattice: Lattice, correct: Lattice, lm_scale: float, boost: float
) -> tuple[float, Occupancy]:
    """Return an utterance's boosted MMI objective, and its numerator less denominator occupancy."""
    states, units = correct.path_states, topology.unit_of_state
    wrong = units[states, None] != np.arange(len(topology.units))
    weights = lattice.weights(lm_scale) / lm_scale + boost * lattice.arc_sums(wrong, units)
    total, posteriors = lattice.posteriors(weights)
    excess = lattice.occupancy_difference(posteriors, states, _MIN_DIFFERENCE)
    objective = correct.weights(lm_scale).sum() / lm_scale - total
    return objective, excess._replace(weights=-excess.weights)


def extended_baum_welch(
    mixtures: GaussianMixtures,
    numerator: np.ndarray,
    denominator: np.ndarray,
    ebw_e: float,
    tau: float,
) -> GaussianMixtures:
    """Update the means and variances from numerator and denominator statistics.

    Each Gaussian's constant D is at least twice what keeps its variances positive.
    """
    counts, residuals, scatters = mixtures.centered_statistics(numerator - denominator)
    variances = mixtures.variances
    # The new variance is 0 where (scatter + D variance)(count + D) = residual².
    half = (scatters / variances + counts) / 2
    root = np.sqrt((half - counts) ** 2 + residuals**2 / variances) - half
    min_d = 2 * np.maximum(root.max(axis=1, keepdims=True), 0)
    d = np.maximum(ebw_e * mixtures.centered_statistics(denominator)[0] + tau, min_d) + 1e-6
    shifts = residuals / (counts + d)
    variances = (scatters + d * variances) / (counts + d) - shifts**2
    variances = np.maximum(variances, mixtures.variance_floor)
    return replace(mixtures, means=mixtures.means + shifts, variances=variances)
