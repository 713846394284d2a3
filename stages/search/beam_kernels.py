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

TOKENS, NODES, STEPS, FRAME = range(4)
ARC, EMITS, LEADS_TO, CAME_FROM = range(4)
_BINS, _SLACK = 128, 1.05


class Net(NamedTuple):
    """`gains` is what entering each arc adds to a path, and `stay` each state's log self-loop."""

    first: np.ndarray
    arcs: np.ndarray
    gains: np.ndarray
    depths: np.ndarray
    stay: np.ndarray


class Paths(NamedTuple):
    """The search's memory. `counts` says how much of each array is in use, and the frame."""

    counts: np.ndarray
    tokens: np.ndarray
    token_scores: np.ndarray
    token_of_arc: np.ndarray
    nodes: np.ndarray
    """(n, 2): junction and frame."""
    node_scores: np.ndarray
    node_of_junction: np.ndarray
    steps: np.ndarray
    """(n, 3): from node, to node, by arc."""
    step_scores: np.ndarray


@kernel
def _cutoff(scores: np.ndarray, beam: float, fewest: int, most: int) -> tuple[float, float]:
    """The least score that stays, and the width of the beam that this amounts to."""
    if len(scores) <= fewest:
        return -np.inf, np.inf if fewest else beam
    best = -np.inf
    for score in scores:
        best = max(best, score)
    if not fewest and len(scores) <= most:
        return best - beam, beam
    counts = np.zeros(_BINS + 1, np.int64)
    for score in scores:
        counts[int(min((best - score) * (_BINS / beam), _BINS))] += 1
    kept = 0
    for place in range(_BINS):
        kept += counts[place]
        if kept >= most:
            width = (place + 1) * beam / _BINS
            return best - width, min(beam, _SLACK * width)
    if kept >= fewest:
        return best - beam, beam
    # Bisection finds a width that holds the fewest.
    low, high = beam, best - scores.min()
    for _ in range(10):
        width, kept = math.sqrt(low * high), 0
        for score in scores:
            kept += score >= best - width
        low, high = (low, width) if kept >= fewest else (width, high)
    return best - high, _SLACK * high


@kernel
def _link(net: Net, paths: Paths, waiting: list[int], depth: int, cutoff: float) -> list[int]:
    """Steps along the links of the `waiting` nodes at this depth. Returns the deeper nodes."""
    first, arcs, gains, depths, _ = net
    nodes, node_scores, steps, step_scores = (
        paths.nodes,
        paths.node_scores,
        paths.steps,
        paths.step_scores,
    )
    deeper, step = waiting[:0], paths.counts[STEPS]
    for node in waiting:
        junction = nodes[node, 0]
        if depths[junction] > depth:
            deeper.append(node)
            continue
        for arc in range(first[junction], first[junction + 1]):
            if arcs[arc, STATE] >= 0:
                break
            score = node_scores[node] + gains[arc]
            if score >= cutoff:
                steps[step, 0], steps[step, 1], steps[step, 2] = node, arcs[arc, TARGET], arc
                step_scores[step] = score
                step += 1
    paths.counts[STEPS] = step
    return deeper


@kernel
def meet(net: Net, paths: Paths, cutoff: float) -> int:
    """Makes this frame's nodes from the tokens and the links. Returns the first of them."""
    first, arcs = net.first, net.arcs
    counts, tokens, token_scores, _, nodes, node_scores, node_of_junction, steps, step_scores = (
        paths
    )
    frame, placed = counts[FRAME], counts[STEPS]
    count, step = counts[NODES], np.uint64(placed)
    base = count if frame else 0
    # A new step names its junction at first, and then the node there.
    for i in range(counts[TOKENS]):
        steps[step, 0], steps[step, 1] = tokens[i, CAME_FROM], tokens[i, LEADS_TO]
        steps[step, 2], step_scores[step] = tokens[i, ARC], token_scores[i]
        step += np.uint64(token_scores[i] >= cutoff)
    counts[STEPS] = step
    waiting = [node for node in range(base, count)]  # noqa: C416
    for depth in range(128):
        for new in range(np.uint64(placed), np.uint64(counts[STEPS])):
            junction = np.uint32(steps[new, 1])
            node = np.uint32(node_of_junction[junction])
            if base <= node < count and nodes[node, 0] == steps[new, 1]:
                node_scores[node] = max(node_scores[node], step_scores[new])
            else:
                node, node_of_junction[junction] = np.uint32(count), count
                nodes[node, 0], nodes[node, 1], node_scores[node] = (
                    junction,
                    frame,
                    step_scores[new],
                )
                arc = np.uint32(first[junction])
                if arc < first[junction + np.uint32(1)] and arcs[arc, STATE] < 0:
                    waiting.append(count)
                count += 1
            steps[new, 1] = node
        placed = counts[STEPS]
        if not waiting:
            break
        waiting = _link(net, paths, waiting, depth, cutoff)
    counts[NODES] = count
    return base


