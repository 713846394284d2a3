"""Exact N-best search: the best distinct word strings, each with its best state path."""

from typing import NamedTuple

import numpy as np

from ..compiled import inlined, kernel
from ..graph.trellis_graph import TrellisGraph
from . import trellis_kernels
from .trellis import Hypothesis, checked_scores, network
from .trellis_kernels import FIRST, LAST, SOURCE, TARGET, WORD, Network

_HASH_MULTIPLIER = 6364136223846793005
_TOKENS_PER_FRAME = 64
"""The first guess of the room that a search needs."""
_TIME, _NODE, _SUFFIX, _PARENT, _EARLIER = range(5)
_NO_TRANSCRIPT = np.array([-1])


class RankedPaths(NamedTuple):
    """The best paths of distinct word strings, best first."""

    scores: np.ndarray
    nodes: np.ndarray
    """(paths, frames) each frame's emitting node."""
    starts: np.ndarray
    """(paths, frames) whether an HMM instance starts at the frame."""
    correct: int
    """The row of the transcript's path, or -1 if it is not among them."""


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
    ranked = ranked_paths(net, scores, graph, count, margin)
    paths = zip(ranked.nodes, ranked.starts, ranked.scores, strict=True)
    return [Hypothesis.of_path(graph, *path) for path in paths]


def ranked_paths(
    net: Network,
    scores: np.ndarray,
    graph: TrellisGraph,
    count: int,
    margin: float,
    transcript: np.ndarray = _NO_TRANSCRIPT,
) -> RankedPaths:
    """Search until `count` strings are found, besides the `transcript` of int64 word labels."""
    if count < 1:
        raise ValueError(f"count must be at least 1, not {count}")
    _, nonemitting = trellis = trellis_kernels.forward(checked_scores(scores, graph), net, False)
    shape, best = (count + 1, len(scores)), nonemitting[-1, -1]
    losses, paths, starts = np.empty(count + 1), np.empty(shape, np.int64), np.zeros(shape, bool)
    done, correct, room = -1 if best > -np.inf else 0, -1, _TOKENS_PER_FRAME * (len(scores) + 1)
    while done < 0:
        latest = np.zeros((len(scores) + 1, len(graph.node_states) + net[-1]), np.int32)
        work = latest, np.empty((room, 5), np.int64), np.empty(room), np.empty(room, np.int64)
        search = trellis, net, graph.hmm_of_node, transcript, float(margin)
        done, correct = _astar(*search, *work, losses, paths, starts)
        room *= 4
    return RankedPaths(best - losses[:done], paths[:done], starts[:done], correct)


@inlined
def _hash_with(suffix: int, word: int) -> int:
    return (suffix ^ (suffix >> 29)) * _HASH_MULTIPLIER + word + 1


@inlined
def _place(keys: np.ndarray, queue: np.ndarray, at: int, key: float, token: int) -> None:
    """Put a token into the hole `at` of a binary heap, and move it up to its place."""
    while at > 1 and keys[at >> 1] > key:
        keys[at], queue[at] = keys[at >> 1], queue[at >> 1]
        at >>= 1
    keys[at], queue[at] = key, token


@kernel
def _astar(
    trellis: tuple,
    net: Network,
    hmm_of_node: np.ndarray,
    transcript: np.ndarray,
    margin: float,
    latest: np.ndarray,
    tokens: np.ndarray,
    keys: np.ndarray,
    queue: np.ndarray,
    losses: np.ndarray,
    paths: np.ndarray,
    starts: np.ndarray,
) -> tuple[int, int]:
    """Fill in each string's loss against the best, its nodes, and where its HMMs start.

    It returns the number of strings, or -1 if it ran out of `tokens`, and the transcript's rank.

    Non-emitting nodes are numbered after the emitting ones. A token has a time, a node, a hash of
    the words after it and the token that it came from. `latest` begins the list of the tokens that
    were expanded at a time and node, where only the best distinct suffixes are needed. `queue` is a
    heap of tokens by their losses, `keys`. The best predecessor loses nothing, and so skips it.
    """
    nodes, nonemitting = trellis
    _, log_loop, log_exit, hmms, hmm_weights, epsilons, eps_weights, n_nonemitting = net
    frames, n_emitting, max_arcs = len(nodes) - 1, len(hmm_of_node), len(hmms) + len(epsilons) + 2
    gaps, predecessors = np.empty(max_arcs), np.empty(max_arcs, np.int64)
    transcript_hash = 0
    for i in range(len(transcript)):
        transcript_hash = _hash_with(transcript_hash, transcript[len(transcript) - 1 - i])
    if len(transcript) and transcript[0] < 0:
        transcript_hash = -1
    tokens[1, _TIME], tokens[1, _NODE] = frames, n_emitting + n_nonemitting - 1
    tokens[1, _SUFFIX] = tokens[1, _PARENT] = 0  # token 0 stands for none
    keys[1], queue[1] = 0.0, 1
    used, queued, done, correct = 2, 1, 0, -1
    while queued and done < len(losses) - (correct < 0):
        loss, token = keys[1], queue[1]
        queued, hole = queued - 1, 1
        while 2 * hole <= queued:
            child = 2 * hole + (keys[2 * hole + 1] < keys[2 * hole])
            keys[hole], queue[hole] = keys[child], queue[child]
            hole = child
        _place(keys, queue, hole, keys[queued + 1], queue[queued + 1])
        while True:
            t, node, suffix = tokens[token, _TIME], tokens[token, _NODE], tokens[token, _SUFFIX]
            earlier, suffixes = np.int64(latest[t, node]), 0
            while earlier and tokens[earlier, _SUFFIX] != suffix:
                earlier, suffixes = tokens[earlier, _EARLIER], suffixes + 1
            if earlier or suffixes == len(losses):
                break
            tokens[token, _EARLIER], latest[t, node] = latest[t, node], token
            if t == 0 and node == n_emitting:
                while token:
                    node, token = tokens[token, _NODE], tokens[token, _PARENT]
                    if node < n_emitting:
                        paths[done, t] = node
                        t += 1
                    elif t < frames:
                        starts[done, t] = True
                losses[done], correct = loss, done if suffix == transcript_hash else correct
                done += 1
                break
            n_arcs, best, word = 0, 0, -1
            if node < n_emitting:  # forward first: a tie takes it, as in `traceback`
                t, h, n_arcs = t - 1, hmm_of_node[node], 2
                if node > hmms[h, FIRST]:
                    predecessors[0], gaps[0] = node - 1, nodes[t, node - 1] + log_exit[node - 1]
                else:
                    predecessors[0], word = n_emitting + hmms[h, SOURCE], hmms[h, WORD]
                    gaps[0] = nonemitting[t, hmms[h, SOURCE]] + hmm_weights[h]
                predecessors[1], gaps[1] = node, nodes[t, node] + log_loop[node]
            else:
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
            if used + n_arcs >= len(tokens):
                return -1, -1
            for i in range(1, n_arcs):
                best = i if gaps[i] > gaps[best] else best
            parent = token
            for i in range(n_arcs):
                total = loss + (gaps[best] - gaps[i])
                if i == best or (total <= margin and total < np.inf):
                    tokens[used, _TIME], tokens[used, _NODE] = t, predecessors[i]
                    tokens[used, _PARENT] = parent
                    enters_word = i == 0 and word >= 0
                    tokens[used, _SUFFIX] = _hash_with(suffix, word) if enters_word else suffix
                    if i == best:
                        token = used
                    else:
                        queued += 1
                        _place(keys, queue, queued, total, used)
                    used += 1
    return done, correct
