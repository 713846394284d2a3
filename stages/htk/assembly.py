"""Assembles the HMMs of an MMF into one model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..corpora.errors import first_few
from ..hmm.gmm import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..hmm.transitions import Skips, as_skips, min_duration
from .mmf import HtkHmm, HtkState
from .triphones import Neighbors, check_contexts, is_cross_word, tree_from_triphones

_FLOOR_FRACTION = 0.01
"""The variance floor of an MMF that has none, as a fraction of the mean variance."""


def assemble(
    topology: Topology,
    hmms: Mapping[str, Mapping[Neighbors, HtkHmm]],
    variance_floor: np.ndarray | None,
) -> Model:
    """Build a model from each unit's HMMs by context, and a topology that has no units yet.

    The triphones are cross-word if silence is among their contexts.
    """
    shapes = {unit: set(map(_shape, set(variants.values()))) for unit, variants in hmms.items()}
    if uneven := [unit for unit in hmms if len({size for size, _ in shapes[unit]}) > 1]:
        raise ValueError(f"the triphones of {first_few(uneven)} differ in their number of states")
    first = {unit: _shape(next(iter(variants.values()))) for unit, variants in hmms.items()}
    skips = {unit: matrix for unit, (_, matrix) in first.items() if matrix}
    sizes = tuple(size for size, _ in first.values())
    topology = replace(topology, units=tuple(hmms), sizes=sizes, skips=skips or None)
    tied = any(list(variants) != [("", "")] for variants in hmms.values())
    # Our states have one self-loop and belong to one unit, so one of HTK's may become several.
    ids: dict[tuple[HtkState, float, str, int], int] = {}

    def state_ids(unit: str, hmm: HtkHmm) -> tuple[int, ...]:
        numbered = enumerate(hmm.states, start=1)
        keys = ((state, hmm.transitions[i, i], unit, 0 if tied else i) for i, state in numbered)
        return tuple(ids.setdefault(key, len(ids)) for key in keys)

    states = {u: {context: state_ids(u, hmm) for context, hmm in hmms[u].items()} for u in hmms}
    notes, used = [], [state for state, *_ in ids]
    if len(set(used)) < len(used):
        notes.append("States that units share are copied for each unit, so training unties them.")
    if varying := [unit for unit in hmms if len(shapes[unit]) > 1]:
        notes.append(f"All triphones of {first_few(varying)} take the skips of the first.")
    if tied:
        cross_word = is_cross_word(hmms, topology.silence)
        check_contexts(topology, hmms, cross_word)
        topology = replace(topology, tree=tree_from_triphones(topology, states, cross_word))
        verb = "cross" if cross_word else "end at"
        notes.append(f"The triphones are taken to {verb} word boundaries.")
    variances = np.concatenate([state.variances for state in used])
    default_floor = _FLOOR_FRACTION * variances.mean(axis=0)
    emission = GaussianMixtures(
        means=np.concatenate([state.means for state in used]),
        variances=variances,
        weights=np.concatenate([state.weights for state in used]),
        first=np.cumsum([0, *(len(state.weights) for state in used)]),
        variance_floor=default_floor if variance_floor is None else variance_floor,
    )
    return Model(topology, np.array([key[1] for key in ids]), emission, notes=tuple(notes))


def _shape(hmm: HtkHmm) -> tuple[int, Skips | None]:
    """The number of states, and their skip probabilities unless each leads only to the next."""
    exits = (hmm.transitions - np.diag(np.diag(hmm.transitions)))[:-1, 1:]
    if np.diag(hmm.transitions)[:-1].max() >= 1 or not exits.any(axis=1).all():
        raise ValueError("a state can never be left")
    if np.array_equal(exits > 0, np.eye(len(exits))):
        return len(hmm.states), None
    min_duration(skips := as_skips(exits))
    return len(hmm.states), skips
