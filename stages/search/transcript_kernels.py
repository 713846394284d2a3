"""Forward-backward, or Viterbi, through transcripts within a beam.

A token is all paths, or the best one, inside an arc at a frame. An edge is a way from one token to
the next frame's. A mixture is scored when a token first needs it, for sixteen frames at once.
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
"""For one utterance, with twice as many edges. Memory that is never written to costs nothing."""
_LINKS_WAITING = 1 << 10
_ENTRIES_A_CALL = 4000
_NEGLIGIBLE = math.log(FOLLOWED_POSTERIOR)
_FAR, _STEPS = 18.0, 128
_EXCESS = np.log1p(np.exp(-np.arange(_FAR * _STEPS + 2) / _STEPS)).astype(np.float32)
_LIKELY, _SAFE_SHARE = 0.01, 0.65
"""If a token this likely lay further down the beam, a better one may have been lost."""


class TranscriptNetwork(NamedTuple):
    """Junction j has the arcs `first[j]` to `first[j + 1]`. A link's state is negative."""

    first: np.ndarray
    targets: np.ndarray
    states: np.ndarray
    weights: np.ndarray
    log_loop: np.ndarray
    log_exit: np.ndarray


class Tokens(NamedTuple):
    """`arrivals` are the scores before the frame is emitted, and `scores` those after it."""

    arcs: np.ndarray
    frames: np.ndarray
    arrivals: np.ndarray
    scores: np.ndarray
    of_arc: np.ndarray
    """An entry counts only if its token points back to it. The last arc is the end."""


class Edges(NamedTuple):
    """One that stays in its arc has the complement of its source."""

    sources: np.ndarray
    sinks: np.ndarray
    scores: np.ndarray


class Entries(NamedTuple):
    """Entry i gives row `rows[i]` to `arcs[i]` with `weights[i]`, of which `leaving[i]` leaves."""

    rows: np.ndarray
    arcs: np.ndarray
    weights: np.ndarray
    exits: np.ndarray


def new_buffers(arcs: int) -> tuple[Tokens, Edges, Entries]:
    def arrays(size: int, *kinds: type) -> list[np.ndarray]:
        return [np.empty(size, kind) for kind in kinds]

    tokens = *arrays(MAX_TOKENS, np.uint32, np.int32, float, float), np.zeros(arcs + 1, np.uint32)
    edges = arrays(2 * MAX_TOKENS, np.int32, np.uint32, float)
    entries = arrays(MAX_TOKENS + _ENTRIES_A_CALL, np.int64, np.int64, float, float)
    return Tokens(*tokens), Edges(*edges), Entries(*entries)


@inlined
def _excess(gap: float) -> float:
    """log(1 + exp(-gap)) within 2e-6. For one number at a time, a table beats a series."""
    place = _STEPS * (gap if gap < _FAR else _FAR)
    step = np.uint32(place)
    return _EXCESS[step] + (place - step) * (_EXCESS[step + np.uint32(1)] - _EXCESS[step])


