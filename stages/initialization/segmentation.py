"""Giving each training frame to a state, to start a model from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..features.features import Features
from ..hmm.model import Model
from ..search.align import Alignment
from ..training.batches import alignable, training_set
from ..training.em import expectations


@dataclass(frozen=True)
class Segmentation:
    """`states` has one entry for each frame of the features: its state, or -1 outside training."""

    states: np.ndarray
    notes: tuple[str, ...] = ()


def frame_lots(features: Features, seed: int | Sequence[int]) -> np.ndarray:
    """A random number for each frame, which no other utterance's length can change.

    Starts draw frames in the order of their lots. Draws by position would all change when
    rounding gives one frame to another state.
    """
    seeds = np.ravel(seed).tolist()
    lengths = enumerate(np.diff(features.bounds))
    return np.concatenate([np.random.default_rng([*seeds, n]).random(size) for n, size in lengths])


def segment(model: Model, features: Features) -> Segmentation:
    """By forced alignment. It also fits other features of the same speech at the same rate."""
    training = training_set(model.topology, features)
    states = np.full(len(features.values), -1)
    passes = expectations(model, training, "viterbi")
    for batch, (_, posteriors) in zip(training.batches, passes, strict=True):
        paths = np.split(posteriors.occupancy.states, batch.bounds[1:-1])
        for index, path in zip(batch.indices, paths, strict=True):
            states[features.bounds[index] : features.bounds[index + 1]] = path
    return Segmentation(states, training.notes)


def segment_as_aligned(model: Model, features: Features, alignment: Alignment) -> Segmentation:
    """From an alignment that is there already."""
    states = np.full(len(features.values), -1, np.int32)
    states[alignment.rows(features)] = alignment.states(model.topology)
    return Segmentation(states, alignment.notes)


def segment_evenly(model: Model, features: Features) -> Segmentation:
    """In equal parts over the states of the transcript's words. Silence gets no frames."""
    usable, notes = alignable(model.topology, features)
    states = np.full(len(features.values), -1)
    for index in usable:
        words, count = features.utterances[index].words, len(features[index])
        path = [s for word in words for s in model.topology.shortest_states(word)]
        if path:
            part = np.arange(count) * len(path) // count
            states[features.bounds[index] : features.bounds[index + 1]] = np.array(path)[part]
    return Segmentation(states, notes)
