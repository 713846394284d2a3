"""Numba kernels for pruned forward-backward, or Viterbi, through training graphs.

A token is all paths, or the best one, inside an arc at a frame. An edge is a transition from one
token to one of the next frame. A GMM is scored when a token first needs it, for sixteen frames at
once.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import lanes
from ..compiled import inlined, kernel
from ..hmm.gmm_kernels import load_block, score_block
from ..lanes import LANES
from .trellis_kernels import FOLLOWED_POSTERIOR, REPORTED_POSTERIOR

MAX_TOKENS = 1 << 22
"""The limit for one utterance, with twice as many edges. Untouched memory costs nothing."""
_STACK_SIZE = 1 << 10
_ENTRIES_PER_CALL = 4000
_NEGLIGIBLE = math.log(FOLLOWED_POSTERIOR)
_MAX_GAP, _STEPS = 18.0, 128
_TABLE = np.log1p(np.exp(-np.arange(_MAX_GAP * _STEPS + 2) / _STEPS)).astype(np.float32)
_LIKELY_POSTERIOR, SAFE_FRACTION = 0.01, 0.65
"""If a token this likely lay beyond this fraction of the beam, a better one may be lost."""


class TranscriptNetwork(NamedTuple):
    """Training graphs with a model's log transition probabilities, as the kernels take them.

    Node j has the arcs `first[j]` to `first[j + 1]`. An epsilon arc's state is negative.
    """

    first: np.ndarray
    targets: np.ndarray
    states: np.ndarray
    weights: np.ndarray
    log_loop: np.ndarray
    log_exit: np.ndarray


class Tokens(NamedTuple):
    """An utterance's tokens. `arrivals` and `scores` are before and after the frame is emitted."""

    arcs: np.ndarray
    frames: np.ndarray
    arrivals: np.ndarray
    scores: np.ndarray
    of_arc: np.ndarray
    """An entry counts only if its token points back to it. The last arc is the end."""


class Edges(NamedTuple):
    """Transitions between tokens. A self-loop is marked by the bitwise complement of its source."""

    sources: np.ndarray
    sinks: np.ndarray
    scores: np.ndarray


class Entries(NamedTuple):
    """Sparse posteriors: frame `rows[i]` is in `arcs[i]` with `weights[i]`.

    Of that weight, `exits[i]` leaves the arc after the frame.
    """

    rows: np.ndarray
    arcs: np.ndarray
    weights: np.ndarray
    exits: np.ndarray


def new_buffers(arcs: int) -> tuple[Tokens, Edges, Entries]:
    """Allocate the buffers for a search through a graph with this many arcs."""

    def arrays(size: int, *kinds: type) -> list[np.ndarray]:
        return [np.empty(size, kind) for kind in kinds]

    tokens = *arrays(MAX_TOKENS, np.uint32, np.int32, float, float), np.zeros(arcs + 1, np.uint32)
    edges = arrays(2 * MAX_TOKENS, np.int32, np.uint32, float)
    entries = arrays(MAX_TOKENS + _ENTRIES_PER_CALL, np.int64, np.int64, float, float)
    return Tokens(*tokens), Edges(*edges), Entries(*entries)


@inlined
def _log1p_exp(gap: float) -> float:
    """log(1 + exp(-gap)) within 2e-6. For one number at a time, a table beats a series."""
    position = _STEPS * (gap if gap < _MAX_GAP else _MAX_GAP)
    step = np.uint32(position)
    return _TABLE[step] + (position - step) * (_TABLE[step + np.uint32(1)] - _TABLE[step])


@inlined
def _arrive(tokens: Tokens, arc: int, score: float, base: int, count: int, summed: bool) -> int:
    """Add a path to the arc's token among those from `base` to `count`, or make token `count`."""
    token = tokens.of_arc[np.uint32(arc)]
    if base <= token < count and tokens.arcs[token] == np.uint32(arc):
        high, low = max(tokens.arrivals[token], score), min(tokens.arrivals[token], score)
        tokens.arrivals[token] = high + _log1p_exp(high - low) if summed else high
        return int(token)
    tokens.of_arc[np.uint32(arc)] = count
    tokens.arcs[np.uint32(count)], tokens.arrivals[np.uint32(count)] = arc, score
    return count


