"""Boosted maximum mutual information (Povey et al., 2008), by extended Baum-Welch."""

from dataclasses import replace

import numpy as np

from ..corpora.dataset import Shard
from ..features.features import Features
from ..hmm.emission import Occupancy
from ..hmm.gmm import GaussianMixtures, gmm_of
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..monitor import counted
from ..parallel import reduce_shards, summed
from ..search.lattice import Lattice
from .denominator_lattices import DenominatorLattices

_LEAST_WEIGHT = 1e-4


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
    """Trains the means and variances.

    A path gains `boost` for each frame in a wrong unit. `caution` is the paper's E, and
    `prior_frames` its τ, which draws each Gaussian to its last value.
    """
    if epochs < 0 or min(boost, tau) < 0 or ebw_e <= 0:
        raise ValueError("epochs, boost and prior_frames must be at least 0, and caution above 0")
    shards = [
        (own, denominator.take(own.indices.tolist()))
        for own in features.shards([*denominator.lattices])
    ]
    checkpoints, frame_count = [], sum(own.lengths.sum() for own, _ in shards)
    for _epoch in counted(range(epochs), "pass"):
        mixtures = gmm_of(model)
        raised, lowered, total = reduce_shards(_statistics, (model.bare, boost), shards, summed)
        emission = extended_baum_welch(mixtures, raised, lowered, ebw_e, tau)
        model = model.after_epoch(
            "mmi", {"mutual_information": total / frame_count}, emission=emission
        )
        checkpoints.append(model)
    return replace(model, checkpoints=tuple(checkpoints) if keep_checkpoints else ())


def _statistics(
    model: Model, boost: float, shard: tuple[Shard, DenominatorLattices]
) -> list[np.ndarray]:
    """Of the frames whose likelihood is to rise, of those where it is to fall, and the total."""
    (utterances, rivals), mixtures, total = shard, gmm_of(model), np.zeros(())
    raised, lowered = mixtures.new_statistics(), mixtures.new_statistics()
    for index, frames in zip(utterances.indices.tolist(), utterances, strict=True):
        lattice, correct = rivals.rescored(index, model, frames)
        objective, difference = mmi_objective(
            model.topology, lattice, correct, rivals.grammar.scale, boost
        )
        for statistics, sign in ((raised, 1), (lowered, -1)):
            part = Occupancy(*(column[sign * difference.weights > 0] for column in difference))
            mixtures.accumulate(statistics, frames, part._replace(weights=abs(part.weights)))
        total += objective
    return [raised, lowered, total]


def mmi_objective(
    topology: Topology, lattice: Lattice, correct: Lattice, lm_scale: float, boost: float
) -> tuple[float, Occupancy]:
    """The objective, and the correct path's occupancy less the lattice's."""
    states, units = correct.path_states, topology.unit_of_state
    wrong = units[states, None] != np.arange(len(topology.units))
    weights = lattice.weights(lm_scale) / lm_scale + boost * lattice.summed(wrong, units)
    total, shares = lattice.posteriors(weights)
    excess = lattice.excess(shares, states, _LEAST_WEIGHT)
    return correct.weights(lm_scale).sum() / lm_scale - total, excess._replace(
        weights=-excess.weights
    )


def extended_baum_welch(
    mixtures: GaussianMixtures,
    numerator: np.ndarray,
    denominator: np.ndarray,
    ebw_e: float,
    tau: float,
) -> GaussianMixtures:
    """Each Gaussian's D is at least twice what keeps its variances positive."""
    counts, residuals, scatters = mixtures.deviations(numerator - denominator)
    variances = mixtures.variances
    # The new variance is 0 where (scatter + D variance)(count + D) = residual².
    half = (scatters / variances + counts) / 2
    root = np.sqrt((half - counts) ** 2 + residuals**2 / variances) - half
    least = 2 * np.maximum(root.max(axis=1, keepdims=True), 0)
    added = np.maximum(ebw_e * mixtures.deviations(denominator)[0] + tau, least) + 1e-6
    moves = residuals / (counts + added)
    variances = (scatters + added * variances) / (counts + added) - moves**2
    variances = np.maximum(variances, mixtures.variance_floor)
    return replace(mixtures, means=mixtures.means + moves, variances=variances)
