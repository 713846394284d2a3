"""Multi-stream models, made by splitting one model or by fusing two."""

from dataclasses import replace
from itertools import pairwise
from typing import cast

import numpy as np

from ...declarations import uses
from ...features.features import Features
from ...hmm.emission import Emission
from ...hmm.gmm import gmm_of
from ...hmm.model import Model
from ...training.untrained import other_notes, with_untrained
from .model import WeightedStreams


@uses("train_dev")
def separate_streams(model: Model, features: Features) -> Model:
    """Give each of the features' streams its own GMMs, with weights of 1 (Hernando, eq. 1).

    Single Gaussians score as before. Mixtures become their marginals, and need more training.
    """
    gmm = gmm_of(model)
    columns = tuple(pairwise(np.cumsum((0, *features.streams)).tolist()))
    streams = WeightedStreams(
        streams=tuple(gmm.marginal(*span) for span in columns),
        columns=columns,
        weights=np.ones((model.topology.states, len(columns))),
        groups=np.arange(model.topology.states),
    )
    return replace(model, emission=streams, checkpoints=())


@uses("train_dev")
def fuse_models(first: Model, second: Model, features: Features) -> Model:
    """Fuse two models of one topology into a two-stream model (Potamianos and Graf, eq. 3).

    Both exponents are 0.5, and `first` gives the transitions.
    """
    if len(features.streams) != 2:
        raise ValueError(f"two models need features of two streams, not {len(features.streams)}")
    if first.topology != second.topology:
        raise ValueError("the two models differ in their units or states")
    emission = WeightedStreams(
        streams=(cast(Emission, first.emission), cast(Emission, second.emission)),
        columns=((0, features.streams[0]), (features.streams[0], features.dimensions)),
        weights=np.full((first.topology.states, 2), 0.5),
        groups=np.zeros(first.topology.states, np.int64),
    )
    fused = Model(replace(first.topology, untrained=()), first.self_loop_prob, emission)
    fused = fused.with_notes(*other_notes(first), *other_notes(second))
    return with_untrained(fused, sorted({*first.topology.untrained, *second.topology.untrained}))
