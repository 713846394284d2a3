"""Unpruned Viterbi search of one graph under many sets of weights, one in each SIMD lane.

Path scores are float32, and are kept near zero. So where two paths lie within about 1e-3 of each
other, it may choose otherwise than `trellis.best_path`.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from .. import lanes
from ..compiled import kernel
from ..graph.trellis_graph import TrellisGraph
from ..lanes import LANES, aligned_zeros
from .trellis import checked_scores, network, words_by_utterance
from .trellis_kernels import FIRST, LAST, SOURCE, TARGET, WORD

_NORMALIZE_EVERY = 8
_LOWEST_PEAK = -3e38


class ReweightedSearch:
    """Searches graphs that differ only in their weights, as those of a grid of penalties do."""

    def __init__(self, graphs: Sequence[TrellisGraph], log_transitions: np.ndarray) -> None:
        self._graph = graph = graphs[0]
        for name in ("node_states", "hmms", "epsilons"):
            if not all(np.array_equal(getattr(g, name), getattr(graph, name)) for g in graphs):
                raise ValueError("the graphs of one search must differ only in their weights")
        self._transitions = np.column_stack(network(graph, log_transitions)[1:3]).astype(np.float32)
        self._scratch = aligned_zeros(len(graph.node_states) + graph.nonemitting_count)
        self._weights, self._count = [], len(graphs)
        for start in range(0, len(graphs), LANES):
            rows = [np.append(g.hmm_weights, g.epsilon_weights) for g in graphs[start:][:LANES]]
            weights = aligned_zeros(len(rows[0]))
            weights[:, : len(rows)] = np.transpose(rows)
            self._weights.append((weights, len(rows)))

    def best_words(
        self, batches: Iterable[tuple[np.ndarray, np.ndarray]]
    ) -> list[list[tuple[str, ...]]]:
        """Return each graph's words for each utterance, and none where no path fits.

        A batch is the scores of utterances that lie end to end, and the bounds between them.
        """
        graph, found = self._graph, [list[tuple[str, ...]]() for _ in range(self._count)]
        structure = graph.columns, self._transitions, graph.hmms, graph.epsilons
        for scores, bounds in batches:
            scores, lists = checked_scores(scores, graph, bounds), iter(found)
            rows, arcs = np.diff(bounds).max() + 1, len(graph.hmms) + len(graph.epsilons)
            stayed, won = (np.empty((rows, n), np.uint16) for n in (len(graph.columns), arcs))
            for weights, used in self._weights:
                by_lane = np.full((used, len(scores)), -1)
                _search(scores, bounds, *structure, weights, self._scratch, stayed, won, by_lane)
                for labels in by_lane:
                    frames = np.flatnonzero(labels >= 0)
                    next(lists).extend(words_by_utterance(frames, labels[frames], bounds, graph))
        return found


@kernel
def _search(
    scores: np.ndarray,
    bounds: np.ndarray,
    columns: np.ndarray,
    transitions: np.ndarray,
    hmms: np.ndarray,
    epsilons: np.ndarray,
    arc_weights: np.ndarray,
    scratch: np.ndarray,
    stayed: np.ndarray,
    won: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Write into `labels`, which has a row for each lane in use, each word at its first frame.

    The arcs are the HMMs and then the epsilon arcs. `scratch` has a row for each emitting node and
    then for each other one. In place of a trellis it keeps a bit for each frame and lane: whether
    a node `stayed` by its self-loop, and whether an arc `won` over the earlier ones to its target.
    """
    count, n_hmms = len(columns), len(hmms)
    best, weights = lanes.as_lanes(scratch), lanes.as_lanes(arc_weights)
    for u in range(len(bounds) - 1):
        start, frames = bounds[u], bounds[u + 1] - bounds[u]
        for j in range(count):
            best[j] = lanes.broadcast(-np.inf)
        for t in range(frames + 1):
            if t % _NORMALIZE_EVERY == 0:
                peak = lanes.broadcast(_LOWEST_PEAK)
                for j in range(count):
                    peak = lanes.maximum(best[j], peak)
                for j in range(count):
                    best[j] -= peak
            for k in range(count, len(best)):
                best[k] = lanes.broadcast(-np.inf if t or k > count else 0.0)
            target, top = np.uint64(count), best[count]  # in a register, while HMMs share a target
            for h in range(n_hmms):
                if np.uint64(count + hmms[h, TARGET]) != target:
                    best[target], target = top, np.uint64(count + hmms[h, TARGET])
                    top = best[target]
                score = best[np.uint64(hmms[h, LAST])] + transitions[np.uint64(hmms[h, LAST]), 1]
                won[t, h], top = lanes.greater_bits(score, top), lanes.maximum(score, top)
            best[target] = top
            for k in range(len(epsilons)):
                arc, target = np.uint64(n_hmms + k), np.uint64(count + epsilons[k, 1])
                score = best[np.uint64(count + epsilons[k, 0])] + weights[arc]
                won[t, arc] = lanes.greater_bits(score, best[target])
                best[target] = lanes.maximum(score, best[target])
            if t == frames:
                break
            row = np.uint64(start + t)
            for h in range(n_hmms):
                move = best[np.uint64(count + hmms[h, SOURCE])] + weights[h]
                for j in range(np.uint64(hmms[h, FIRST]), np.uint64(hmms[h, LAST] + 1)):
                    stay, onward = best[j] + transitions[j, 0], best[j] + transitions[j, 1]
                    stayed[t, j] = lanes.greater_bits(stay, move)
                    best[j], move = lanes.maximum(stay, move) + scores[row, columns[j]], onward
        for lane in range(len(labels)):
            t = frames if scratch[len(best) - 1, lane] > -np.inf else 0
            current, bit = len(best) - count - 1, 1 << lane
            while t > 0:
                k, h = len(epsilons) - 1, n_hmms - 1  # the last arc that won is the best
                while k >= 0 and not (won[t, n_hmms + k] & bit and epsilons[k, 1] == current):
                    k -= 1
                if k >= 0:
                    current = epsilons[k, 0]
                    continue
                while h > 0 and not (won[t, h] & bit and hmms[h, TARGET] == current):
                    h -= 1
                node, current = hmms[h, LAST], hmms[h, SOURCE]
                while t > 0 and node >= hmms[h, FIRST]:
                    t -= 1
                    node -= not stayed[t, node] & bit
                labels[lane, start + t] = hmms[h, WORD]
