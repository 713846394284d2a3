"""Trains a tied-state model again with another number of Gaussians, on the same tree."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..declarations import uses
from ..features.features import Features
from ..hmm.gmm import gmm_of, single_gaussians
from ..hmm.model import Model
from ..search.align import Alignment
from .aligned import AlignedTraining, Schedule


@uses("train_dev")
def resize_gmms(
    model: Model, features: Features, alignment: Alignment, factor: float, passes: int = 24
) -> Model:
    """Train GMMs with `factor` times the model's Gaussians, by mixing up from one in each state.

    The states, the transitions' topology and the alignment stay, so the result can rescore the
    model's lattices. Every state keeps a Gaussian, however small the factor.
    """
    if not factor > 0 or passes < 2:
        raise ValueError(f"need a positive factor and 2 or more passes, not {factor} and {passes}")
    gmm = gmm_of(model)
    weights, starts = gmm.weights[:, None], gmm.first[:-1]
    means = np.add.reduceat(weights * gmm.means, starts)
    spreads = gmm.variances + (gmm.means - means[gmm.state_of_gaussian]) ** 2
    single = single_gaussians(means, np.add.reduceat(weights * spreads, starts), gmm.variance_floor)
    start = replace(model, emission=single, epochs=(), checkpoints=())
    gaussians = max(round(factor * len(gmm.weights)), model.topology.states)
    training = AlignedTraining(start, features, alignment, gaussians, Schedule(1, passes))
    # Stopping at the last pass spares the realignment that would follow it.
    next(done for done in training if done == passes)
    return training.model


def with_model_size(table: pd.DataFrame, model: Model, alignment: Alignment) -> pd.DataFrame:
    """Add a model's `gaussians` to a table, and its `frames_per_gaussian` to two digits."""
    gaussians = len(gmm_of(model).weights)
    frames = float(f"{alignment.lengths.sum() / gaussians:.2g}")
    return table.assign(gaussians=gaussians, frames_per_gaussian=frames)
