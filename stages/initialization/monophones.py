"""Monophones for a corpus of any size, whose alignment starts the triphones."""

from dataclasses import replace

import numpy as np

from ..corpora.errors import first_few
from ..features.features import Features
from ..hmm.gmm import gmm_of
from ..hmm.model import Model
from ..hmm.topology import Topology, Units, filter_lexicon
from ..hmm.transitions import bakis_skips, silence_skips
from ..search.align import align_split
from ..training.aligned import Schedule, TrainResult, train_aligned
from ..training.build_tree import monophone_tree
from ..training.mix_up import grow_mixtures
from ..training.questions import phone_sets
from .flat_start import flat_start

_LEAST_SHORT_FRAMES, _SHORT_SHARE = 200_000, 0.1
_GAUSSIANS_A_STATE, _MOST_UNITS = 8, 400


def train_monophones(
    features: Features,
    units: Units = "auto",
    states: int | None = None,
    silence_states: int = 3,
    skips: bool = False,
    gaussians: int | None = None,
    schedule: Schedule | None = None,
) -> TrainResult:
    """Baum-Welch from a flat start on the shortest utterances, then Viterbi training on all.

    A phone shares its states with its other stresses, so those that training lacks can be said.
    With `skips`, a path may pass over a state of any unit; in silence it always may.
    """
    flat = flat_start(features, units, states, silence_states)
    topology = _with_all_stresses(flat.topology, features)
    if len(topology.units) > _MOST_UNITS:
        raise ValueError(
            f"{len(topology.units)} units are too many for triphones; give the corpus phones with "
            "corpus.lexicon=FILE, or corpus.lexicon=letters"
        )
    sizes = dict(zip(topology.units, topology.sizes, strict=True))
    ways = {unit: bakis_skips(size) for unit, size in sizes.items() if skips and size > 2}
    if topology.silence:
        ways[topology.silence] = silence_skips(silence_states)
    topology = replace(topology, skips=ways or None, untrained=())
    topology = replace(topology, tree=monophone_tree(topology))
    # Flat states differ only in silence.
    sources = np.zeros(topology.states, np.int64)
    sources[topology.silence_states] = flat.topology.silence_states
    one = gmm_of(flat)
    emission = replace(
        one,
        means=one.means[sources],
        variances=one.variances[sources],
        weights=one.weights[sources],
        first=np.arange(topology.states + 1),
    )
    spoken = np.setdiff1d(np.arange(topology.states), topology.silence_states)
    topology = replace(topology, untrained=tuple(spoken.tolist()))
    model = Model(
        topology, flat.self_loop_prob[sources], emission, features.front_end, notes=flat.notes
    )
    if unheard := sorted(
        {u for v in features.lexicon.values() for us in v for u in us} - sizes.keys()
    ):
        model = model.with_notes(f"Training has none of the units {first_few(unheard)}.")
    model = grow_mixtures(model, _shortest(features), mixtures=2, epochs=5)
    gaussians = gaussians or _GAUSSIANS_A_STATE * topology.states
    schedule = schedule or Schedule(rounds=3, passes=5)
    return train_aligned(model, features, align_split(model, features), gaussians, schedule)


def _with_all_stresses(topology: Topology, features: Features) -> Topology:
    """Adds the lexicon's units that differ from a trained one only in their stress."""
    listed = {u for variants in features.lexicon.values() for units in variants for u in units}
    if not listed.intersection(topology.units):
        return topology
    new = sorted(listed - set(topology.units))
    sizes = (*topology.sizes, *[topology.sizes[0]] * len(new))
    family = phone_sets(replace(topology, units=(*topology.units, *new), sizes=sizes))
    kept = np.isin(family, family[: len(topology.units)])
    units = tuple(np.array([*topology.units, *new], object)[kept])
    words = {word: features.lexicon[word] for word in topology.lexicon}
    lexicon = filter_lexicon(words, set(units))
    return replace(topology, units=units, sizes=sizes[: len(units)], lexicon=lexicon)


def _shortest(features: Features) -> Features:
    """A flat model finds its way best in short utterances."""
    indices = np.array(features.indices("train"))
    lengths = np.diff(features.bounds)[indices]
    order = np.argsort(lengths, kind="stable")
    wanted = max(_LEAST_SHORT_FRAMES, _SHORT_SHARE * lengths.sum())
    return features.take(
        sorted(indices[order[: np.searchsorted(np.cumsum(lengths[order]), wanted) + 1]])
    )
