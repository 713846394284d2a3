"""Checks a recogniser from a file, since the kernels trust its shapes and indices."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from functools import cache, singledispatch
from typing import Any, get_type_hints

import numpy as np

from ..annotated import conforms
from ..corpora.media.audio import check_rate
from ..features.context import Context
from ..features.dynamics import Deltas
from ..features.enhancement import Enhancer
from ..features.etsi import EtsiCepstra
from ..features.features import FrontEnd
from ..features.framing import Framing
from ..features.lpc import LpcCepstra
from ..features.mfcc import Mfcc
from ..features.normalization import MeanSubtraction, Scaling
from ..features.projection import Projection
from ..features.switching_dynamics import SwitchingDynamics
from ..features.windows import Windows
from ..hmm.codebooks import TiedCodebooks
from ..hmm.contexts import ContextTree, label_count
from ..hmm.filtered import FilteredMixtures
from ..hmm.mixture_memory import MixtureTransitions, PredictedMixtures
from ..hmm.mixtures import GaussianMixtures
from ..hmm.model import Epoch, Model
from ..hmm.skips import fewest_steps
from ..hmm.streams import WeightedStreams
from ..hmm.topology import Topology
from ..language.compiled_grammar import CompiledGrammar
from ..language.grammar import Grammar
from ..search.arcs import STATE, TARGET, WORD, SearchGraph
from ..search.beam import Beam
from .adaptive import AdaptiveRecognizer
from .lattice_cmhmm import LatticeCmhmm
from .recognizer import BeamRecognizer, Recognizer

_OURS = __name__.partition(".")[0] + "."
_ANALYSES = (Mfcc, LpcCepstra, EtsiCepstra)
_LATER_STEPS = (Deltas, Context, Windows, Enhancer, MeanSubtraction, Scaling, Projection)
_MOST = 1024
"""Of steps, channels, cepstra or neighbouring frames."""
_WIDEST, _MOST_NODES = 1 << 16, 1 << 24
_hints = cache(get_type_hints)

Needs = Iterator[tuple[Any, str]]
"""Conditions, each with what it asks for. A later one may rely on those before it."""


def check_recognizer(value: Any) -> None:
    """Raises a ValueError that names the first part that no training could have made."""
    if isinstance(value, tuple | list):
        for item in value:
            check_recognizer(item)
    if not dataclasses.is_dataclass(value):
        return
    kind: Any = type(value)
    for field in dataclasses.fields(value):
        part = getattr(value, field.name)
        if _is_ours(value) and not conforms(part, _hints(kind)[field.name]):
            raise ValueError(f"its {kind.__name__} has the wrong kind of value as '{field.name}'")
        if _is_ours(value) or isinstance(
            part, Model | Grammar | GaussianMixtures | Framing | SearchGraph
        ):
            check_recognizer(part)
    for holds, need in _needs(value):
        if not holds:
            raise ValueError(f"its {kind.__name__} must have {need}")
    if _is_ours(value) and hasattr(value, "__post_init__"):
        value.__post_init__()


def _is_ours(value: Any) -> bool:
    return type(value).__module__.startswith(_OURS)


def _is_array(array: np.ndarray, shape: tuple[int | None, ...], whole: bool = False) -> bool:
    """Finite and of this shape, in which None is any size but 0."""
    return (
        array.dtype in ((np.int32, np.int64) if whole else (np.float32, np.float64))
        and array.ndim == len(shape)
        and all(
            has > 0 if n is None else has == n for has, n in zip(array.shape, shape, strict=True)
        )
        and bool(np.isfinite(array).all())
    )


def _has_states(emission: Any, count: int) -> bool:
    if isinstance(emission, GaussianMixtures):
        return len(emission.first) == count + 1
    if isinstance(emission, FilteredMixtures):
        return len(emission.filters) == count
    if isinstance(emission, WeightedStreams | TiedCodebooks):
        return len(emission.weights) == count
    return not _is_ours(emission)


@singledispatch
def _needs(part: Any) -> Needs:
    free = isinstance(part, Epoch | EtsiCepstra | MeanSubtraction | Scaling | Beam | LatticeCmhmm)
    yield free or not _is_ours(part), "no place in a recogniser"


@_needs.register
def _(part: Recognizer) -> Needs:
    memory = getattr(part, "memory", None)
    known = isinstance(memory, MixtureTransitions | PredictedMixtures)
    yield known or not _is_ours(memory), "a memory of mixture weights"
    if isinstance(memory, PredictedMixtures):
        yield len(memory.regimes) == part.model.topology.states, "regimes for each state"


@_needs.register
def _(part: Model) -> Needs:
    states = part.topology.states
    yield _is_array(part.stay, (states,)), "a self-loop for each state"
    yield ((part.stay >= 0) & (part.stay <= 1)).all(), "probabilities as its self-loops"
    yield _has_states(part.emission, states), "a density for each state"


@_needs.register
def _(part: Topology) -> Needs:
    yield len(set(part.units)) == len(part.units) == len(part.sizes), "a size for each unit"
    yield min(part.sizes, default=0) > 0, "states in each unit"
    sizes = dict(zip(part.units, part.sizes, strict=True))
    spellings = [units for variants in part.lexicon.values() for units in variants]
    yield spellings and all(spellings), "words, and units in each word"
    used = [unit for units in spellings for unit in units]
    yield (
        sizes.keys() >= {*used, *filter(None, [part.silence, part.garbage, part.pause])},
        "every unit that it uses",
    )
    nodes = sum(map(sizes.__getitem__, used)) + sizes.get(part.silence or "", 0) * len(spellings)
    yield max(nodes, part.states) <= _MOST_NODES, f"at most {_MOST_NODES:,} states in its words"
    yield all(0 <= state < part.states for state in part.untrained), "its untrained states"
    for unit, ways in (part.skips or {}).items():
        square = unit in sizes and {len(ways), *map(len, ways)} == {sizes[unit] + 1}
        yield square and all(0 <= p <= 1 for row in ways for p in row), "skips between its states"
        yield fewest_steps(ways) or unit not in used, "no tee within a word"
    if tree := part.tying:
        yield tree.roots.shape == (len(sizes), max(part.sizes)), "a tree for each state of a unit"
        yield tree.questions.shape[1] == label_count(len(sizes)), "questions about its units"


@_needs.register
def _(part: ContextTree) -> Needs:
    nodes, questions = part.nodes, part.questions
    yield _is_array(part.roots, (None, None), whole=True), "a table of roots"
    yield nodes.ndim == 2 and _is_array(nodes, (len(nodes), 4), whole=True), "a table of nodes"
    yield questions.ndim == 2 and questions.dtype == bool, "a table of answers"
    yield _within(nodes[:, 0], 0, 3) and _within(nodes[:, 1], 0, len(questions)), "its questions"
    yield 0 < part.states <= _MOST_NODES, "a usable number of states"
    branches = np.append(part.roots, nodes[:, 2:])
    yield _within(branches, -part.states, len(nodes)), "branches to its nodes and states"
    onward = (nodes[:, 2:] < 0) | (nodes[:, 2:] > np.arange(len(nodes))[:, None])
    yield onward.all(), "branches that lead down"


def _within(array: np.ndarray, low: int, end: int) -> bool:
    return bool(not array.size or (array.min() >= low and array.max() < end))


@_needs.register
def _(part: SearchGraph) -> Needs:
    first, arcs, finals = part.first, part.arcs, part.finals
    yield _is_array(arcs, (None, 3), whole=True) and _is_array(first, (None,), whole=True), "arcs"
    yield first.dtype == arcs.dtype == np.int32 and arcs.flags.c_contiguous, "arcs of 32 bits"
    yield _is_array(part.weights, arcs.shape[:1]), "a weight for each arc"
    yield _is_array(part.moves, arcs.shape[:1]), "a move for each arc"
    yield max(np.abs(part.weights).max(), np.abs(part.moves).max()) < 1e6, "usable weights"
    yield (
        finals.shape == (len(first) - 1,) and finals.dtype == np.float32,
        "an end for each junction",
    )
    yield (finals < 1e6).all() and 0 <= part.start < len(finals), "a start, and usable ends"
    rising = (first[1:] >= first[:-1]).all()
    yield rising and (first[0], first[-1]) == (0, len(arcs)), "each junction's arcs"
    yield _within(arcs[:, TARGET], 0, len(finals)), "a junction at the end of each arc"
    yield arcs[:, STATE].min() >= -1 and part.depths is not None, "a state or none on each arc"


@_needs.register
def _(part: CompiledGrammar) -> Needs:
    yield from _needs.dispatch(Grammar)(part)
    yield max(abs(part.scale), abs(part.penalty)) < 1e6, "a usable scale and penalty"
    yield part.network.arcs[:, STATE].max() < part.states, "the states of its graph"
    yield part.network.arcs[:, WORD].max() < len(part.words), "the words of its graph"
    yield part.lexicon.keys() >= set(part.words), "a pronunciation for each word"


@_needs.register
def _(part: BeamRecognizer) -> Needs:
    topology = part.model.topology
    spellings = [units for variants in part.grammar.lexicon.values() for units in variants]
    units = {unit for unit, frames in topology.fewest_frames.items() if frames}
    yield all(own and units.issuperset(own) for own in spellings), "the units of its dictionary"
    if isinstance(part, AdaptiveRecognizer):
        models, target = (part.unadapted, part.target), part.target.emission
        yield all(own.topology.states == topology.states for own in models), "one set of states"
        yield (
            topology.is_speech.any() and isinstance(target, GaussianMixtures),
            "speech to adapt to",
        )
        yield from _on_frames(part.later_steps, _LATER_STEPS)
        predicts = not part.cmhmm or _has_states(part.cmhmm.mixtures, topology.states)
        yield predicts, "a CMHMM of its states"
        assert isinstance(target, GaussianMixtures)
        for own in (part.unadapted.emission, *[part.model.emission] * part.adapt_means):
            same = isinstance(own, GaussianMixtures) and np.array_equal(own.first, target.first)
            yield same and own.means.shape == target.means.shape, "the same Gaussians throughout"  # type: ignore[attr-defined]


@_needs.register
def _(part: Projection) -> Needs:
    yield _is_array(part.matrix, (None, None)) and 0 <= part.reach <= _MOST, "a matrix and a reach"


@_needs.register
def _(part: Grammar) -> Needs:
    yield abs(part.penalty) < 1e30 and abs(part.scale) < 1e30, "a finite penalty and scale"
    yield part.silence_penalty < 1e30, "a finite silence penalty"
    counts = part.followers.values()
    yield all(0 < n < 1e18 for seen in counts for n in seen.values() or [0]), "positive counts"


@_needs.register
def _(part: GaussianMixtures) -> Needs:
    yield _is_array(part.means, (None, None)), "a table of finite means"
    yield _is_array(part.variances, part.means.shape), "a variance for each mean"
    yield _is_array(part.weights, part.means.shape[:1]), "a weight for each Gaussian"
    yield part.variances.min() > 0 and part.weights.min() >= 0, "positive variances and weights"
    first = part.first
    yield _is_array(first, (None,), whole=True), "each state's first Gaussian"
    rising = (first[1:] > first[:-1]).all()
    yield rising and (first[0], first[-1]) == (0, len(part.means)), "Gaussians in each state"


@_needs.register
def _(part: WeightedStreams) -> Needs:
    yield 0 < len(part.streams) == len(part.columns), "columns for each stream"
    yield _is_array(part.weights, (None, len(part.streams))), "a weight for each stream"
    states = len(part.weights)
    yield all(_has_states(one, states) for one in part.streams), "the same states in each stream"


@_needs.register
def _(part: TiedCodebooks) -> Needs:
    yield _is_array(part.means, (None, None, None)), "codebooks of finite means"
    count, size, dimensions = part.means.shape
    yield _is_array(part.variances, (count, dimensions)), "variances for each codebook"
    yield _is_array(part.weights, (None, size)), "a weight for each Gaussian"
    yield part.variances.min() > 0 and part.weights.min() >= 0, "positive variances and weights"
    numbers = part.codebooks
    yield _is_array(numbers, part.weights.shape[:1], whole=True), "a codebook for each state"
    yield numbers.min() >= 0 and numbers.max() < count, "every codebook that it uses"
    yield getattr(part, "probes", 0) <= _MOST, f"at most {_MOST} probes"


@_needs.register
def _(part: FilteredMixtures) -> Needs:
    yield _is_array(part.power, (None, None, None)), "the power of each tap"
    orders, width, taps = part.power.shape
    states = len(part.mixtures.first) - 1
    forms = [(1, taps), (width, taps), (width, width * taps)]
    yield any(_is_array(part.filters, (states, orders, *f)) for f in forms), "each state's filters"
    outputs = part.mixtures.means.shape[1] - orders * width
    yield 0 <= part.statics == outputs, "a dimension for each static feature and filter"


@_needs.register
def _(part: MixtureTransitions) -> Needs:
    yield part.pairs.ndim == 2 and part.probabilities.ndim == 3, "a table for each pair of states"


@_needs.register
def _(part: PredictedMixtures) -> Needs:
    yield _is_array(part.offsets, (None, None)), "an offset for each regime"
    regimes, size = part.offsets.shape
    yield _is_array(part.matrices, (regimes, size, size)), "a matrix for each regime"
    yield _is_array(part.regimes, (None, regimes)), "each state's regimes"


@_needs.register
def _(part: FrontEnd) -> Needs:
    check_rate(part.sample_rate)
    yield 1 <= part.frame_rate <= part.sample_rate, "a frame rate from 1 to its sample rate"
    yield part.steps, "steps"
    first, *later = part.steps
    yield isinstance(first, _ANALYSES) or not _is_ours(first), "an analysis as its first step"
    if isinstance(first, _ANALYSES):
        yield from _on_frames(later, _LATER_STEPS)
    else:
        yield from _on_frames(part.steps, (*_ANALYSES, *_LATER_STEPS))


def _on_frames(steps: Sequence[Any], allowed: tuple[type, ...]) -> Needs:
    yield len(steps) < _MOST, f"fewer than {_MOST} steps"
    yield all(isinstance(s, allowed) for s in steps if _is_ours(s)), "later steps on frames"
    yield math.prod(map(_widening, steps)) <= _WIDEST, "frames of a usable width"


def _widening(step: Any) -> int:
    if isinstance(step, Windows):
        return 1 + step.orders * len(step.lags)
    return step.orders + 1 if isinstance(step, Deltas) else 1


@_needs.register
def _(part: Framing) -> Needs:
    yield 1 <= part.shift <= _WIDEST, "a usable shift"
    yield 2 <= part.length <= min(100 * part.shift, _WIDEST), "a window of at most 100 shifts"


@_needs.register
def _(part: Mfcc) -> Needs:
    yield part.channels <= _MOST and part.rate < 1e9, f"at most {_MOST} channels, at a true rate"


@_needs.register
def _(part: LpcCepstra) -> Needs:
    yield 0 < part.order < min(part.framing.length, _MOST), "an order within its window"
    yield 0 < part.cepstra <= _MOST, f"1 to {_MOST} cepstra"


@_needs.register
def _(part: Deltas) -> Needs:
    yield 0 <= part.orders <= _MOST and 0 < part.reach <= _MOST, "usable orders and reach"


@_needs.register
def _(part: Windows) -> Needs:
    yield max(part.orders, part.back, part.forward) <= _MOST, "usable orders and windows"


@_needs.register
def _(part: Context) -> Needs:
    yield min(part.windows, default=0) > 0 and sum(part.windows) <= _MOST, "usable windows"
    width = len(part.columns) * len(part.windows) + len(part.differenced)
    yield width <= _WIDEST and 0 < part.span <= _MOST, "a usable width and span"


@_needs.register
def _(part: Enhancer) -> Needs:
    yield _is_array(part.cosines, (None, None)), "a cosine transform"
    yield max(part.iterations, *part.cosines.shape) <= _MOST, "usable iterations and sizes"


@_needs.register
def _(part: SwitchingDynamics) -> Needs:
    yield _is_array(part.offsets, (None, None)), "an offset for each regime"
    regimes, size = part.offsets.shape
    shapes = {
        "matrices": (regimes, size, size),
        "covariances": (regimes, size, size),
        "priors": (regimes,),
        "start_mean": (size,),
        "start_covariance": (size, size),
    }
    for name, shape in shapes.items():
        yield _is_array(getattr(part, name), shape), f"{name} of the shape {shape}"
