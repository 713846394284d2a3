"""Numba kernels of the token-passing beam search.

A token is the best path that is inside an arc of the graph. Tokens that leave their arcs recombine
in a lattice node, which is a graph node at one frame. Each leaves a link behind, like Kaldi's
forward links, and these become the lattice's arcs. All links into a node precede those out of it.

`token_of_arc` and `lattice_node_of` (a graph node) are never cleared. An entry counts only if the
token or node that it names points back to it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import inlined, kernel
from ..graph.search_graph import STATE, TARGET
from ..prefetch import prefetch, prefetch_all
from .lookahead import ANY, EXIT

TOKENS, NODES, LINKS, FRAME = range(4)
"""The entries of `SearchBuffers.counts`."""
ARC, ARC_STATE, ARC_TARGET, BACKPOINTER = range(4)
"""The columns of `SearchBuffers.tokens`. The backpointer is the node before the arc."""
_BINS = 128
_SLACK = 1.05
"""Widens a beam that max-active has narrowed: Kaldi's beam-delta, as a factor."""


class BeamNetwork(NamedTuple):
    """A `SearchGraph` with a model's transitions, as the kernels take it.

    `first` is each node's first arc, and `depths` its depth along epsilon arcs. `weights` is what
    entering each arc adds to a path, and `log_loop` each state's log self-loop probability.
    """

    first: np.ndarray
    arcs: np.ndarray
    weights: np.ndarray
    depths: np.ndarray
    log_loop: np.ndarray


class SearchBuffers(NamedTuple):
    """The tokens and the lattice so far. `counts` holds the sizes in use, and the frame."""

    counts: np.ndarray
    tokens: np.ndarray
    token_scores: np.ndarray
    token_of_arc: np.ndarray
    nodes: np.ndarray
    """(n, 2): graph node and frame."""
    node_scores: np.ndarray
    lattice_node_of: np.ndarray
    links: np.ndarray
    """(n, 3): source node, target node and graph arc."""
    link_scores: np.ndarray


@kernel
def _cutoff(
    scores: np.ndarray, beam: float, min_active: int, max_active: int
) -> tuple[float, float]:
    """Return the pruning threshold and the adaptive beam, under min-active and max-active."""
    if len(scores) <= min_active:
        return -np.inf, np.inf if min_active else beam
    best = -np.inf
    for score in scores:
        best = max(best, score)
    if not min_active and len(scores) <= max_active:
        return best - beam, beam
    counts = np.zeros(_BINS + 1, np.int64)
    for score in scores:
        counts[int(min((best - score) * (_BINS / beam), _BINS))] += 1
    kept = 0
    for i in range(_BINS):
        kept += counts[i]
        if kept >= max_active:
            width = (i + 1) * beam / _BINS
            return best - width, min(beam, _SLACK * width)
    if kept >= min_active:
        return best - beam, beam
    # Bisection finds a beam that keeps `min_active` tokens.
    low, high = beam, best - scores.min()
    for _ in range(10):
        width, kept = math.sqrt(low * high), 0
        for score in scores:
            kept += score >= best - width
        low, high = (low, width) if kept >= min_active else (width, high)
    return best - high, _SLACK * high


@kernel
def _follow_epsilons(
    net: BeamNetwork, buffers: SearchBuffers, pending: list[int], depth: int, cutoff: float
) -> list[int]:
    """Follow the epsilon arcs of the `pending` nodes at this depth, and return the deeper nodes."""
    first, arcs, weights, depths, _ = net
    _, _, _, _, nodes, node_scores, _, links, link_scores = buffers
    deeper, link = pending[:0], buffers.counts[LINKS]
    for node in pending:
        graph_node = nodes[node, 0]
        if depths[graph_node] > depth:
            deeper.append(node)
            continue
        for arc in range(first[graph_node], first[graph_node + 1]):
            if arcs[arc, STATE] >= 0:
                break
            score = node_scores[node] + weights[arc]
            if score >= cutoff:
                links[link, 0], links[link, 1], links[link, 2] = node, arcs[arc, TARGET], arc
                link_scores[link] = score
                link += 1
    buffers.counts[LINKS] = link
    return deeper


