"""Posterior-mean boundaries of known phones, by forward-backward near a first alignment.

A best path moves by whole frames, and flips between hypotheses that are nearly tied. The mean over
all paths, at a small acoustic scale, does neither.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple, cast

import numpy as np

from ..decoding.recognizer import TimedWord
from ..features.features import FrontEnd
from ..features.vad import NormalizedRecording
from ..graph.expansion import ragged_indices
from ..hmm.model import Model
from .banded_kernels import IMPOSSIBLE, OUTSIDE, arrivals

_ACOUSTIC_SCALE = 0.1
"""For frames 10 ms apart. It shrinks with the frame shift, since closer frames say less."""
_BAND_SECONDS = 0.25
"""How far a word may reach beyond its first alignment."""
_PAUSE_WEIGHT = -2.0
"""The log weight of a pause between two words. Without it, stop closures pass for pauses."""
_SPEECH_IN_SILENCE = -100.0


@dataclass(frozen=True)
class TimingScores:
    """A monophone model's scaled (frames, states) log-likelihoods of a whole recording.

    Frame t starts at `offset + t / rate` seconds.
    """

    model: Model
    values: np.ndarray
    rate: float
    offset: float

    @classmethod
    def of(
        cls,
        model: Model,
        recording: NormalizedRecording,
        words: Sequence[TimedWord],
        seconds: float,
    ) -> "TimingScores":
        """Score the frames, and put them back in their places around what was trimmed.

        What was trimmed is silence, except within one of the `words`, where it is any state.
        """
        front_end = cast(FrontEnd, model.front_end)
        rate, offset = front_end.frame_rate, front_end.frame_offset
        middles = offset + (np.arange(max(int((seconds - 2 * offset) * rate), 0)) + 0.5) / rate
        edges = np.maximum.accumulate([time for word in words for time in (word.start, word.end)])
        values = np.zeros((len(middles), model.topology.states), np.float32)
        values[np.searchsorted(edges, middles) % 2 == 0] = _SPEECH_IN_SILENCE
        values[:, model.topology.silence_states] = 0
        if len(recording.frames):
            starts = recording.seconds[:, 0].copy()
            starts[0] = recording.seconds[0, 1] - 1 / rate  # the first frame is drawn out
            rows = np.rint((starts - offset) * rate).astype(int)
            kept = (rows >= 0) & (rows < len(values))
            scores = model.emission.log_likelihoods(recording.frames)[kept]
            values[rows[kept]] = _ACOUSTIC_SCALE * 100 / rate * scores
        return cls(model, values, rate, offset)

    @property
    def speech_units(self) -> frozenset[str]:
        """The units of speech whose states are all trained."""
        topology = self.model.topology
        usable = topology.is_speech.copy()
        usable[list(topology.untrained)] = False
        return frozenset(
            u for u, states in topology.isolated_states.items() if usable[states].all()
        )

    def frame_at(self, seconds: float) -> int:
        """Return the frame that starts nearest to this time."""
        return min(max(round((seconds - self.offset) * self.rate), 0), len(self.values))


class _Slot(NamedTuple):
    """A word or a pause, with its times in the first alignment."""

    units: tuple[str, ...]
    start: float
    end: float
    is_pause: bool = False
    weight: float = 0.0


def expected_edges(
    scores: Sequence[TimingScores], words: Sequence[Sequence[TimedWord]], low: float, high: float
) -> list[list[float]]:
    """Return for each word the times at which its units start, and then its end.

    `words` has each word's units as first aligned, and nothing else is said from `low` to `high`
    seconds. The first model decides where the pauses are, and the times are the mean of all
    models'. The result is empty if the words do not fit.
    """
    silence, slots, before = (scores[0].model.topology.silence or "",), list[_Slot](), low
    for units in words:
        weight = _PAUSE_WEIGHT if slots else 0.0
        slots.append(_Slot(silence, before, units[0].start, True, weight))
        slots.append(_Slot(tuple(u.word for u in units), units[0].start, before := units[-1].end))
    slots.append(_Slot(silence, before, high, True))
    if (first_pass := _forward_backward(scores[0], slots, low, high, optional=True)) is None:
        return []
    slots = list(compress(slots, first_pass.slot_posteriors > 0.5))
    estimates = []
    for each in scores:
        if result := _forward_backward(each, slots, low, high, optional=False):
            frames = each.frame_at(low) + np.cumsum(result.unit_frames[:-1])
            estimates.append(each.offset + frames / each.rate)
    if not estimates:
        return []
    edges = [low, *np.mean(estimates, axis=0).tolist(), high]
    firsts = np.cumsum([0, *(len(slot.units) for slot in slots)]).tolist()
    spans = zip(slots, firsts, firsts[1:], strict=False)
    return [edges[first : last + 1] for slot, first, last in spans if not slot.is_pause]


class _Expectations(NamedTuple):
    """The probability that each slot is entered, and each unit's expected number of frames."""

    slot_posteriors: np.ndarray
    unit_frames: np.ndarray


