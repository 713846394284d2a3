"""Monophone training, as in Kaldi's `train_mono.sh`, for a corpus of any size."""

from dataclasses import replace

import numpy as np

from ..corpora.corpus import Lexicon
from ..corpora.errors import first_few
from ..declarations import uses
from ..features.features import Features
from ..hmm.gmm import gmm_of, single_gaussians
from ..hmm.model import Model
from ..hmm.topology import Topology, Units, filter_lexicon
from ..hmm.transitions import bakis_skips, silence_skips
from ..search.align import align_split
from ..training.aligned import Schedule, TrainResult, train_aligned
from ..training.build_tree import monophone_tree
from ..training.mix_up import grow_mixtures
from ..training.questions import phone_sets
from .flat_start import flat_start

_MIN_SUBSET_FRAMES, _SUBSET_FRACTION = 200_000, 0.1
_GAUSSIANS_PER_STATE, _MAX_UNITS = 8, 400


@uses("train_dev")
def train_monophones(
    features: Features,
    units: Units = "auto",
    states: int | None = None,
    silence_states: int = 3,
    skips: bool = False,
    gaussians: int | None = None,
    schedule: Schedule | None = None,
) -> TrainResult:
    """Train a monophone GMM-HMM from a flat start, and align the training set with it.

    Baum-Welch runs on the shortest utterances, and then Viterbi training on all. A phone's stress
    variants share their states, so those that training lacks can still be used. With `skips`, a
    path may skip a state of any unit; in silence it always may.
    """
    flat = flat_start(features, units, states, silence_states)
    lexicon_units = {u for prons in features.lexicon.values() for pron in prons for u in pron}
    topology = _with_all_stresses(flat.topology, features.lexicon, lexicon_units)
    if len(topology.units) > _MAX_UNITS:
        raise ValueError(
            f"{len(topology.units)} units are too many for triphones; give the corpus phones with "
            "corpus.lexicon=FILE, or corpus.lexicon=letters"
        )
    sizes = dict(zip(topology.units, topology.sizes, strict=True))
    matrices = {unit: bakis_skips(size) for unit, size in sizes.items() if skips and size > 2}
    if topology.silence:
        matrices[topology.silence] = silence_skips(silence_states)
    topology = replace(topology, skips=matrices or None, untrained=())
    topology = replace(topology, tree=monophone_tree(topology))
    # Flat states differ only in silence.
    sources = np.zeros(topology.states, np.int64)
    sources[topology.silence_states] = flat.topology.silence_states
    gmm = gmm_of(flat)
    emission = single_gaussians(gmm.means[sources], gmm.variances[sources], gmm.variance_floor)
    speech = np.setdiff1d(np.arange(topology.states), topology.silence_states)
    topology = replace(topology, untrained=tuple(speech.tolist()))
    model = Model(topology, flat.self_loop_prob[sources], emission, features.front_end)
    model = model.with_notes(*flat.notes)
    if unseen := sorted(lexicon_units - sizes.keys()):
        model = model.with_notes(f"Training has none of the units {first_few(unseen)}.")
    model = grow_mixtures(model, _shortest_utterances(features), mixtures=2, epochs=5)
    if skips and max(size for unit, size in sizes.items() if unit != topology.silence) <= 2:
        model = model.with_notes("skips is ignored: a unit needs three states to skip one.")
    if gaussians and gaussians < 2 * topology.states:
        model = model.with_notes("gaussians is exceeded: monophones have two or more in a state.")
    gaussians = gaussians or _GAUSSIANS_PER_STATE * topology.states
    schedule = schedule or Schedule(rounds=3, passes=5)
    return train_aligned(model, features, align_split(model, features), gaussians, schedule)


def _with_all_stresses(topology: Topology, lexicon: Lexicon, listed: set[str]) -> Topology:
    """Add the lexicon's units that differ from a trained one only in their stress."""
    if not listed.intersection(topology.units):
        return topology
    new = sorted(listed - set(topology.units))
    sizes = (*topology.sizes, *[topology.sizes[0]] * len(new))
    sets = phone_sets(replace(topology, units=(*topology.units, *new), sizes=sizes))
    kept = np.isin(sets, sets[: len(topology.units)])
    units = tuple(np.array([*topology.units, *new], object)[kept])
    lexicon = filter_lexicon({word: lexicon[word] for word in topology.lexicon}, set(units))
    return replace(topology, units=units, sizes=sizes[: len(units)], lexicon=lexicon)


def _shortest_utterances(features: Features) -> Features:
    """Select the shortest utterances, which a flat model aligns best."""
    indices = np.array(features.indices("train"))
    lengths = np.diff(features.bounds)[indices]
    order = np.argsort(lengths, kind="stable")
    wanted = max(_MIN_SUBSET_FRAMES, _SUBSET_FRACTION * lengths.sum())
    count = np.searchsorted(np.cumsum(lengths[order]), wanted) + 1
    return features.take(sorted(indices[order[:count]]))