@kernel
def forward(
    net: TranscriptNetwork,
    start: int,
    frames: np.ndarray,
    scorer: tuple,
    beam: float,
    summed: bool,
    tokens: Tokens,
    edges: Edges,
    bests: np.ndarray,
) -> tuple[int, int]:
    """Run the forward pass from node `start` to `start + 1`, and count its tokens and edges.

    Both counts are 0 if there is no path. The first token stands before all frames, and the last
    after them. `bests` gets each frame's best score.
    """
    first, targets, states, weights, log_loop, log_exit = net
    center, table, bounds, scratch = scorer
    sources, sinks, edge_scores = edges
    scored_at = np.full(len(log_loop), -1, np.int32)
    cached = np.empty(len(log_loop) * LANES, np.float32)
    stack, stack_scores = np.empty(_STACK_SIZE, np.int32), np.empty(_STACK_SIZE)
    old, count, edge, cutoff, tokens.scores[0] = 0, 1, np.uint32(0), -np.inf, 0.0
    for t in range(len(frames) + 1):
        base, ending = count, t == len(frames)
        for token in range(old, base):
            score = tokens.scores[np.uint32(token)]
            if not score >= cutoff:
                continue
            node, top = start, 0
            if token:
                current = tokens.arcs[np.uint32(token)]
                state, node = np.uint32(states[current]), targets[current]
                if not ending:
                    sink = _arrive(tokens, current, score + log_loop[state], base, count, summed)
                    sources[edge], sinks[edge] = ~token, sink
                    edge_scores[edge] = score + log_loop[state]
                    count, edge = count + (sink == count), np.uint32(edge + 1)
                score += log_exit[state]
            while True:
                begin, end = first[np.uint32(node)], first[np.uint32(node + 1)]
                free = min(len(tokens.arcs) - count, len(sinks) - edge, _STACK_SIZE - top)
                if free < end - begin + 2:
                    return 0, 0
                if ending and node == start + 1:
                    sink = _arrive(tokens, len(targets), score, base, count, summed)
                    sources[edge], sinks[edge], edge_scores[edge] = token, sink, score
                    count, edge = count + (sink == count), np.uint32(edge + 1)
                for arc in range(np.uint32(begin), np.uint32(end)):
                    entering = score + weights[arc]
                    if states[arc] < 0:
                        stack[top], stack_scores[top] = targets[arc], entering
                        top += 1
                    elif not ending:
                        sink = _arrive(tokens, arc, entering, base, count, summed)
                        sources[edge], sinks[edge], edge_scores[edge] = token, sink, entering
                        count, edge = count + (sink == count), np.uint32(edge + 1)
                if not top:
                    break
                top -= 1
                node, score = stack[top], stack_scores[top]
        if ending or count == base:
            succeeded = count > base and tokens.arrivals[base] > -np.inf
            return (count, int(edge)) if succeeded else (0, 0)
        block, lane = t // LANES, np.uint32(t % LANES)
        if not lane:
            load_block(frames, t, center, scratch)
        for token in range(np.uint32(base), np.uint32(count)):
            state = np.uint32(states[tokens.arcs[token]])
            if scored_at[state] != block:
                scored_at[state] = block
                fresh = score_block(table, bounds[state], bounds[state + 1], len(center), scratch)
                lanes.store(cached, np.int64(state) * LANES, fresh)
        best = -np.inf
        for token in range(np.uint32(base), np.uint32(count)):
            emitted = cached[np.uint32(states[tokens.arcs[token]] * LANES + lane)]
            tokens.scores[token], tokens.frames[token] = tokens.arrivals[token] + emitted, t
            best = max(best, tokens.scores[token])
        old, cutoff, bests[t] = base, best - beam, best
    return 0, 0


@inlined
def _backward(
    tokens: Tokens, edges: Edges, count: int, n_edges: int, summed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return each token's posterior, and the part of it that leaves its arc.

    A token hands its posterior to its predecessors, in proportion to their forward scores.
    """
    masses, exits = np.zeros(count), np.zeros(count)
    masses[count - 1] = 1.0
    for edge in range(n_edges - 1, -1, -1):
        source, sink = edges.sources[np.uint32(edge)], edges.sinks[np.uint32(edge)]
        if masses[sink] > FOLLOWED_POSTERIOR:
            gap = edges.scores[np.uint32(edge)] - tokens.arrivals[sink]
            if not summed and gap == 0:
                tokens.arrivals[sink] = np.inf  # so that only one of tied paths is followed
            elif not summed or gap < _NEGLIGIBLE:
                continue
            moved = masses[sink] * math.exp(gap)
            masses[np.uint32(max(source, ~source))] += moved
            exits[np.uint32(max(source, ~source))] += moved * (source >= 0)
    return masses, exits


@kernel
def search_utterances(
    net: TranscriptNetwork,
    begin: int,
    values: np.ndarray,
    spans: np.ndarray,
    scorer: tuple,
    beams: np.ndarray,
    summed: bool,
    buffers: tuple[Tokens, Edges, Entries],
    totals: np.ndarray,
    counts: np.ndarray,
) -> tuple[int, int]:
    """Search the utterances from `begin` on, each with the first beam that is wide enough for it.

    Returns the next utterance and the number of entries. Each utterance's log-likelihood, or -inf,
    goes to `totals`, and its number of entries to `counts`.
    """
    (tokens, edges, entries), used = buffers, 0
    for u in range(begin, len(spans)):
        if used >= _ENTRIES_PER_CALL:
            return u, used
        frames, totals[u], counts[u] = values[spans[u, 0] : spans[u, 1]], -np.inf, 0
        bests = np.empty(len(frames))
        for beam in beams:
            count, n_edges = forward(net, 2 * u, frames, scorer, beam, summed, tokens, edges, bests)
            if not count:
                continue
            totals[u], end, deepest = tokens.arrivals[count - 1], used, 0.0
            masses, exits = _backward(tokens, edges, count, n_edges, summed)
            for token in range(1, count - 1):
                if masses[token] > REPORTED_POSTERIOR:
                    t = tokens.frames[token]
                    entries.rows[end], entries.arcs[end] = spans[u, 0] + t, tokens.arcs[token]
                    entries.weights[end], entries.exits[end] = masses[token], exits[token]
                    end += 1
                    depth = (bests[t] - tokens.scores[token]) * (masses[token] > _LIKELY_POSTERIOR)
                    deepest = max(deepest, depth)
            counts[u] = end - used
            if deepest <= SAFE_FRACTION * beam:
                break
        used += counts[u]
    return len(spans), used
