"""Segmentation: assigns each training frame to a state, to initialise a model from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..declarations import uses
from ..features.features import Features
from ..hmm.model import Model
from ..reprs import ShortRepr
from ..search.align import Alignment
from ..training.batches import alignable
from ..training.e_step import viterbi_paths


@dataclass(frozen=True)
class Segmentation(ShortRepr):
    """The state of each frame of the features, or -1 for a frame that is not trained on."""

    BY_POSITION = True

    states: np.ndarray
    notes: tuple[str, ...] = ()


def frame_sort_keys(features: Features, seed: int | Sequence[int]) -> np.ndarray:
    """Return a random number for each frame, which no other utterance's length can change.

    Initialisers draw frames in the order of these keys. Draws by position would all change when
    rounding gives one frame to another state.
    """
    seeds = np.ravel(seed).tolist()
    lengths = enumerate(np.diff(features.bounds))
    return np.concatenate([np.random.default_rng([*seeds, n]).random(size) for n, size in lengths])


@uses("train_dev")
def segment(model: Model, features: Features) -> Segmentation:
    """Segment the training frames by Viterbi alignment with `model`.

    The result also fits other features of the same speech at the same frame rate.
    """
    usable, notes = alignable(model.topology, features)
    states = np.full(len(features.values), -1)
    for index, path in viterbi_paths(model, features, usable):
        states[features.bounds[index] : features.bounds[index + 1]] = path
    return Segmentation(states, notes)


@uses("train_dev")
def segment_from_alignment(model: Model, features: Features, alignment: Alignment) -> Segmentation:
    """Segment the training frames as an existing alignment does."""
    states = np.full(len(features.values), -1, np.int32)
    states[alignment.rows(features)] = alignment.states(model.topology)
    return Segmentation(states, alignment.notes)


@uses("train_dev")
def segment_evenly(model: Model, features: Features) -> Segmentation:
    """Divide each utterance equally among its words' states, as Kaldi's `align-equal` does.

    Silence gets no frames.
    """
    usable, notes = alignable(model.topology, features)
    states = np.full(len(features.values), -1)
    for index in usable:
        words = features.utterances[index].words
        path = [s for word in words for s in model.topology.shortest_states(word)]
        fill_evenly(states[features.bounds[index] : features.bounds[index + 1]], path)
    return Segmentation(states, notes)


def fill_evenly(states: np.ndarray, path: Sequence[int]) -> None:
    """Overwrite `states` with equally long runs of the states of `path`, if it has any."""
    if path:
        states[:] = np.array(path)[np.arange(len(states)) * len(path) // max(len(states), 1)]