@inlined
def _arrive(tokens: Tokens, arc: int, score: float, base: int, count: int, summed: bool) -> int:
    """The arc's token among those from `base` to `count`; a new one is `count` itself."""
    token = tokens.of_arc[np.uint32(arc)]
    if base <= token < count and tokens.arcs[token] == np.uint32(arc):
        high, low = max(tokens.arrivals[token], score), min(tokens.arrivals[token], score)
        tokens.arrivals[token] = high + _excess(high - low) if summed else high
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
    """From junction `start` to the next. Gives the numbers of tokens and edges; 0 for no path.

    The first token stands before all frames, and the last after them. `bests` gets each frame's
    best score.
    """
    first, targets, states, weights, log_loop, log_exit = net
    centre, table, bounds, scratch = scorer
    sources, sinks, edge_scores = edges
    scored_at, cached = (
        np.full(len(log_loop), -1, np.int32),
        np.empty(len(log_loop) * LANES, np.float32),
    )
    junctions, reached = np.empty(_LINKS_WAITING, np.int32), np.empty(_LINKS_WAITING)
    old, count, edge, cutoff, tokens.scores[0] = 0, 1, np.uint32(0), -np.inf, 0.0
    for t in range(len(frames) + 1):
        base, ending = count, t == len(frames)
        for token in range(old, base):
            score = tokens.scores[np.uint32(token)]
            if not score >= cutoff:
                continue
            junction, waiting = start, 0
            if token:
                own = tokens.arcs[np.uint32(token)]
                state, junction = np.uint32(states[own]), targets[own]
                if not ending:
                    sink = _arrive(tokens, own, score + log_loop[state], base, count, summed)
                    sources[edge], sinks[edge], edge_scores[edge] = (
                        ~token,
                        sink,
                        score + log_loop[state],
                    )
                    count, edge = count + (sink == count), np.uint32(edge + 1)
                score += log_exit[state]
            while True:
                begin, end = first[np.uint32(junction)], first[np.uint32(junction + 1)]
                room = min(len(tokens.arcs) - count, len(sinks) - edge, _LINKS_WAITING - waiting)
                if room < end - begin + 2:
                    return 0, 0
                if ending and junction == start + 1:
                    sink = _arrive(tokens, len(targets), score, base, count, summed)
                    sources[edge], sinks[edge], edge_scores[edge] = token, sink, score
                    count, edge = count + (sink == count), np.uint32(edge + 1)
                for arc in range(np.uint32(begin), np.uint32(end)):
                    on = score + weights[arc]
                    if states[arc] < 0:
                        junctions[waiting], reached[waiting] = targets[arc], on
                        waiting += 1
                    elif not ending:
                        sink = _arrive(tokens, arc, on, base, count, summed)
                        sources[edge], sinks[edge], edge_scores[edge] = token, sink, on
                        count, edge = count + (sink == count), np.uint32(edge + 1)
                if not waiting:
                    break
                waiting -= 1
                junction, score = junctions[waiting], reached[waiting]
        if ending or count == base:
            is_found = count > base and tokens.arrivals[base] > -np.inf
            return (count, int(edge)) if is_found else (0, 0)
        block, lane = t // LANES, np.uint32(t % LANES)
        if not lane:
            load_block(frames, t, centre, scratch)
        for token in range(np.uint32(base), np.uint32(count)):
            state = np.uint32(states[tokens.arcs[token]])
            if scored_at[state] != block:
                scored_at[state] = block
                fresh = score_block(table, bounds[state], bounds[state + 1], len(centre), scratch)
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
    tokens: Tokens, edges: Edges, count: int, edge_count: int, summed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each token's posterior, and the part that leaves its arc.

    A token hands its posterior to its predecessors, in proportion to what they brought.
    """
    masses, exits = np.zeros(count), np.zeros(count)
    masses[count - 1] = 1.0
    for edge in range(edge_count - 1, -1, -1):
        source, sink = edges.sources[np.uint32(edge)], edges.sinks[np.uint32(edge)]
        if masses[sink] > FOLLOWED_POSTERIOR:
            lead = edges.scores[np.uint32(edge)] - tokens.arrivals[sink]
            if not summed and lead == 0:
                tokens.arrivals[sink] = np.inf  # so that of equals only one is followed
            elif not summed or lead < _NEGLIGIBLE:
                continue
            moved = masses[sink] * math.exp(lead)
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
    """Utterances from `begin` on, each with the first beam that is wide enough for it.

    Gives the next utterance and the number of entries. Each one's log-likelihood, or -inf, goes
    to `totals`, and its number of entries to `counts`.
    """
    (tokens, edges, entries), used = buffers, 0
    for u in range(begin, len(spans)):
        if used >= _ENTRIES_A_CALL:
            return u, used
        frames, totals[u], counts[u] = values[spans[u, 0] : spans[u, 1]], -np.inf, 0
        bests = np.empty(len(frames))
        for beam in beams:
            count, edge_count = forward(
                net, 2 * u, frames, scorer, beam, summed, tokens, edges, bests
            )
            if not count:
                continue
            totals[u], end, deepest = tokens.arrivals[count - 1], used, 0.0
            masses, exits = _backward(tokens, edges, count, edge_count, summed)
            for token in range(1, count - 1):
                if masses[token] > REPORTED_POSTERIOR:
                    t = tokens.frames[token]
                    entries.rows[end], entries.arcs[end] = spans[u, 0] + t, tokens.arcs[token]
                    entries.weights[end], entries.exits[end] = masses[token], exits[token]
                    end += 1
                    deepest = max(
                        deepest, (bests[t] - tokens.scores[token]) * (masses[token] > _LIKELY)
                    )
            counts[u] = end - used
            if deepest <= _SAFE_SHARE * beam:
                break
        used += counts[u]
    return len(spans), used