def _forward_backward(
    scores: TimingScores, slots: Sequence[_Slot], low: float, high: float, optional: bool
) -> _Expectations | None:
    """With `optional`, a path may skip the pauses. None if no path fits."""
    first, end = scores.frame_at(low), scores.frame_at(high)
    values, unit_states = scores.values[first:end], scores.model.topology.isolated_states
    hmms = [unit_states[unit] for slot in slots for unit in slot.units]
    sizes = np.array([sum(len(unit_states[unit]) for unit in slot.units) for slot in slots])
    states, heads = np.concatenate(hmms), np.cumsum(sizes) - sizes
    reach = [(slot.start - _BAND_SECONDS, slot.end + _BAND_SECONDS) for slot in slots]
    bands = np.array([[*map(scores.frame_at, times)] for times in reach])
    bands = np.repeat(np.clip(bands, first, end) - first, sizes, axis=0)

    # Each node leads to the next, and the node before an optional pause also to that after it.
    targets = np.arange(len(states) + 1)
    entry_weights = np.zeros(len(targets))
    entry_weights[heads] = [slot.weight for slot in slots]
    skipped = np.array([optional and slot.is_pause for slot in slots])
    sources = np.append(targets, heads[skipped]) - 1
    targets = np.append(targets, (heads + sizes)[skipped])
    log_loops, log_exits = scores.model.log_transitions[states].T
    weights = np.append(log_exits, 0.0)[sources] + entry_weights[targets]
    arcs = np.column_stack([sources, np.where(targets < len(states), targets, OUTSIDE)])

    forward = _arrivals(values, states, bands, log_loops, arcs, weights)
    mirrored = np.where(arcs == OUTSIDE, OUTSIDE, len(states) - 1 - arcs)[:, ::-1]
    reversed_graph = states[::-1], len(values) - bands[::-1, ::-1], log_loops[::-1], mirrored
    backward = _arrivals(values[::-1], *reversed_graph, weights)[::-1]
    nodes, steps = ragged_indices(bands[:, 1] - bands[:, 0])
    frames = bands[nodes, 0] + steps
    emitted = values[frames, states[nodes]]
    joint = forward + emitted + backward
    if (total := np.logaddexp.reduce(joint[frames == 0], initial=IMPOSSIBLE)) < IMPOSSIBLE / 2:
        return None
    occupancy = np.bincount(nodes, np.exp(joint - total), len(states))
    # A node's frames, less those that come by its self-loop, are its entries.
    looped = np.flatnonzero(steps > 0)
    stays = (
        (forward + emitted)[looped - 1] + log_loops[nodes[looped]] + (emitted + backward)[looped]
    )
    entries = occupancy - np.bincount(nodes[looped], np.exp(stays - total), len(states))
    unit_of_node = ragged_indices(np.array([*map(len, hmms)]))[0]
    return _Expectations(entries[heads], np.bincount(unit_of_node, occupancy))


def _arrivals(
    scores: np.ndarray,
    states: np.ndarray,
    bands: np.ndarray,
    log_loops: np.ndarray,
    arcs: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    order = np.argsort(arcs[:, 1], kind="stable")
    arrays = scores, states, bands, log_loops, arcs[order], weights[order]
    return arrivals(*map(np.ascontiguousarray, arrays))
