"""Exact N-best search: the best distinct word strings, each with its best state path."""

import heapq

import numpy as np

from ..compiled import kernel
from ..graph.trellis_graph import TrellisGraph
from . import trellis_kernels
from .trellis import Hypothesis, checked_scores, network
from .trellis_kernels import FIRST, LAST, SOURCE, TARGET, WORD, Network

_FIRST_THRESHOLD = 20.0
_HASH_MULTIPLIER = 6364136223846793005


def n_best(
    scores: np.ndarray,
    graph: TrellisGraph,
    log_transitions: np.ndarray,
    count: int,
    margin: float = np.inf,
) -> list[Hypothesis]:
    """Return up to `count` word strings, best first, that score within `margin` of the best.

    After a Viterbi pass, an A* search runs backwards with that trellis as its exact heuristic.
    """
    return n_best_in(network(graph, log_transitions), scores, graph, count, margin)


def n_best_in(
    net: Network, scores: np.ndarray, graph: TrellisGraph, count: int, margin: float
) -> list[Hypothesis]:
    """Search as `n_best` does, with a `network` that many utterances can share."""
    if count < 1:
        raise ValueError(f"count must be at least 1, not {count}")
    _, nonemitting = trellis = trellis_kernels.forward(checked_scores(scores, graph), net, False)
    if not (best := nonemitting[-1, -1]) > -np.inf:
        return []
    losses, paths, starts = _astar(trellis, net, graph.hmm_of_node, count, float(margin))
    ranked = zip(paths, starts, best - losses, strict=False)
    return [Hypothesis.of_path(graph, *path) for path in ranked]


@kernel
def _astar(
    trellis: tuple, net: Network, hmm_of_node: np.ndarray, count: int, margin: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each string's loss against the best, its nodes, and where its HMMs start.

    Non-emitting nodes are numbered after the emitting ones. A token is (frames before it, node,
    hash of the words after it, the visit that it came from). A node needs only its `count` best
    distinct suffixes at each time. The best predecessor loses nothing, and so skips the queue.
    Tokens that lose more than `threshold` are deferred, which keeps the queue short.
    """
    nodes, nonemitting = trellis
    _, log_loop, log_exit, hmms, hmm_weights, epsilons, eps_weights, n_nonemitting = net
    frames, n_emitting = nodes.shape[0] - 1, nodes.shape[1]
    latest_visit = np.zeros((frames + 1, n_emitting + n_nonemitting), np.int32)
    visits = [(0, 0, 0, 0)]  # node, hash, parent, earlier visit of its cell; visit 0 means none
    tokens = [(frames, n_emitting + n_nonemitting - 1, 0, 0)]
    queue, deferred, threshold = [(0.0, 0)], [(0.0, 0)][:0], _FIRST_THRESHOLD
    max_arcs = len(hmms) + len(epsilons)
    gaps, predecessors = np.empty(max_arcs), np.empty(max_arcs, np.int64)
    losses = np.empty(count)
    paths, starts = np.empty((count, frames), np.int64), np.zeros((count, frames), np.bool_)
    done = 0
    while done < count and (queue or deferred):
        if not queue:
            threshold = max(2 * threshold, min(deferred)[0])
            queue = [entry for entry in deferred if entry[0] <= threshold]
            deferred = [entry for entry in deferred if entry[0] > threshold]
            heapq.heapify(queue)
        loss, token = heapq.heappop(queue)
        t, node, suffix, parent = tokens[token]
        while True:
            latest = earlier = latest_visit[t, node] + 0  # as an int64
            suffixes = 0
            while earlier and visits[earlier][1] != suffix:
                earlier, suffixes = visits[earlier][3], suffixes + 1
            if earlier or suffixes == count:
                break
            visits.append((node, suffix, parent, latest))
            latest_visit[t, node] = parent = len(visits) - 1
            if t == 0 and node == n_emitting:
                while parent:
                    node, _, parent, _ = visits[parent]
                    if node < n_emitting:
                        paths[done, t] = node
                        t += 1
                    elif t < frames:
                        starts[done, t] = True
                losses[done] = loss
                done += 1
                break
            if node < n_emitting:
                t, h, other_suffix = t - 1, hmm_of_node[node], suffix
                if node > hmms[h, FIRST]:
                    other, score = node - 1, nodes[t, node - 1] + log_exit[node - 1]
                else:
                    other = n_emitting + hmms[h, SOURCE]
                    score = nonemitting[t, hmms[h, SOURCE]] + hmm_weights[h]
                    if hmms[h, WORD] >= 0:
                        mixed = (suffix ^ (suffix >> 29)) * _HASH_MULTIPLIER
                        other_suffix = mixed + hmms[h, WORD] + 1
                gap = nodes[t, node] + log_loop[node] - score
                if gap <= 0:  # a tie takes the forward transition, as in `traceback`
                    node, other, suffix, other_suffix = other, node, other_suffix, suffix
                n_arcs, gaps[0], predecessors[0] = 1, abs(gap), other
            else:
                n_arcs, other_suffix = 0, suffix
                for h in range(len(hmms)):
                    if hmms[h, TARGET] == node - n_emitting:
                        predecessors[n_arcs] = last = hmms[h, LAST]
                        gaps[n_arcs] = nodes[t, last] + log_exit[last]
                        n_arcs += 1
                for k in range(len(epsilons)):
                    if epsilons[k, 1] == node - n_emitting:
                        predecessors[n_arcs] = n_emitting + epsilons[k, 0]
                        gaps[n_arcs] = nonemitting[t, epsilons[k, 0]] + eps_weights[k]
                        n_arcs += 1
                best = np.argmax(gaps[:n_arcs])
                node, score = predecessors[best], gaps[best]
                for i in range(n_arcs):
                    gaps[i] = np.inf if i == best else score - gaps[i]
            for i in range(n_arcs):
                if gaps[i] < np.inf and loss + gaps[i] <= margin:
                    tokens.append((t, predecessors[i], other_suffix, parent))
                    if loss + gaps[i] <= threshold:
                        heapq.heappush(queue, (loss + gaps[i], len(tokens) - 1))
                    else:
                        deferred.append((loss + gaps[i], len(tokens) - 1))
    return losses[:done], paths, starts
