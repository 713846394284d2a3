"""Tracks the states that have never had enough frames, and names them in a note."""

from dataclasses import replace

import numpy as np

from ..corpora.errors import first_few
from ..hmm.emission import UpdateOptions
from ..hmm.model import Model
from ..hmm.topology import Topology

_MAX_NAMED = 30


def update_untrained(model: Model, frames: np.ndarray, min_frames: float) -> Model:
    """Mark as trained the states that got at least `min_frames` of the (states,) `frames`."""
    if not model.topology.untrained:
        return model
    return with_untrained(model, [s for s in model.topology.untrained if frames[s] < min_frames])


def mark_untrained(model: Model, frames: np.ndarray) -> Model:
    """Mark a new model's untrained states, from the number of frames that each was made from."""
    few = np.flatnonzero(frames < UpdateOptions.min_frames)
    return with_untrained(model, np.setdiff1d(few, model.topology.silence_states).tolist())


def mark_untrained_from_states(model: Model, states: np.ndarray) -> Model:
    """Mark a new model's untrained states, from each frame's state, or -1 if it was not used."""
    return mark_untrained(model, np.bincount(states[states >= 0], minlength=model.topology.states))


def other_notes(model: Model) -> tuple[str, ...]:
    """Return the model's notes without the one that follows from its untrained states."""
    derived = _untrained_notes(model.topology)
    return tuple(note for note in model.notes if note not in derived)


def with_untrained(model: Model, states: list[int]) -> Model:
    """Make these the model's untrained states, and bring the note on them up to date."""
    topology = replace(model.topology, untrained=tuple(states))
    return replace(model, topology=topology, notes=other_notes(model) + _untrained_notes(topology))


def _untrained_notes(topology: Topology) -> tuple[str, ...]:
    if not (units := first_few(topology.units_of(topology.untrained), _MAX_NAMED)):
        return ()
    note = "Too few training frames: "
    note += f"states of {units} keep the broad density that they began with."
    if lost := sorted(topology.lexicon.keys() - topology.recognizable.lexicon.keys()):
        note += f" These words are left out of recognition: {first_few(lost, _MAX_NAMED)}."
    return (note,)
