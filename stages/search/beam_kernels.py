"""Compiled loops of the beam search.

A token is the best path that is inside an arc. When paths leave their arcs they meet in a node, a
junction at a time, and each leaves a step behind: these steps are the lattice. Steps stand in an
order in which all those into a node precede those out of it.

`token_of_arc` and `node_of_junction` are never cleared. An entry counts only if the token or node
that it names points back to it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import inlined, kernel
from ..graph.search_graph import STATE, TARGET

TOKENS, NODES, LINKS, FRAME = range(4)
ARC, ARC_STATE, ARC_TARGET, BACKPOINTER = range(4)
_BINS, _SLACK = 128, 1.05


class BeamNetwork(NamedTuple):
    """`gains` is what entering each arc adds to a path, and `stay` each state's log self-loop."""

    first: np.ndarray
    arcs: np.ndarray
    weights: np.ndarray
    depths: np.ndarray
    log_loop: np.ndarray


class SearchBuffers(NamedTuple):
    """The search's memory. `counts` says how much of each array is in use, and the frame."""

    counts: np.ndarray
    tokens: np.ndarray
    token_scores: np.ndarray
    token_of_arc: np.ndarray
    nodes: np.ndarray
    """(n, 2): junction and frame."""
    node_scores: np.ndarray
    node_of_graph_node: np.ndarray
    links: np.ndarray
    """(n, 3): from node, to node, by arc."""
    link_scores: np.ndarray


@kernel
def _cutoff(
    scores: np.ndarray, beam: float, min_active: int, max_active: int
) -> tuple[float, float]:
    """The least score that stays, and the width of the beam that this amounts to."""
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
    for place in range(_BINS):
        kept += counts[place]
        if kept >= max_active:
            width = (place + 1) * beam / _BINS
            return best - width, min(beam, _SLACK * width)
    if kept >= min_active:
        return best - beam, beam
    # Bisection finds a width that holds the fewest.
    low, high = beam, best - scores.min()
    for _ in range(10):
        width, kept = math.sqrt(low * high), 0
        for score in scores:
            kept += score >= best - width
        low, high = (low, width) if kept >= min_active else (width, high)
    return best - high, _SLACK * high


@kernel
def _follow_epsilons(
    net: BeamNetwork, paths: SearchBuffers, waiting: list[int], depth: int, cutoff: float
) -> list[int]:
    """Steps along the links of the `waiting` nodes at this depth. Returns the deeper nodes."""
    first, arcs, weights, depths, _ = net
    nodes, node_scores, links, link_scores = (
        paths.nodes,
        paths.node_scores,
        paths.links,
        paths.link_scores,
    )
    deeper, link = waiting[:0], paths.counts[LINKS]
    for node in waiting:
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
    paths.counts[LINKS] = link
    return deeper


@kernel
def process_nonemitting(net: BeamNetwork, paths: SearchBuffers, cutoff: float) -> int:
    """Makes this frame's nodes from the tokens and the links. Returns the first of them."""
    first, arcs = net.first, net.arcs
    counts, tokens, token_scores, _, nodes, node_scores, node_of_graph_node, links, link_scores = (
        paths
    )
    frame, placed = counts[FRAME], counts[LINKS]
    count, link = counts[NODES], np.uint64(placed)
    base = count if frame else 0
    # A new step names its junction at first, and then the node there.
    for i in range(counts[TOKENS]):
        links[link, 0], links[link, 1] = tokens[i, BACKPOINTER], tokens[i, ARC_TARGET]
        links[link, 2], link_scores[link] = tokens[i, ARC], token_scores[i]
        link += np.uint64(token_scores[i] >= cutoff)
    counts[LINKS] = link
    waiting = [node for node in range(base, count)]  # noqa: C416
    for depth in range(128):
        for new in range(np.uint64(placed), np.uint64(counts[LINKS])):
            graph_node = np.uint32(links[new, 1])
            node = np.uint32(node_of_graph_node[graph_node])
            if base <= node < count and nodes[node, 0] == links[new, 1]:
                node_scores[node] = max(node_scores[node], link_scores[new])
            else:
                node, node_of_graph_node[graph_node] = np.uint32(count), count
                nodes[node, 0], nodes[node, 1], node_scores[node] = (
                    graph_node,
                    frame,
                    link_scores[new],
                )
                arc = np.uint32(first[graph_node])
                if arc < first[graph_node + np.uint32(1)] and arcs[arc, STATE] < 0:
                    waiting.append(count)
                count += 1
            links[new, 1] = node
        placed = counts[LINKS]
        if not waiting:
            break
        waiting = _follow_epsilons(net, paths, waiting, depth, cutoff)
    counts[NODES] = count
    return base