@inlined
def _emit(
    net: Net,
    paths: Paths,
    base: int,
    row: np.ndarray,
    columns: np.ndarray,
    cutoff: float,
    beam: float,
) -> None:
    """Tokens stay in their arcs, and the nodes from `base` on enter theirs."""
    first, arcs, gains, _, stay = net
    counts, tokens, token_scores, token_of_arc, nodes, node_scores, _, _, _ = paths
    count, least = np.int32(0), -np.inf
    for i in range(counts[TOKENS]):
        if token_scores[i] >= cutoff:
            state = np.uint32(tokens[i, EMITS])
            score = token_scores[i] + stay[state] + row[columns[state]]
            if score > least:
                least = max(least, score - beam)
                place = np.uint32(count)
                for field in range(4):
                    tokens[place, field] = tokens[i, field]
                token_scores[place], token_of_arc[np.uint32(tokens[i, ARC])] = score, count
                count += np.int32(1)
    for node in range(base, counts[NODES]):
        junction, reached = np.uint32(nodes[node, 0]), node_scores[node]
        for arc in range(np.uint64(first[junction]), np.uint64(first[junction + np.uint32(1)])):
            if arcs[arc, STATE] < 0:
                continue
            score = reached + gains[arc] + row[columns[np.uint32(arcs[arc, STATE])]]
            if not score > least:
                continue
            least = max(least, score - beam)
            place = np.uint32(token_of_arc[arc])
            if not (place < count and tokens[place, ARC] == np.int32(arc)):
                place, token_of_arc[arc] = np.uint32(count), count
                count += np.int32(1)
                tokens[place, ARC], tokens[place, EMITS] = arc, arcs[arc, STATE]
                tokens[place, LEADS_TO] = arcs[arc, TARGET]
            elif score < token_scores[place]:
                continue
            tokens[place, CAME_FROM], token_scores[place] = node, score
    counts[TOKENS] = count


@kernel
def advance(
    net: Net,
    paths: Paths,
    scores: np.ndarray,
    columns: np.ndarray,
    beam: float,
    fewest: int,
    most: int,
    room: int,
) -> int:
    """Takes rows of `scores` until there are more than `room` steps. Returns how many it took.

    State s has its scores in column `columns[s]`.
    """
    for t in range(len(scores)):
        if paths.counts[STEPS] > room:
            return t
        cutoff, width = _cutoff(paths.token_scores[: paths.counts[TOKENS]], beam, fewest, most)
        base = meet(net, paths, cutoff)
        _emit(net, paths, base, scores[t], columns, cutoff, width)
        paths.counts[FRAME] += 1
    return len(scores)


@kernel
def prune(paths: Paths, beam: float) -> None:
    """Keeps the steps on a path within `beam` of the best one to some token's node."""
    counts, tokens, _, _, nodes, node_scores, _, steps, step_scores = paths
    losses = np.full(counts[NODES], np.inf)
    for i in range(counts[TOKENS]):
        losses[np.uint32(tokens[i, CAME_FROM])] = 0
    for step in range(counts[STEPS] - 1, -1, -1):
        source, target = np.uint32(steps[step, 0]), np.uint32(steps[step, 1])
        loss = losses[target] + (node_scores[target] - step_scores[step])
        if loss <= beam:
            losses[source] = min(losses[source], loss)
        else:
            steps[step, 0] = -1
    numbers, kept = np.empty(counts[NODES], np.int32), 0
    for node in range(counts[NODES]):
        if losses[node] <= beam:
            numbers[node], node_scores[kept] = kept, node_scores[node]
            nodes[kept, 0], nodes[kept, 1] = nodes[node, 0], nodes[node, 1]
            kept += 1
    counts[NODES], kept = kept, 0
    for step in range(counts[STEPS]):
        if steps[step, 0] >= 0:
            steps[kept, 0], steps[kept, 1] = numbers[steps[step, 0]], numbers[steps[step, 1]]
            steps[kept, 2], step_scores[kept] = steps[step, 2], step_scores[step]
            kept += 1
    counts[STEPS] = kept
    for i in range(counts[TOKENS]):
        tokens[i, CAME_FROM] = numbers[tokens[i, CAME_FROM]]


@kernel
def within_reach(net: Net, paths: Paths, frames: int) -> np.ndarray:
    """(states,) whether a path could be in each within so many frames."""
    first, arcs, _, _, stay = net
    needed, seen = np.zeros(len(stay), np.bool_), np.zeros(len(first), np.bool_)
    now = [np.int32(paths.nodes[0, 0])] if paths.counts[FRAME] == 0 else [np.int32(0)][:0]
    for i in range(paths.counts[TOKENS]):
        needed[paths.tokens[i, EMITS]] = True
        now.append(paths.tokens[i, LEADS_TO])
    for _ in range(frames):
        later = now[:0]
        while now:
            junction = now.pop()
            if not seen[junction]:
                seen[junction] = True
                for arc in range(first[junction], first[junction + 1]):
                    if arcs[arc, STATE] < 0:
                        now.append(arcs[arc, TARGET])
                    else:
                        needed[arcs[arc, STATE]] = True
                        later.append(arcs[arc, TARGET])
        now = later
    return needed
