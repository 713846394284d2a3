"""The N best distinct word strings, each with its best state path."""

import heapq

import numpy as np

from ..compiled import kernel
from ..hmm import trellis_kernels
from ..hmm.graph import Graph
from ..hmm.trellis import Hypothesis, checked_scores, network
from ..hmm.trellis_kernels import FIRST, LAST, SOURCE, TARGET, WORD, Network

_FIRST_MARGIN = 40.0
_HASH_MULTIPLIER = 6364136223846793005


def n_best(
    scores: np.ndarray,
    graph: Graph,
    log_transitions: np.ndarray,
    count: int,
    margin: float = np.inf,
) -> list[Hypothesis]:
    """Up to `count` strings, best first, of those that score within `margin` of the best. Exact.

    After a Viterbi pass, an A* search runs backwards with that lattice as its exact heuristic. It
    starts with a narrow margin, which keeps its queue short, and widens it as needed.
    """
    if count < 1:
        raise ValueError(f"count must be at least 1, not {count}")
    net = network(graph, log_transitions)
    nodes, junctions = trellis_kernels.forward(checked_scores(scores, graph), net, False)
    best = junctions[-1, -1]
    if not best > -np.inf:
        return []
    reach = min(_FIRST_MARGIN, margin)
    while True:
        losses, paths, starts, cut = _search(
            nodes, junctions, net, graph.chain_of_node, count, reach
        )
        if len(losses) == count or not cut or reach >= margin:
            break
        reach = min(reach * 2.5, margin)
    return [
        Hypothesis.of_path(graph, paths[rank], starts[rank], best - loss)
        for rank, loss in enumerate(losses)
    ]


@kernel
def _search(
    nodes: np.ndarray,
    junctions: np.ndarray,
    net: Network,
    chain_of_node: np.ndarray,
    count: int,
    reach: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """Returns each string's loss against the best, its nodes and chain starts, and whether `reach`
    cut any path off.

    A place is a node, or a junction numbered after the nodes. A token is (loss, frames before it,
    place, hash of the words after it, index of the visit that it came from). A place needs only
    its `count` best distinct endings at each time.
    """
    _, stay, leave, chains, chain_weights, links, link_weights, junction_count = net
    frames, node_count = nodes.shape[0] - 1, nodes.shape[1]
    latest_visit = np.zeros((frames + 1, node_count + junction_count), np.int64)
    visits = [(0, 0, 0, 0)]  # place, hash, parent, earlier visit of its cell; visit 0 means none
    queue = [(0.0, frames, node_count + junction_count - 1, 0, 0)]
    ways_back = [(0.0, 0, 0, 0)]  # score, time, place, hash
    losses = np.empty(count)
    paths, starts = np.empty((count, frames), np.int64), np.zeros((count, frames), np.bool_)
    found, cut = 0, False
    while queue and found < count:
        loss, t, place, ending, parent = heapq.heappop(queue)
        earlier, endings = latest_visit[t, place], 0
        while earlier and visits[earlier][1] != ending:
            earlier, endings = visits[earlier][3], endings + 1
        if earlier or endings == count:
            continue
        visit = len(visits)
        visits.append((place, ending, parent, latest_visit[t, place]))
        latest_visit[t, place] = visit
        if t == 0 and place == node_count:
            while visit:
                place, _, visit, _ = visits[visit]
                if place < node_count:
                    paths[found, t] = place
                    t += 1
                elif t < frames:
                    starts[found, t] = True
            losses[found] = loss
            found += 1
            continue
        ways_back.clear()
        if place < node_count:
            ways_back.append((nodes[t - 1, place] + stay[place], t - 1, place, ending))
            c = chain_of_node[place]
            if place > chains[c, FIRST]:
                score = nodes[t - 1, place - 1] + leave[place - 1]
                ways_back.append((score, t - 1, place - 1, ending))
            else:
                if chains[c, WORD] >= 0:
                    ending = (ending ^ (ending >> 29)) * _HASH_MULTIPLIER + chains[c, WORD] + 1
                score = junctions[t - 1, chains[c, SOURCE]] + chain_weights[c]
                ways_back.append((score, t - 1, node_count + chains[c, SOURCE], ending))
        else:
            for c in range(len(chains)):
                if chains[c, TARGET] == place - node_count:
                    last = chains[c, LAST]
                    ways_back.append((nodes[t, last] + leave[last], t, last, ending))
            for k in range(len(links)):
                if links[k, 1] == place - node_count:
                    score = junctions[t, links[k, 0]] + link_weights[k]
                    ways_back.append((score, t, node_count + links[k, 0], ending))
        best = -np.inf
        for way in ways_back:
            best = max(best, way[0])
        for score, time, earlier_place, longer_ending in ways_back:
            if best - score + loss <= reach:
                heapq.heappush(
                    queue, (loss + (best - score), time, earlier_place, longer_ending, visit)
                )
            elif score > -np.inf:
                cut = True
    return losses[:found], paths, starts, cut
