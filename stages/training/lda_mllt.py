"""Triphone training on LDA+MLLT features, as in Kaldi's `train_lda_mllt.sh`."""

from dataclasses import dataclass, replace

import numpy as np

from ..declarations import uses
from ..features.features import Features
from ..features.splice import Projection, project
from ..hmm.gmm import gmm_of
from ..hmm.model import Model
from ..search.align import Alignment
from ..transform.lda import estimate_lda
from ..transform.mllt import estimate_mllt
from .aligned import AlignedTraining, Schedule, TrainResult, without_held_out_end
from .triphones import ModelSize, init_triphones

_MLLT_PASSES = (2, 4, 6, 12)
"""MLLT is estimated after each of these passes."""
_MAX_MLLT_FRAMES = 500_000
"""More frames than this are subsampled evenly."""


@dataclass(frozen=True)
class LdaMlltResult(TrainResult):
    """A model, its alignment, and the LDA+MLLT `projection` whose output it scores."""

    projection: Projection


@uses("train_dev")
def train_lda_mllt(
    model: Model,
    features: Features,
    alignment: Alignment,
    size: ModelSize | None = None,
    schedule: Schedule | None = None,
    splice: int = 3,
    dimensions: int = 40,
) -> LdaMlltResult:
    """Train triphones on LDA+MLLT features, from an alignment.

    The static `features` are spliced with `splice` frames on each side, and LDA reduces them to
    `dimensions`. MLLT is estimated during training, and multiplied into the projection.
    """
    features = without_held_out_end(features, alignment)
    projection = estimate_lda(model.topology, features, alignment, splice, dimensions)
    projected = project(features, projection)
    initial, gaussians = init_triphones(model, projected, alignment, size)
    if projected.dimensions < dimensions:
        reason = f"beyond the {projected.dimensions} that LDA can find"
        initial = initial.noting_ignored(train_lda_mllt, reason, dimensions=dimensions)
    training = AlignedTraining(initial, projected, alignment, gaussians, schedule or Schedule())
    del projected  # so that `recompute_features` frees it
    for done in training:
        if done in _MLLT_PASSES:
            gmm, is_speech = gmm_of(training.model), initial.topology.is_speech
            step = int(training.frames[is_speech].sum()) // _MAX_MLLT_FRAMES + 1
            mllt = estimate_mllt(gmm, training.shards, is_speech, step)
            projection = replace(projection, matrix=mllt @ projection.matrix)
            training.recompute_features(project, features, projection)
            training.log_jacobian += np.linalg.slogdet(mllt)[1]
            emission = replace(gmm, means=gmm.means @ mllt.T)
            training.model = replace(training.model, emission=emission)
    final = replace(training.model, front_end=training.features.front_end)
    return LdaMlltResult(final, training.alignment, projection)
