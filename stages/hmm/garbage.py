"""An online garbage model, which lets any trained model absorb speech that it has no words for.

It needs no training: a frame's garbage score is the mean of its best few state scores. The right
words score above that, and other words below. Differences from it are measured in units of the
recording's spread of state scores, so that they mean the same for any model.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..reprs import ShortRepr
from .context_tree import WORD_POSITIONS, ContextTree
from .emission import Scorer, is_framewise
from .model import Model
from .topology import GARBAGE, Topology

FILLER, ONLINE_GARBAGE = "<speech without text>", "<online garbage>"
"""The added units: for speech outside the transcript, and for a word without pronunciation."""
_SIZES = {FILLER: 1, ONLINE_GARBAGE: 3}
_FILLER_PENALTY, _UNKNOWN_PENALTY = 0.03, 0.1
"""In spreads a frame: the first below the garbage score, and the second below the best state's."""
_MAX_SAMPLED_STATES, _BEST_SHARE, _MIN_BEST = 200, 0.05, 4
_BLOCK_FRAMES = 20_000


@dataclass(frozen=True)
class ScoredFrames(ShortRepr):
    """A recording's frames with their garbage scores, and the scores of their `best` states.

    `spread` is the mean by which the garbage score of a speech frame exceeds its median state's.
    """

    frames: np.ndarray
    garbage: np.ndarray
    best: np.ndarray
    spread: float

    def part(self, frames: range) -> "ScoredFrames":
        """Select a range of frames."""
        rows = slice(frames.start, frames.stop)
        return ScoredFrames(self.frames[rows], self.garbage[rows], self.best[rows], self.spread)

    @property
    def filler(self) -> np.ndarray:
        """The filler's score in each frame."""
        return self.garbage - self.spread * _FILLER_PENALTY

    def extended(self, with_filler: bool = False) -> np.ndarray:
        """Return the frames as `GarbageModel.extended` takes them, with the added units' scores.

        In a search `with_filler`, an unknown word scores less, or it would absorb all other speech.
        """
        unknown = self.best - self.spread * _UNKNOWN_PENALTY
        if with_filler:
            unknown = self.filler - self.spread * _FILLER_PENALTY
        return np.column_stack([self.frames, self.filler, unknown])


@dataclass(frozen=True)
class _WithGarbage:
    """An emission model with two more states, whose scores are the frames' last two columns."""

    emission: Scorer
    states: int

    @property
    def framewise(self) -> bool:
        return is_framewise(self.emission)

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        states = np.arange(self.states + sum(_SIZES.values())) if states is None else states
        own, added = np.split(states, [np.searchsorted(states, self.states)])
        features, scores = np.hsplit(frames, [-len(_SIZES)])
        scores = scores[:, np.repeat([0, 1], [*_SIZES.values()])[added - self.states]]
        if not len(own):
            return scores
        own_scores = self.emission.log_likelihoods(np.ascontiguousarray(features), own)
        return np.hstack([own_scores, scores])


class GarbageModel:
    """A `model`, and as `extended` the same with the units `FILLER` and `ONLINE_GARBAGE`."""

    def __init__(self, model: Model) -> None:
        self.model, topology = model, model.topology
        speech = np.setdiff1d(np.flatnonzero(topology.is_speech), topology.untrained)
        speech = speech if len(speech) else np.arange(topology.states)
        self._sample = np.unique(
            speech[np.linspace(0, len(speech) - 1, _MAX_SAMPLED_STATES).astype(int)]
        )
        # With the usual self-loop, garbage gains nothing from its transitions.
        loops = np.full(sum(_SIZES.values()), np.median(model.self_loop_prob[speech]))
        emission = _WithGarbage(model.emission, topology.states)
        self.extended = Model(_extend(topology), np.append(model.self_loop_prob, loops), emission)

    def score(self, frames: np.ndarray, is_speech: np.ndarray) -> ScoredFrames:
        """Compute a recording's garbage scores. `is_speech` is false in its pauses."""
        count = len(self._sample)
        few = max(round(_BEST_SHARE * count), min(_MIN_BEST, count // 3), 1)
        garbage, best, median = np.zeros((3, len(frames)), np.float32)
        for first in range(0, len(frames), _BLOCK_FRAMES):
            rows = slice(first, first + _BLOCK_FRAMES)
            scores = np.sort(self.model.emission.log_likelihoods(frames[rows], self._sample))
            garbage[rows], median[rows] = scores[:, -few:].mean(axis=1), scores[:, count // 2]
            best[rows] = scores[:, -1]
        spreads = (garbage - median)[is_speech if is_speech.any() else slice(None)]
        spread = max(float(spreads.sum()) / max(len(spreads), 1), 1.0)
        return ScoredFrames(frames, garbage, best, spread)


def shown_unit(unit: str) -> str:
    """Return the name under which a unit is written."""
    return GARBAGE if unit == ONLINE_GARBAGE else unit


def _extend(topology: Topology) -> Topology:
    units, sizes = (*topology.units, *_SIZES), (*topology.sizes, *_SIZES.values())
    if not (tree := topology.tree):
        return replace(topology, units=units, sizes=sizes)
    roots = np.full((len(units), max(sizes)), -1)
    roots[: len(tree.roots), : tree.roots.shape[1]] = tree.roots
    states = tree.states
    for row, size in enumerate(_SIZES.values(), len(tree.roots)):
        roots[row, :size], states = ~np.arange(states, states + size), states + size
    # As a context, the new units count as the trained garbage, or else as silence.
    like = topology.garbage or topology.silence
    labels = len(WORD_POSITIONS)
    first = 1 + labels * topology.unit_numbers[like] if like else 0
    columns = first + np.arange(labels) * bool(like)
    questions = np.hstack([tree.questions, *[tree.questions[:, columns]] * len(_SIZES)])
    tree = ContextTree(roots, tree.nodes, questions, states)
    return replace(topology, units=units, sizes=sizes, tree=tree)
