"""Numba kernels for forced alignment: Viterbi with a beam, over blocks of sixteen frames.

A training graph is nearly acyclic, so a block's arcs are taken in topological order, each for all
its frames at once. Lane i of a vector is the score before the block's frame i, relative to the best
score before the block. A token is one arc in one block. It is passed on if any of its lanes is
within the beam, so the search keeps at least the paths that one frame at a time would.
"""

from typing import Any, NamedTuple

import numpy as np

from .. import lanes
from ..compiled import inlined, kernel
from ..hmm.gmm_kernels import load_block, score_block
from ..lanes import LANES, aligned_zeros
from . import transcript_kernels
from .transcript_kernels import SAFE_FRACTION, TranscriptNetwork

_DEAD, _ALIVE = np.float32(-1e30), np.float32(-1e20)
"""The score of no path, which is finite so that differences are, and a bound below any other."""
_TIE = 1e-3
"""Closer scores count as equal, so that rounding does not choose among paths that tie."""
_ARC, _SOURCE, _TARGET, _PREVIOUS = range(4)
_BEFORE, _AFTER, _ENTERING = range(3)
_NODE, _NEXT_ARC, _REACHED_IN, _CHANGED = range(4)


class Buffers(NamedTuple):
    """The work arrays of `align_utterances`."""

    tokens: np.ndarray
    """(tokens, 4): the arc, its source and target nodes, and its token in the block before."""
    scores: np.ndarray
    """(tokens, 3, lanes): the score before and after each frame, and by how much entering the arc
    at that frame beats staying in it."""
    carried: np.ndarray
    """Each token's score before its block."""
    token_of_arc: np.ndarray
    block_tokens: np.ndarray
    """Each block's first token."""
    bests: np.ndarray
    """(blocks, lanes): the best score before each frame."""
    ranks: np.ndarray
    """Each node's rank in its transcript, or -1. Only an arc that closes a cycle leads upwards."""
    nodes: np.ndarray
    """(ranks, 4): the node, the next arc to sort, the last block to reach it, and a change flag."""
    node_scores: np.ndarray
    scored_in: np.ndarray
    """The block for which each state's `emissions` were computed."""
    emissions: np.ndarray


