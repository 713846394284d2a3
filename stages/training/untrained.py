"""Keeping track of the states that have never had enough frames, and naming them."""

from dataclasses import replace

import numpy as np

from ..corpora.errors import first_few
from ..hmm.emission import UpdateOptions
from ..hmm.model import Model

_NOTE = "Too few training frames: "
_NAMED = 30


def update_untrained(model: Model, frames: np.ndarray, min_frames: float) -> Model:
    """`frames` is (states,). Those that have had at least `least` count as trained from now on."""
    if not model.topology.untrained:
        return model
    return _with_untrained(model, [s for s in model.topology.untrained if frames[s] < min_frames])


def mark_untrained_from_states(model: Model, states: np.ndarray) -> Model:
    """For a new model that was made from frames of these `states`, and from nothing else."""
    return mark_untrained(model, np.bincount(states[states >= 0], minlength=model.topology.states))


def mark_untrained(model: Model, frames: np.ndarray) -> Model:
    """The same, from each state's number of frames."""
    few = np.flatnonzero(frames < UpdateOptions.min_frames)
    return _with_untrained(model, np.setdiff1d(few, model.topology.silence_states).tolist())


def _with_untrained(model: Model, states: list[int]) -> Model:
    topology = replace(model.topology, untrained=tuple(states))
    notes = tuple(note for note in model.notes if not note.startswith(_NOTE))
    if states:
        units = first_few(topology.units_of(states), _NAMED)
        note = f"{_NOTE}states of {units} keep the broad density that they began with."
        if lost := sorted(topology.lexicon.keys() - topology.recognizable.lexicon.keys()):
            note += f" These words are left out of recognition: {first_few(lost, _NAMED)}."
        notes += (note,)
    return replace(model, topology=topology, notes=notes)
