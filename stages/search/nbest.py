"""The N best distinct word strings, each with its best state path."""

import heapq

import numpy as np

from ..compiled import kernel
from ..graph.trellis_graph import TrellisGraph
from . import trellis_kernels
from .trellis import Hypothesis, checked_scores, network
from .trellis_kernels import FIRST, LAST, SOURCE, TARGET, WORD, Network

_FIRST_REACH = 20.0
_HASH_MULTIPLIER = 6364136223846793005


def n_best(
    scores: np.ndarray,
    graph: TrellisGraph,
    log_transitions: np.ndarray,
    count: int,
    margin: float = np.inf,
) -> list[Hypothesis]:
    """Up to `count` strings, best first, of those that score within `margin` of the best. Exact.

    After a Viterbi pass, an A* search runs backwards with that lattice as its exact heuristic.
    """
    return n_best_in(network(graph, log_transitions), scores, graph, count, margin)


def n_best_in(
    net: Network, scores: np.ndarray, graph: TrellisGraph, count: int, margin: float
) -> list[Hypothesis]:
    """As `n_best`, for utterances that share the graph's network."""
    if count < 1:
        raise ValueError(f"count must be at least 1, not {count}")
    nodes, nonemitting = trellis_kernels.forward(checked_scores(scores, graph), net, False)
    best = float(nonemitting[-1, -1])
    if not best > -np.inf:
        return []
    losses, paths, starts = _search(
        nodes, nonemitting, net, graph.hmm_of_node, count, float(margin)
    )
    return [
        Hypothesis.of_path(graph, paths[rank], starts[rank], best - loss)
        for rank, loss in enumerate(losses.tolist())
    ]


@kernel
def _search(
    nodes: np.ndarray,
    nonemitting: np.ndarray,
    net: Network,
    hmm_of_node: np.ndarray,
    count: int,
    margin: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each string's loss against the best, its nodes and its chain starts.

    A place is a node, or a junction numbered after the nodes. A token is (frames before it, place,
    hash of the words after it, the visit that it came from). A place needs only its `count` best
    distinct endings at each time. The best way back loses nothing, and so skips the queue. Tokens
    that lose more than `reach` wait outside it, which keeps it short.
    """
    _, log_loop, log_exit, hmms, hmm_weights, epsilons, eps_weights, nonemitting_count = net
    frames, node_count = nodes.shape[0] - 1, nodes.shape[1]
    latest_visit = np.zeros((frames + 1, node_count + nonemitting_count), np.int32)
    visits = [(0, 0, 0, 0)]  # place, hash, parent, earlier visit of its cell; visit 0 means none
    tokens = [(frames, node_count + nonemitting_count - 1, 0, 0)]
    queue, waiting, reach = [(0.0, 0)], [(0.0, 0)][:0], _FIRST_REACH
    gaps, places = (
        np.empty(len(hmms) + len(epsilons)),
        np.empty(len(hmms) + len(epsilons), np.int64),
    )
    losses = np.empty(count)
    paths, starts = np.empty((count, frames), np.int64), np.zeros((count, frames), np.bool_)
    found = 0
    while found < count and (queue or waiting):
        if not queue:
            reach = max(2 * reach, min(waiting)[0])
            queue = [entry for entry in waiting if entry[0] <= reach]
            waiting = [entry for entry in waiting if entry[0] > reach]
            heapq.heapify(queue)
        loss, token = heapq.heappop(queue)
        t, place, ending, parent = tokens[token]
        while True:
            latest = earlier = latest_visit[t, place] + 0  # as an int64
            endings = 0
            while earlier and visits[earlier][1] != ending:
                earlier, endings = visits[earlier][3], endings + 1
            if earlier or endings == count:
                break
            visits.append((place, ending, parent, latest))
            latest_visit[t, place] = parent = len(visits) - 1
            if t == 0 and place == node_count:
                while parent:
                    place, _, parent, _ = visits[parent]
                    if place < node_count:
                        paths[found, t] = place
                        t += 1
                    elif t < frames:
                        starts[found, t] = True
                losses[found] = loss
                found += 1
                break
            if place < node_count:
                t, c, other_ending = t - 1, hmm_of_node[place], ending
                if place > hmms[c, FIRST]:
                    other, score = place - 1, nodes[t, place - 1] + log_exit[place - 1]
                else:
                    other = node_count + hmms[c, SOURCE]
                    score = nonemitting[t, hmms[c, SOURCE]] + hmm_weights[c]
                    if hmms[c, WORD] >= 0:
                        mixed = (ending ^ (ending >> 29)) * _HASH_MULTIPLIER
                        other_ending = mixed + hmms[c, WORD] + 1
                gap = nodes[t, place] + log_loop[place] - score
                if gap <= 0:  # of equals it moves on, as `trace_back` does
                    place, other, ending, other_ending = other, place, other_ending, ending
                ways, gaps[0], places[0] = 1, abs(gap), other
            else:
                ways, other_ending = 0, ending
                for c in range(len(hmms)):
                    if hmms[c, TARGET] == place - node_count:
                        places[ways] = last = hmms[c, LAST]
                        gaps[ways] = nodes[t, last] + log_exit[last]
                        ways += 1
                for k in range(len(epsilons)):
                    if epsilons[k, 1] == place - node_count:
                        places[ways] = node_count + epsilons[k, 0]
                        gaps[ways] = nonemitting[t, epsilons[k, 0]] + eps_weights[k]
                        ways += 1
                best = np.argmax(gaps[:ways])
                place, score = places[best], gaps[best]
                for way in range(ways):
                    gaps[way] = np.inf if way == best else score - gaps[way]
            for way in range(ways):
                if gaps[way] < np.inf and loss + gaps[way] <= margin:
                    tokens.append((t, places[way], other_ending, parent))
                    if loss + gaps[way] <= reach:
                        heapq.heappush(queue, (loss + gaps[way], len(tokens) - 1))
                    else:
                        waiting.append((loss + gaps[way], len(tokens) - 1))
    return losses[:found], paths, starts