@kernel
def process_nonemitting(
    net: BeamNetwork, buffers: SearchBuffers, cutoff: float, exits: np.ndarray
) -> int:
    """Make this frame's lattice nodes from the tokens and epsilon arcs, and return the first.

    `exits` is the look-ahead of a token that leaves each state.
    """
    first, arcs = net.first, net.arcs
    counts, tokens, token_scores, _, nodes, node_scores, lattice_node_of, links, link_scores = (
        buffers
    )
    frame, placed = counts[FRAME], counts[LINKS]
    count, link = counts[NODES], np.uint64(placed)
    base = count if frame else 0
    # A new link's target is a graph node at first, and then the lattice node there.
    for i in range(counts[TOKENS]):
        links[link, 0], links[link, 1] = tokens[i, BACKPOINTER], tokens[i, ARC_TARGET]
        links[link, 2], link_scores[link] = tokens[i, ARC], token_scores[i]
        link += np.uint64(token_scores[i] + exits[np.uint32(tokens[i, ARC_STATE])] >= cutoff)
    counts[LINKS] = link
    # This loop has no branch, so its cache misses overlap. Those of the loops below do not.
    for new in range(np.uint64(placed), link):
        graph_node = np.uint32(links[new, 1])
        prefetch(lattice_node_of, graph_node)
        prefetch(arcs, 3 * first[graph_node])
        prefetch(net.weights, first[graph_node])
        prefetch(buffers.token_of_arc, first[graph_node])
    pending = [node for node in range(base, count)]  # noqa: C416
    for depth in range(128):
        for new in range(np.uint64(placed), np.uint64(counts[LINKS])):
            graph_node = np.uint32(links[new, 1])
            node = np.uint32(lattice_node_of[graph_node])
            if base <= node < count and nodes[node, 0] == links[new, 1]:
                node_scores[node] = max(node_scores[node], link_scores[new])
            else:
                node, lattice_node_of[graph_node] = np.uint32(count), count
                nodes[node, 0], nodes[node, 1] = graph_node, frame
                node_scores[node] = link_scores[new]
                arc = np.uint32(first[graph_node])
                if arc < first[graph_node + np.uint32(1)] and arcs[arc, STATE] < 0:
                    pending.append(count)
                count += 1
            links[new, 1] = node
        placed = counts[LINKS]
        if not pending:
            break
        pending = _follow_epsilons(net, buffers, pending, depth, cutoff)
    counts[NODES] = count
    return base


@inlined
def _process_emitting(
    net: BeamNetwork,
    buffers: SearchBuffers,
    base: int,
    row: np.ndarray,
    columns: np.ndarray,
    ahead: np.ndarray,
    ranks: np.ndarray,
    cutoff: float,
    beam: float,
) -> None:
    """Emit a frame: tokens take their self-loops, and the nodes from `base` on enter their arcs.

    A token's rank is its score plus its look-ahead, which after this frame is `ahead`.
    """
    first, arcs, weights, _, log_loop = net
    counts, tokens, token_scores, token_of_arc, nodes, node_scores, _, entries, entry_scores = (
        buffers
    )
    # Whether a token or an arc survives is hard to predict, so these two loops do not branch on it.
    count, next_cutoff = np.uint64(0), -np.inf
    for i in range(np.uint64(counts[TOKENS])):
        arc, state = tokens[i, ARC], np.uint32(tokens[i, ARC_STATE])
        score = token_scores[i] + log_loop[state] + row[columns[state]]
        rank = score + ahead[state] if ranks[i] >= cutoff else -np.inf
        for field in range(4):
            tokens[count, field] = tokens[i, field]
        token_scores[count], token_of_arc[np.uint32(arc)] = score, count
        count += np.uint64(rank > next_cutoff)
        next_cutoff = max(next_cutoff, rank - beam)
    # The arcs that may be entered are listed in the unused rows of `links`.
    entry = first_entry = np.uint64(counts[LINKS])
    for node in range(np.uint64(base), np.uint64(counts[NODES])):
        graph_node, reached = np.uint32(nodes[node, 0]), node_scores[node]
        for arc in range(np.uint64(first[graph_node]), np.uint64(first[graph_node + np.uint32(1)])):
            state = np.uint32(max(arcs[arc, STATE], 0))
            score = reached + weights[arc] + row[columns[state]]
            rank = score + ahead[state] if arcs[arc, STATE] >= 0 else -np.inf
            entries[entry, 0], entries[entry, 2], entry_scores[entry] = node, arc, score
            entry += np.uint64(rank > next_cutoff)
            next_cutoff = max(next_cutoff, rank - beam)
    for i in range(first_entry, entry):
        arc = np.uint32(entries[i, 2])
        token = np.uint64(np.uint32(token_of_arc[arc]))
        if not (token < count and tokens[token, ARC] == entries[i, 2]):
            token, token_of_arc[arc] = count, count
            count += np.uint64(1)
            tokens[token, ARC], tokens[token, ARC_STATE] = arc, arcs[arc, STATE]
            tokens[token, ARC_TARGET] = arcs[arc, TARGET]
        elif entry_scores[i] < token_scores[token]:
            continue
        tokens[token, BACKPOINTER], token_scores[token] = entries[i, 0], entry_scores[i]
    counts[TOKENS] = count