def new_buffers(net: TranscriptNetwork, frames: int) -> Buffers:
    """Allocate the buffers for utterances of up to so many frames. Untouched memory is free."""
    blocks, arcs, nodes, states = (
        frames // LANES + 1,
        len(net.states),
        len(net.first),
        len(net.log_loop),
    )
    tokens = min(blocks * arcs, transcript_kernels.MAX_TOKENS // 8) + 1
    return Buffers(
        tokens=np.empty((tokens, 4), np.int32),
        scores=aligned_zeros(tokens, 3),
        carried=np.empty(tokens, np.float32),
        token_of_arc=np.zeros(arcs, np.int32),
        block_tokens=np.empty(blocks + 1, np.int32),
        bests=aligned_zeros(blocks),
        ranks=np.full(nodes, -1, np.int32),
        nodes=np.zeros((nodes, 4), np.int32),
        node_scores=aligned_zeros(nodes),
        scored_in=np.empty(states, np.int32),
        emissions=aligned_zeros(states),
    )


@inlined
def _rank_nodes(net: TranscriptNetwork, start: int, ranks: np.ndarray, nodes: np.ndarray) -> None:
    """Rank the nodes that `start` leads to, in the order that a depth-first search leaves them.

    The search's stack is the end of `nodes`.
    """
    top, count = len(nodes) - 1, 0
    nodes[top, _NODE], nodes[top, _NEXT_ARC], ranks[start] = start, net.first[start], 0
    while top < len(nodes):
        node, arc = nodes[top, _NODE], nodes[top, _NEXT_ARC]
        if arc == net.first[node + 1]:
            ranks[node], nodes[count, _NODE] = count, node
            top, count = top + 1, count + 1
            continue
        nodes[top, _NEXT_ARC], target = arc + 1, net.targets[arc]
        if ranks[target] < 0:
            top -= 1
            nodes[top, _NODE], nodes[top, _NEXT_ARC], ranks[target] = target, net.first[target], 0


@inlined
def _scan(entered: lanes.Lanes, stayed: lanes.Lanes, carried: np.float32) -> lanes.Lanes:
    """Solve after[i] = max(entered[i], after[i - 1] + stayed[i]), where after[-1] is `carried`."""
    entered = lanes.maximum(entered, lanes.shifted(entered, 1, _DEAD) + stayed)
    stayed += lanes.shifted(stayed, 1, 0.0)
    entered = lanes.maximum(entered, lanes.shifted(entered, 2, _DEAD) + stayed)
    stayed += lanes.shifted(stayed, 2, 0.0)
    entered = lanes.maximum(entered, lanes.shifted(entered, 4, _DEAD) + stayed)
    stayed += lanes.shifted(stayed, 4, 0.0)
    entered = lanes.maximum(entered, lanes.shifted(entered, 8, _DEAD) + stayed)
    stayed += lanes.shifted(stayed, 8, 0.0)
    return lanes.maximum(entered, stayed + carried)


@kernel
def _forward(
    net: TranscriptNetwork,
    start: int,
    frames: np.ndarray,
    scorer: tuple,
    beam: float,
    work: Buffers,
) -> float:
    """Return the score of the best path from node `start` to `start + 1`, or -inf."""
    first, targets, states, weights, log_loop, log_exit = net
    center, table, bounds, scratch = scorer
    tokens, carried, ranks, nodes = work.tokens, work.carried, work.ranks, work.nodes
    scores, node_scores = lanes.as_lanes(work.scores), lanes.as_lanes(work.node_scores)
    emissions, dead = lanes.as_lanes(work.emissions), lanes.broadcast(_DEAD)
    rank: Any
    lowest: Any
    offset: Any
    for state in range(len(log_loop)):
        work.scored_in[state] = -1
    for rank in range(ranks[start] + 1):
        nodes[rank, _REACHED_IN], nodes[rank, _CHANGED] = -1, 0
    rank = lowest = np.int64(ranks[start])
    nodes[rank, _REACHED_IN], nodes[rank, _CHANGED] = 0, 1
    node_scores[rank] = lanes.shifted(dead, 1, 0.0)
    base, count, offset, last_block = 0, 0, 0.0, len(frames) // LANES
    for block in range(last_block + 1):
        if block:
            peak, rank, lowest = _ALIVE, -1, len(nodes)
            for token in range(base, count):
                peak = max(peak, work.scores[token, _AFTER, LANES - 1])
            survivors, base, offset = range(base, count), count, offset + peak
            for token in survivors:
                score = work.scores[token, _AFTER, LANES - 1] - peak
                if score >= -beam:
                    if count == len(tokens):
                        return -np.inf
                    for column in range(_PREVIOUS):
                        tokens[count, column] = tokens[token, column]
                    tokens[count, _PREVIOUS], carried[count] = token, score
                    work.token_of_arc[tokens[token, _ARC]] = count
                    source = ranks[tokens[token, _SOURCE]]
                    nodes[source, _CHANGED], count = 1, count + 1
                    rank, lowest = max(rank, source), min(lowest, source)
        load_block(frames, block * LANES, center, scratch)
        work.block_tokens[block], best = base, lanes.shifted(lanes.broadcast(_ALIVE), 1, 0.0)
        while rank >= lowest:
            here, rank = np.uint64(rank), rank - 1
            if not nodes[here, _CHANGED]:
                continue
            node, is_reached = np.uint64(nodes[here, _NODE]), nodes[here, _REACHED_IN] == block
            nodes[here, _CHANGED], arriving = 0, node_scores[here] if is_reached else dead
            for arc in range(np.uint64(first[node]), np.uint64(first[node + np.uint64(1)])):
                at = np.uint64(work.token_of_arc[arc])
                if not (base <= np.int64(at) < count and tokens[at, _ARC] == np.int64(arc)):
                    if not is_reached:
                        continue
                    if count == len(tokens):
                        return -np.inf
                    at, work.token_of_arc[arc], count = np.uint64(count), count, count + 1
                    tokens[at, _ARC], tokens[at, _SOURCE] = arc, node
                    tokens[at, _TARGET], tokens[at, _PREVIOUS], carried[at] = (
                        targets[arc],
                        -1,
                        _DEAD,
                    )
                leaving = entering = arriving + weights[arc]
                if states[arc] < 0:
                    scores[at, _BEFORE], scores[at, _AFTER] = entering, dead
                else:
                    s = np.uint64(states[arc])
                    if work.scored_in[s] != block:
                        work.scored_in[s], end = block, bounds[s + np.uint64(1)]
                        emissions[s] = score_block(table, bounds[s], end, len(center), scratch)
                    after = _scan(entering + emissions[s], emissions[s] + log_loop[s], carried[at])
                    before = lanes.shifted(after, 1, carried[at])
                    scores[at, _BEFORE], scores[at, _AFTER] = before, after
                    scores[at, _ENTERING] = entering - (before + log_loop[s])
                    best, leaving = lanes.maximum(before, best), before + log_exit[s]
                    if not lanes.reduce_max(before - best) >= -beam:
                        continue
                target = np.uint64(ranks[np.uint64(targets[arc])])
                if nodes[target, _REACHED_IN] == block:
                    if not lanes.reduce_max(leaving - node_scores[target]) > 0:
                        continue
                    leaving = lanes.maximum(leaving, node_scores[target])
                node_scores[target] = leaving
                nodes[target, _REACHED_IN], nodes[target, _CHANGED] = block, 1
                rank, lowest = max(rank, np.int64(target)), min(lowest, np.int64(target))
        lanes.store(work.bests, block * LANES, best)
    work.block_tokens[last_block + 1], final = count, ranks[start + 1]
    if final < 0 or nodes[final, _REACHED_IN] != last_block:
        return -np.inf
    score = work.node_scores[final, len(frames) % LANES]
    return offset + score if score > _ALIVE else -np.inf


@inlined
def _traceback(
    net: TranscriptNetwork, start: int, t: int, work: Buffers, visits: np.ndarray, end: int
) -> tuple[int, float]:
    """Write the best path's visits backwards from row `end`, for an utterance of `t` frames.

    Returns their number, or 0 on failure, and how far the path fell below the best one so far.
    """
    tokens, scores, node, row, depth = work.tokens, work.scores, start + 1, end, 0.0
    while t or node != start:
        token, best = -1, np.float64(_ALIVE)
        for other in range(work.block_tokens[t // LANES], work.block_tokens[t // LANES + 1]):
            if tokens[np.uint64(other), _TARGET] == node:
                state = net.states[tokens[other, _ARC]]
                score = scores[other, _BEFORE, t % LANES] + (net.log_exit[state] * (state >= 0))
                if score > best + _TIE:
                    token, best = other, score
        if token < 0:
            return 0, 0.0
        arc, node, stop = tokens[token, _ARC], tokens[token, _SOURCE], t
        while net.states[arc] >= 0:
            depth = max(
                depth, work.bests[t // LANES, t % LANES] - scores[token, _BEFORE, t % LANES]
            )
            token, t = token if t % LANES else tokens[token, _PREVIOUS], t - 1
            if token < 0:
                return 0, 0.0
            if scores[token, _ENTERING, t % LANES] >= -_TIE:
                row -= 1
                visits[row, 0], visits[row, 1] = arc, stop - t
                break
    return end - row, depth


@kernel
def align_utterances(
    net: TranscriptNetwork,
    values: np.ndarray,
    spans: np.ndarray,
    scorer: tuple,
    beams: np.ndarray,
    work: Buffers,
    totals: np.ndarray,
    counts: np.ndarray,
    visits: np.ndarray,
) -> None:
    """Align each utterance with the first beam that is wide enough for it.

    Its score goes to `totals` and its number of visits, 0 if it fails, to `counts`. All the visits,
    as arc and frames, go to the end of `visits`, which has a row for each frame.
    """
    end = len(visits)
    for u in range(len(spans) - 1, -1, -1):
        frames, totals[u], counts[u] = values[spans[u, 0] : spans[u, 1]], -np.inf, 0
        _rank_nodes(net, 2 * u, work.ranks, work.nodes)
        for beam in beams:
            score = _forward(net, 2 * u, frames, scorer, beam, work)
            if score > -np.inf:
                totals[u] = score
                counts[u], depth = _traceback(net, 2 * u, len(frames), work, visits, end)
                if counts[u] and depth <= SAFE_FRACTION * beam:
                    break
        end -= counts[u]
