"""The CMHMM's unpruned search of many utterances, which lie end to end in the sixteen lanes.

All lanes pass through the same graph, so this needs no gathering, and one coefficient serves
sixteen frames. Path scores are float32, relative to the best of the step before. What is found for
an utterance does not depend on its lane or on the others.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...fixed_arrays import FixedArray
from ...graph.trellis_graph import TrellisGraph
from ...hmm.gmm import GaussianMixtures
from ...lanes import LANES, aligned_zeros
from ...search.trellis import check_finite, network
from ...search.trellis_kernels import WORD
from .batch_kernels import LINK, SCORE, STATE, advance, score_steps
from .kernels import Tables
from .small_mixtures import IMPOSSIBLE, LARGE, SMALL, padded_terms

Result = tuple[tuple[str, ...], float]
"""An utterance's words and score. If no path fits, there are none, and it is minus infinity."""

_MAX_PAIRS = 1 << 16
"""The limit on pairs of states that can follow each other, whose tables take 50 MB."""
_MAX_LINKS = 1 << 18
"""A batch ends at this many steps times HMMs, which is 16 MB of links. Few HMMs count as 16."""
_MIN_BUSY_LANES = 6
_STEPS_AT_ONCE = 16
"""Few enough that their Gaussians' scores stay in the processor's cache."""


class _Trellis(NamedTuple):
    """A search's state, with lanes last. A link is a step times the number of HMMs, plus an HMM."""

    nodes: FixedArray
    """Each node's posteriors, score, and link for where its path entered its HMM."""
    entries: FixedArray
    """The same for the path into each HMM, but with weights in place of posteriors."""
    nonemitting: np.ndarray
    """Each non-emitting node's score, the node that it came from, and its link."""
    links: np.ndarray
    """(steps, HMMs): the link before each link, or -1."""
    ends: np.ndarray
    """(steps + 1, 3): the last node's score and link before a step, and what the step subtracts."""


def suits(tables: Tables, graph: TrellisGraph, lengths: Sequence[int]) -> bool:
    """Whether utterances of these lengths can be searched in batches, and fill enough lanes."""
    longest = max(lengths, default=0) + 1
    is_small = tables.sizes.max() <= LARGE and np.count_nonzero(tables.starts) <= _MAX_PAIRS
    fits = is_small and longest * len(graph.hmms) <= _MAX_LINKS
    return bool(fits and sum(lengths) >= _MIN_BUSY_LANES * longest)


class BatchSearch:
    """A CMHMM's tables, rearranged for `search_batches`."""

    def __init__(self, tables: Tables, graph: TrellisGraph, log_transitions: np.ndarray) -> None:
        self.tables, self.graph, sizes = tables, graph, tables.sizes
        listed = tables.starts > 0
        listed[-1] = True
        sources, targets = np.nonzero(listed)
        self._pairs = np.cumsum(listed).reshape(listed.shape) - 1
        self._terms = [
            FixedArray(padded_terms(tables, sources, targets, *shape), any_length=True)
            for shape in ((SMALL, SMALL), (LARGE, SMALL), (LARGE, LARGE))
        ]
        self.widths = np.where(sizes[:-1] <= SMALL, SMALL, LARGE)
        # The last node stands for an utterance's start, with one certain Gaussian.
        states, nodes = graph.columns, np.zeros((len(graph.columns) + 1, 5), np.int64)
        nodes[-1, STATE], firsts = len(sizes) - 1, np.cumsum(self.widths) - self.widths
        ways = self._pairs[states, states], self._pairs[np.roll(states, 1), states]
        nodes[:-1] = np.column_stack([states, sizes[states] > SMALL, firsts[states], *ways])
        self._nodes = FixedArray(nodes, any_length=True)
        _, loops, exits, *_ = network(graph, log_transitions)
        weights = loops, exits, graph.hmm_weights, graph.epsilon_weights
        self._weights = [array.astype(np.float32) for array in weights]

    def new_trellis(self, steps: int) -> _Trellis:
        """The state before the first of so many steps."""
        nodes = np.zeros((len(self.graph.columns) + 1, LARGE + 2, LANES), np.float32)
        nodes[:, 0], nodes[:, SCORE], nodes[:, LINK] = 1, -np.inf, -1
        return _Trellis(
            FixedArray(nodes, in_lanes=True, any_length=True),
            FixedArray(nodes[: len(self.graph.hmms)], in_lanes=True, any_length=True),
            aligned_zeros(self.graph.nonemitting_count, 3),
            aligned_zeros(steps, len(self.graph.hmms)),
            aligned_zeros(steps + 1, 3),
        )

    def advance(self, trellis: _Trellis, scores: np.ndarray, gates: np.ndarray, step: int) -> None:
        """Take the steps from `step` on, given their (steps, Gaussians, lanes) log densities."""
        graph, scale = self.graph, np.float32(self.tables.scale)
        arcs = self._nodes, self._pairs, graph.hmms, graph.epsilons, *self._weights
        arrays: list[Any] = [*arcs, *self._terms, *trellis]
        advance(scores, gates, step, self.tables.quadratic, scale, *arrays)

    def read(self, trellis: _Trellis, lane: int, start: int, end: int) -> Result:
        """The result of the utterance that took these steps of a lane."""
        (score, link, _), labels = trellis.ends[end, :, lane], []
        if score == -np.inf:
            return (), -np.inf
        links, hmms = trellis.links.reshape(-1, LANES), self.graph.hmms
        while link >= 0:
            labels.append(hmms[int(link) % len(hmms), WORD])
            link = links[int(link), lane]
        words = tuple(self.graph.words[label] for label in reversed(labels) if label >= 0)
        return words, float(score + trellis.ends[start:end, 2, lane].sum(dtype=float))