@kernel
def advance_decoding(
    net: BeamNetwork,
    buffers: SearchBuffers,
    scores: np.ndarray,
    columns: np.ndarray,
    beam: float,
    min_active: int,
    max_active: int,
    max_links: int,
    lookahead: np.ndarray,
) -> int:
    """Decode rows of `scores` until there are over `max_links` links, and return how many rows.

    State s has its scores in column `columns[s]`. `lookahead` is a `Lookahead`'s result, or one
    row of zeros.
    """
    for t in range(len(scores)):
        if buffers.counts[LINKS] > max_links:
            return t
        now, then = min(t, len(lookahead) - 1), min(t + 1, len(lookahead) - 1)
        if then > now:
            prefetch_all(scores[t])
            prefetch_all(lookahead[then])
        ranks = np.empty(buffers.counts[TOKENS])
        for i in range(len(ranks)):
            state = np.uint32(buffers.tokens[i, ARC_STATE])
            ranks[i] = buffers.token_scores[i] + lookahead[now, ANY, state]
        cutoff, width = _cutoff(ranks, beam, min_active, max_active)
        base = process_nonemitting(net, buffers, cutoff, lookahead[now, EXIT])
        ahead = lookahead[then, ANY]
        _process_emitting(net, buffers, base, scores[t], columns, ahead, ranks, cutoff, width)
        buffers.counts[FRAME] += 1
    return len(scores)


@kernel
def prune_lattice(buffers: SearchBuffers, beam: float) -> None:
    """Keep only the links on a path within `beam` of the best path to some token's node."""
    counts, tokens, _, _, nodes, node_scores, _, links, link_scores = buffers
    extra_costs = np.full(counts[NODES], np.inf)
    for i in range(counts[TOKENS]):
        extra_costs[np.uint32(tokens[i, BACKPOINTER])] = 0
    for link in range(counts[LINKS] - 1, -1, -1):
        source, target = np.uint32(links[link, 0]), np.uint32(links[link, 1])
        extra_cost = extra_costs[target] + (node_scores[target] - link_scores[link])
        if extra_cost <= beam:
            extra_costs[source] = min(extra_costs[source], extra_cost)
        else:
            links[link, 0] = -1
    new_ids, kept = np.empty(counts[NODES], np.int32), 0
    for node in range(counts[NODES]):
        if extra_costs[node] <= beam:
            new_ids[node], node_scores[kept] = kept, node_scores[node]
            nodes[kept, 0], nodes[kept, 1] = nodes[node, 0], nodes[node, 1]
            kept += 1
    counts[NODES], kept = kept, 0
    for link in range(counts[LINKS]):
        if links[link, 0] >= 0:
            links[kept, 0], links[kept, 1] = new_ids[links[link, 0]], new_ids[links[link, 1]]
            links[kept, 2], link_scores[kept] = links[link, 2], link_scores[link]
            kept += 1
    counts[LINKS] = kept
    for i in range(counts[TOKENS]):
        tokens[i, BACKPOINTER] = new_ids[tokens[i, BACKPOINTER]]


@kernel
def reachable_states(net: BeamNetwork, buffers: SearchBuffers, frames: int) -> np.ndarray:
    """Return, for each state, whether a token could be in it within this many frames."""
    first, arcs, _, _, log_loop = net
    needed, seen = np.zeros(len(log_loop), np.bool_), np.zeros(len(first), np.bool_)
    current = [np.int32(buffers.nodes[0, 0])] if buffers.counts[FRAME] == 0 else [np.int32(0)][:0]
    for i in range(buffers.counts[TOKENS]):
        needed[buffers.tokens[i, ARC_STATE]] = True
        current.append(buffers.tokens[i, ARC_TARGET])
    for _ in range(frames):
        following = current[:0]
        while current:
            graph_node = current.pop()
            if not seen[graph_node]:
                seen[graph_node] = True
                for arc in range(first[graph_node], first[graph_node + 1]):
                    if arcs[arc, STATE] < 0:
                        current.append(arcs[arc, TARGET])
                    else:
                        needed[arcs[arc, STATE]] = True
                        following.append(arcs[arc, TARGET])
        current = following
    return needed
