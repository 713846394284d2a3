"""A two-stream model from single-stream models of one topology."""

from dataclasses import replace

import numpy as np

from ...features.features import Features
from ...hmm.model import Model
from .model import WeightedStreams


def fuse_models(first: Model, second: Model, features: Features) -> Model:
    """Potamianos and Graf, eq. 3, with exponents of a half. `first` gives the transitions."""
    if len(features.streams) != 2:
        raise ValueError(f"two models need features of two streams, not {len(features.streams)}")
    if first.topology != second.topology:
        raise ValueError("the two models differ in their units or states")
    emission = WeightedStreams(
        streams=(first.emission, second.emission),
        columns=((0, features.streams[0]), (features.streams[0], features.dimensions)),
        weights=np.full((first.topology.states, 2), 0.5),
        groups=np.zeros(first.topology.states, np.int64),
    )
    untrained = tuple(sorted({*first.topology.untrained, *second.topology.untrained}))
    first = replace(first, topology=replace(first.topology, untrained=untrained))
    fused = replace(first, emission=emission, front_end=None, epochs=(), checkpoints=())
    return fused.with_notes(*second.notes)
