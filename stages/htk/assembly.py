"""Puts HTK's HMMs together as one model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..corpora.errors import first_few
from ..hmm.gmm import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..hmm.transitions import Skips, as_skips, fewest_steps
from .mmf import State, Unit
from .triphones import Sides, check_contexts, tree_of

_FLOOR_SHARE = 0.01


def assemble(
    words: Topology, contexts: Mapping[str, Mapping[Sides, Unit]], floor: np.ndarray | None
) -> Model:
    """`words` has no units yet. Triphones cross words if silence is among their neighbours."""
    shapes = {name: {_shape(unit) for unit in set(own.values())} for name, own in contexts.items()}
    if uneven := [name for name, own in shapes.items() if len({size for size, _ in own}) > 1]:
        raise ValueError(f"the triphones of {first_few(uneven)} differ in their number of states")
    first = {name: _shape(next(iter(own.values()))) for name, own in contexts.items()}
    skips = {name: ways for name, (_, ways) in first.items() if ways}
    sizes = tuple(size for size, _ in first.values())
    topology = replace(words, units=tuple(contexts), sizes=sizes, skips=skips or None)
    tied = any(list(own) != [("", "")] for own in contexts.values())
    # A state has one self-loop and belongs to one unit, so HTK's may become several.
    numbers: dict[tuple[State, float, str, int], int] = {}
    states = {
        name: {
            sides: tuple(
                numbers.setdefault(
                    (state, unit.transitions[at, at], name, 0 if tied else at), len(numbers)
                )
                for at, state in enumerate(unit.states, start=1)
            )
            for sides, unit in own.items()
        }
        for name, own in contexts.items()
    }
    notes, used = [], [state for state, *_ in numbers]
    if len(set(used)) < len(used):
        notes.append(
            "Each unit has its own copy of a state that units share, so training unties them."
        )
    if varying := [name for name, own in shapes.items() if len(own) > 1]:
        notes.append(f"All triphones of {first_few(varying)} take the skips of the first.")
    if tied:
        cross_word = any(words.silence in sides for own in contexts.values() for sides in own)
        check_contexts(topology, contexts, cross_word)
        topology = replace(topology, tying=tree_of(topology, states, cross_word))
        notes.append(
            f"The triphones are taken to {'cross' if cross_word else 'end at'} word boundaries."
        )
    variances = np.concatenate([state.variances for state in used])
    emission = GaussianMixtures(
        means=np.concatenate([state.means for state in used]),
        variances=variances,
        weights=np.concatenate([state.weights for state in used]),
        first=np.cumsum([0, *(len(state.weights) for state in used)]),
        variance_floor=_FLOOR_SHARE * variances.mean(axis=0) if floor is None else floor,
    )
    return Model(topology, np.array([key[1] for key in numbers]), emission, notes=tuple(notes))


def _shape(unit: Unit) -> tuple[int, Skips | None]:
    """The number of states, and the ways through them unless each leads only to the next."""
    onward = (unit.transitions - np.diag(np.diag(unit.transitions)))[:-1, 1:]
    if np.diag(unit.transitions)[:-1].max() >= 1 or not onward.any(axis=1).all():
        raise ValueError("a state can never be left")
    if np.array_equal(onward > 0, np.eye(len(onward))):
        return len(unit.states), None
    fewest_steps(skips := as_skips(onward))
    return len(unit.states), skips
