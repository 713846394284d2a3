"""Forward-backward, or Viterbi, through one transcript within a beam.

A token is all paths, or the best one, inside an arc at a frame. An edge is a way from one token to
the next frame's. A mixture is scored when a token first needs it, for sixteen frames at once.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import lanes
from ..compiled import inlined, kernel
from ..hmm.mixture_kernels import load_block, score_block
from ..hmm.trellis_kernels import FOLLOWED_POSTERIOR, REPORTED_POSTERIOR, combine
from ..lanes import LANES
from .arcs import STATE, TARGET

ARC, FRAME = SOURCE, SINK = range(2)
TOKEN_ROOM, EDGE_ROOM = 1 << 22, 1 << 23
"""Memory that is never written to costs nothing."""
_LINKS_WAITING = 1 << 10


class Room(NamedTuple):
    """The search's memory. An edge that stays in its arc has the complement of its source."""

    tokens: np.ndarray
    arrivals: np.ndarray
    """(tokens,) scores before the frame is emitted."""
    scores: np.ndarray
    edges: np.ndarray
    edge_scores: np.ndarray
    token_of_arc: np.ndarray
    """An entry counts only if its token points back to it. The last arc is the end."""
    block_scores: np.ndarray
    """(states, 16)"""


def new_room(arcs: int, states: int) -> Room:
    tokens = np.empty((TOKEN_ROOM, 2), np.int32), np.empty(TOKEN_ROOM), np.empty(TOKEN_ROOM)
    edges = np.empty((EDGE_ROOM, 2), np.int32), np.empty(EDGE_ROOM)
    return Room(*tokens, *edges, np.zeros(arcs + 1, np.int32), lanes.aligned_zeros(states))


@inlined
def _arrive(room: Room, arc: int, score: float, base: int, count: int, summed: bool) -> int:
    """The arc's token among those from `base` to `count`; a new one is `count` itself."""
    token = np.uint32(room.token_of_arc[np.uint32(arc)])
    if base <= token < count and room.tokens[token, ARC] == arc:
        room.arrivals[token] = combine(room.arrivals[token], score, summed)
        return np.int64(token)
    room.token_of_arc[np.uint32(arc)] = count
    room.tokens[np.uint32(count), ARC], room.arrivals[np.uint32(count)] = arc, score
    return count


@kernel
def forward(
    first: np.ndarray,
    arcs: np.ndarray,
    gains: np.ndarray,
    start: int,
    frames: np.ndarray,
    scorer: tuple,
    transitions: np.ndarray,
    beam: float,
    summed: bool,
    room: Room,
) -> tuple[int, int]:
    """From junction `start` to the next. Gives the numbers of tokens and edges; 0 for no path.

    The first token stands before all frames, and the last after them.
    """
    centre, table, bounds, scratch = scorer
    tokens, arrivals, scores, edges, edge_scores, _, block_scores = room
    scored_at = np.full(len(bounds), -1, np.int32)
    junctions, reached = np.empty(_LINKS_WAITING, np.int32), np.empty(_LINKS_WAITING)
    old, count, edge, cutoff, scores[0] = 0, 1, 0, -np.inf, 0.0
    for t in range(len(frames) + 1):
        base, ending = count, t == len(frames)
        for token in range(old, base):
            score = scores[np.uint32(token)]
            if not score >= cutoff:
                continue
            junction, waiting = start, 0
            if token:
                own = np.uint32(tokens[np.uint32(token), ARC])
                state, junction = np.uint32(arcs[own, STATE]), arcs[own, TARGET]
                if not ending:
                    staying = score + transitions[state, 0]
                    sink = _arrive(room, np.int64(own), staying, base, count, summed)
                    edges[edge, SOURCE], edges[edge, SINK], edge_scores[edge] = (
                        ~token,
                        sink,
                        staying,
                    )
                    count, edge = count + (sink == count), edge + 1
                score += transitions[state, 1]
            while True:
                begin, end = first[np.uint32(junction)], first[np.uint32(junction + 1)]
                wanted = end - begin + 2
                if min(len(tokens) - count, len(edges) - edge, _LINKS_WAITING - waiting) < wanted:
                    return 0, 0
                if ending and junction == start + 1:
                    sink = _arrive(room, len(arcs), score, base, count, summed)
                    edges[edge, SOURCE], edges[edge, SINK], edge_scores[edge] = token, sink, score
                    count, edge = count + (sink == count), edge + 1
                for arc in range(np.uint32(begin), np.uint32(end)):
                    on = score + gains[arc]
                    if arcs[arc, STATE] < 0:
                        junctions[waiting], reached[waiting] = arcs[arc, TARGET], on
                        waiting += 1
                    elif not ending:
                        sink = _arrive(room, np.int64(arc), on, base, count, summed)
                        edges[edge, SOURCE], edges[edge, SINK], edge_scores[edge] = token, sink, on
                        count, edge = count + (sink == count), edge + 1
                if not waiting:
                    break
                waiting -= 1
                junction, score = junctions[waiting], reached[waiting]
        if ending or count == base:
            return (count, edge) if count > base and arrivals[base] > -np.inf else (0, 0)
        block, lane, best = t // LANES, np.uint32(t % LANES), -np.inf
        if not lane:
            load_block(frames, t, centre, scratch)
        for token in range(np.uint32(base), np.uint32(count)):
            state = np.uint32(arcs[np.uint32(tokens[token, ARC]), STATE])
            if scored_at[state] != block:
                scored_at[state] = block
                fresh = score_block(table, bounds[state], bounds[state + 1], len(centre), scratch)
                lanes.store(block_scores, np.int64(state) * LANES, fresh)
            scores[token], tokens[token, FRAME] = arrivals[token] + block_scores[state, lane], t
            best = max(best, scores[token])
        old, cutoff = base, best - beam
    return 0, 0


@kernel
def backward(
    room: Room, count: int, edge_count: int, summed: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The likely tokens in order: their frames, arcs, posteriors, and the part that leaves.

    Each token hands its posterior to its predecessors, in proportion to what they brought.
    """
    tokens, arrivals, masses, edges, edge_scores, _, _ = room
    masses[:count], leaving = 0.0, np.zeros(count)
    masses[count - 1] = 1.0
    for edge in range(edge_count - 1, -1, -1):
        source, sink = edges[np.uint32(edge), SOURCE], np.uint32(edges[np.uint32(edge), SINK])
        if masses[sink] > FOLLOWED_POSTERIOR:
            if summed:
                moved = masses[sink] * math.exp(edge_scores[edge] - arrivals[sink])
            elif edge_scores[edge] == arrivals[sink]:
                moved, arrivals[sink] = 1.0, np.inf  # so that of equals only one is followed
            else:
                continue
            masses[source if source >= 0 else ~source] += moved
            if source >= 0:
                leaving[source] += moved
    likely, found = np.empty(count, np.int64), 0
    for token in range(1, count - 1):
        likely[found] = token
        found += masses[token] > REPORTED_POSTERIOR
    frames, arcs = np.empty(found, np.int64), np.empty(found, np.int64)
    weights, left = np.empty(found), np.empty(found)
    for i in range(found):
        frames[i], arcs[i] = tokens[likely[i], FRAME], tokens[likely[i], ARC]
        weights[i], left[i] = masses[likely[i]], leaving[likely[i]]
    return frames, arcs, weights, left