def search_batches(
    searches: Sequence[BatchSearch], mixtures: GaussianMixtures, utterances: Sequence[np.ndarray]
) -> list[list[Result]]:
    """Each search's result for each utterance. They have the same states, and share the scores."""
    graph, lengths = searches[0].graph, np.array([len(frames) + 1 for frames in utterances])
    center, table = _density_table(mixtures, graph.states, searches[0].widths)
    batches = (np.cumsum(lengths) * max(len(graph.hmms), LANES) - 1) // (LANES * _MAX_LINKS)
    expanded, scores = (
        aligned_zeros(table.shape[1] + LANES),
        aligned_zeros(_STEPS_AT_ONCE, len(table) * LANES),
    )
    results: list[list[Result]] = [[] for _ in searches]
    for batch in np.split(np.arange(len(lengths)), np.flatnonzero(np.diff(batches)) + 1):
        places, frames, gates = _pack([mixtures.check_frames(utterances[i]) for i in batch], center)
        trellises = [search.new_trellis(len(gates)) for search in searches]
        for step in range(0, len(gates), _STEPS_AT_ONCE):
            if not score_steps(frames, step, table, expanded, scores):
                check_finite(scores)
            for search, trellis in zip(searches, trellises, strict=True):
                search.advance(trellis, scores, gates, step)
        for search, trellis, found in zip(searches, trellises, results, strict=True):
            found += (search.read(trellis, *place) for place in places)
    return results


def _density_table(
    mixtures: GaussianMixtures, states: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A centre for the frames, and `score_steps`'s table of the padded, unweighted Gaussians."""
    state = np.repeat(states, widths)
    rows = (
        mixtures.first[state] + np.arange(len(state)) - np.repeat(widths.cumsum() - widths, widths)
    )
    present, center = (
        rows < mixtures.first[state + 1],
        mixtures.means.mean(axis=0).astype(np.float32),
    )
    means, variances = mixtures.means[rows * present] - center, mixtures.variances[rows * present]
    constants = -0.5 * (np.log(2 * np.pi * variances) + means**2 / variances).sum(axis=1)
    table = np.column_stack([means / variances, -0.5 / variances, constants]).astype(np.float32)
    table[~present, -1] = IMPOSSIBLE
    blocks = np.pad(table, ((0, -len(table) % LANES), (0, 0))).reshape(-1, LANES, table.shape[1])
    return center, blocks.transpose(0, 2, 1).copy()


def _pack(
    utterances: Sequence[np.ndarray], center: np.ndarray
) -> tuple[list[tuple[int, int, int]], np.ndarray, np.ndarray]:
    """Each utterance's lane, first step and end, the (lanes, steps, dimensions) frames, and gates.

    Of the (steps, 2, lanes) gates, the first is 0 where an utterance starts, and the second where
    it has a frame. Elsewhere they are minus infinity, so an empty step ends all of a lane's paths.
    """
    places, filled = [(0, 0, 0)] * len(utterances), [0] * LANES
    for index in sorted(range(len(utterances)), key=lambda i: -len(utterances[i])):
        lane = filled.index(start := min(filled))
        places[index] = lane, start, start + len(utterances[index])
        filled[lane] = places[index][2] + 1
    steps = -(-max(filled) // _STEPS_AT_ONCE) * _STEPS_AT_ONCE
    frames, gates = (
        np.zeros((LANES, steps + LANES, len(center)), np.float32),
        aligned_zeros(steps, 2),
    )
    gates[:] = -np.inf
    for (lane, start, end), utterance in zip(places, utterances, strict=True):
        np.subtract(utterance, center, out=frames[lane, start:end])
        gates[start, 0, lane] = gates[start:end, 1, lane] = 0
    return places, frames, gates
