"""Giving each training frame to a state, to start a model from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..features.features import Features
from ..hmm.model import Model
from ..search.align import Alignment
from ..training.batches import alignable
from ..training.e_step import viterbi_paths


@dataclass(frozen=True)
class Segmentation:
    """`states` has one entry for each frame of the features: its state, or -1 outside training."""

    states: np.ndarray
    notes: tuple[str, ...] = ()


def frame_sort_keys(features: Features, seed: int | Sequence[int]) -> np.ndarray:
    """A random number for each frame, which no other utterance's length can change.

    Starts draw frames in the order of their lots. Draws by position would all change when
    rounding gives one frame to another state.
    """
    seeds = np.ravel(seed).tolist()
    lengths = enumerate(np.diff(features.bounds))
    return np.concatenate([np.random.default_rng([*seeds, n]).random(size) for n, size in lengths])


def segment(model: Model, features: Features) -> Segmentation:
    """By forced alignment. It also fits other features of the same speech at the same rate."""
    usable, notes = alignable(model.topology, features)
    states = np.full(len(features.values), -1)
    for index, path in viterbi_paths(model, features, usable):
        states[features.bounds[index] : features.bounds[index + 1]] = path
    return Segmentation(states, notes)


def segment_from_alignment(model: Model, features: Features, alignment: Alignment) -> Segmentation:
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