@inlined
def _emit(
    net: BeamNetwork,
    paths: SearchBuffers,
    base: int,
    row: np.ndarray,
    columns: np.ndarray,
    cutoff: float,
    beam: float,
) -> None:
    """Tokens stay in their arcs, and the nodes from `base` on enter theirs."""
    first, arcs, weights, _, log_loop = net
    counts, tokens, token_scores, token_of_arc, nodes, node_scores, _, _, _ = paths
    count, least = np.int32(0), -np.inf
    for i in range(counts[TOKENS]):
        if token_scores[i] >= cutoff:
            state = np.uint32(tokens[i, ARC_STATE])
            score = token_scores[i] + log_loop[state] + row[columns[state]]
            if score > least:
                least = max(least, score - beam)
                place = np.uint32(count)
                for field in range(4):
                    tokens[place, field] = tokens[i, field]
                token_scores[place], token_of_arc[np.uint32(tokens[i, ARC])] = score, count
                count += np.int32(1)
    for node in range(base, counts[NODES]):
        graph_node, reached = np.uint32(nodes[node, 0]), node_scores[node]
        for arc in range(np.uint64(first[graph_node]), np.uint64(first[graph_node + np.uint32(1)])):
            if arcs[arc, STATE] < 0:
                continue
            score = reached + weights[arc] + row[columns[np.uint32(arcs[arc, STATE])]]
            if not score > least:
                continue
            least = max(least, score - beam)
            place = np.uint32(token_of_arc[arc])
            if not (place < count and tokens[place, ARC] == np.int32(arc)):
                place, token_of_arc[arc] = np.uint32(count), count
                count += np.int32(1)
                tokens[place, ARC], tokens[place, ARC_STATE] = arc, arcs[arc, STATE]
                tokens[place, ARC_TARGET] = arcs[arc, TARGET]
            elif score < token_scores[place]:
                continue
            tokens[place, BACKPOINTER], token_scores[place] = node, score
    counts[TOKENS] = count


@kernel
def advance_decoding(
    net: BeamNetwork,
    paths: SearchBuffers,
    scores: np.ndarray,
    columns: np.ndarray,
    beam: float,
    min_active: int,
    max_active: int,
    max_links: int,
) -> int:
    """Takes rows of `scores` until there are more than `room` steps. Returns how many it took.

    State s has its scores in column `columns[s]`.
    """
    for t in range(len(scores)):
        if paths.counts[LINKS] > max_links:
            return t
        cutoff, width = _cutoff(
            paths.token_scores[: paths.counts[TOKENS]], beam, min_active, max_active
        )
        base = process_nonemitting(net, paths, cutoff)
        _emit(net, paths, base, scores[t], columns, cutoff, width)
        paths.counts[FRAME] += 1
    return len(scores)


@kernel
def prune(paths: SearchBuffers, beam: float) -> None:
    """Keeps the steps on a path within `beam` of the best one to some token's node."""
    counts, tokens, _, _, nodes, node_scores, _, links, link_scores = paths
    losses = np.full(counts[NODES], np.inf)
    for i in range(counts[TOKENS]):
        losses[np.uint32(tokens[i, BACKPOINTER])] = 0
    for link in range(counts[LINKS] - 1, -1, -1):
        source, target = np.uint32(links[link, 0]), np.uint32(links[link, 1])
        loss = losses[target] + (node_scores[target] - link_scores[link])
        if loss <= beam:
            losses[source] = min(losses[source], loss)
        else:
            links[link, 0] = -1
    numbers, kept = np.empty(counts[NODES], np.int32), 0
    for node in range(counts[NODES]):
        if losses[node] <= beam:
            numbers[node], node_scores[kept] = kept, node_scores[node]
            nodes[kept, 0], nodes[kept, 1] = nodes[node, 0], nodes[node, 1]
            kept += 1
    counts[NODES], kept = kept, 0
    for link in range(counts[LINKS]):
        if links[link, 0] >= 0:
            links[kept, 0], links[kept, 1] = numbers[links[link, 0]], numbers[links[link, 1]]
            links[kept, 2], link_scores[kept] = links[link, 2], link_scores[link]
            kept += 1
    counts[LINKS] = kept
    for i in range(counts[TOKENS]):
        tokens[i, BACKPOINTER] = numbers[tokens[i, BACKPOINTER]]


@kernel
def reachable_states(net: BeamNetwork, paths: SearchBuffers, frames: int) -> np.ndarray:
    """(states,) whether a path could be in each within so many frames."""
    first, arcs, _, _, log_loop = net
    needed, seen = np.zeros(len(log_loop), np.bool_), np.zeros(len(first), np.bool_)
    now = [np.int32(paths.nodes[0, 0])] if paths.counts[FRAME] == 0 else [np.int32(0)][:0]
    for i in range(paths.counts[TOKENS]):
        needed[paths.tokens[i, ARC_STATE]] = True
        now.append(paths.tokens[i, ARC_TARGET])
    for _ in range(frames):
        later = now[:0]
        while now:
            graph_node = now.pop()
            if not seen[graph_node]:
                seen[graph_node] = True
                for arc in range(first[graph_node], first[graph_node + 1]):
                    if arcs[arc, STATE] < 0:
                        now.append(arcs[arc, TARGET])
                    else:
                        needed[arcs[arc, STATE]] = True
                        later.append(arcs[arc, TARGET])
        now = later
    return needed
