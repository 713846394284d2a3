"""The Baum-Welch E-step of weighted single Gaussians, where many utterances share a transcript.

Such streams multiply to one Gaussian, and all their statistics follow from each state's moments.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...corpora.dataset import Shard
from ...graph.training_graphs import compile_training_graph
from ...graph.trellis_graph import TrellisGraph
from ...hmm.emission import Scorer
from ...hmm.gmm import GaussianMixtures, kernel_gmm
from ...hmm.model import Model
from ...hmm.topology import Topology
from ...lanes import LANES, aligned_zeros
from .lockstep_kernels import LOG_ZERO, Trellis, Updates, add_utterances

_MIN_UTTERANCES = 4
"""With fewer for the average transcript, most lanes would be empty."""
_MAX_TRELLIS_SIZE = 1 << 18
"""The limit on frames times emitting nodes, which is 16 MB in all lanes."""


class Moments(NamedTuple):
    """Each state's occupancy, and its frames' mean and sum of squares about that mean."""

    counts: np.ndarray
    means: np.ndarray
    scatters: np.ndarray

    def of_columns(self, start: int, stop: int) -> "Moments":
        """Select some columns of the features."""
        return Moments(self.counts, self.means[:, start:stop], self.scatters[:, start:stop])

    def log_likelihoods(self, gmm: GaussianMixtures) -> np.ndarray:
        """Return each state's occupancy-weighted log-likelihood under its single Gaussian."""
        distances = (self.means - gmm.means) ** 2 / gmm.variances
        spread = (self.scatters / gmm.variances).sum(axis=1)
        return self.counts * (_log_constants(gmm) - 0.5 * distances.sum(axis=1)) - 0.5 * spread


def are_single_gaussians(streams: Sequence[Scorer]) -> bool:
    """Whether each stream is a plain GMM with one Gaussian for each state."""
    return all((gmm := kernel_gmm(s)) and len(gmm.means) == gmm.state_count for s in streams)


def lockstep_e_step(
    model: Model, shard: Shard, cache: dict[Any, Any]
) -> tuple[Moments, np.ndarray, float] | None:
    """Return the moments, each state's exits and the log-likelihood, for `WeightedStreams`.

    Returns None if the shard does not suit this search, or has no finite likelihood. `cache`
    belongs to the shard.
    """
    streams: Any = model.emission
    if "lockstep" not in cache:
        cache["lockstep"] = _group_by_transcript(model.topology, shard)
    widths = [shard.values[:0, start:stop].shape[1] for start, stop in streams.columns]
    if not cache["lockstep"] or widths != [gmm.means.shape[1] for gmm in streams.streams]:
        return None
    values = np.ascontiguousarray(shard.values, np.float32).view()
    values.flags.writeable = False  # stored features are, and the kernel is compiled for one kind
    center, table = _product_table(streams, dimensions := values.shape[1])
    moments, exits, total = np.zeros(table.shape), np.zeros(len(table)), 0.0
    log_transitions = np.vstack([model.log_transitions, [0, 0]])
    for search, spans in cache["lockstep"]:
        states, longest = search.graph.states, spans[0, 1] - spans[0, 0]
        net, sums = search.updates(log_transitions), np.zeros((len(states), table.shape[1]))
        work = Trellis(
            frames=aligned_zeros(longest + 3, dimensions + len(states)),
            rows=np.empty((LANES, dimensions), np.float32),
            shares=aligned_zeros(longest, len(net.targets)),
            nodes=aligned_zeros(len(net.initial)),
            moved=aligned_zeros(len(net.targets)),
            ends=aligned_zeros(longest, 2),
        )
        occupied = np.empty(longest, np.uint64)
        total += add_utterances(values, spans, center, table[states], net, work, occupied, sums)
        moments[states] += sums
        taken = work.moved.sum(axis=1, dtype=float)
        exits += np.bincount(search.left_states, taken, len(table) + 1)[:-1]
    if not (total > LOG_ZERO / 2 and np.isfinite(moments).all()):
        return None
    counts, sums = moments[:, -1], moments[:, :dimensions]
    means = sums / np.maximum(counts, 1e-300)[:, None]
    return Moments(counts, means + center, moments[:, dimensions:-1] - sums * means), exits, total


def _log_constants(gmm: GaussianMixtures) -> np.ndarray:
    log_weights = np.log(np.maximum(gmm.weights, 1e-300))
    return log_weights - 0.5 * np.log(2 * np.pi * gmm.variances).sum(axis=1)


def _product_table(streams: Any, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a centre, and each state's coefficients of [x, x², 1] for the centred frames."""
    center, table = (
        np.zeros(dimensions, np.float32),
        np.zeros((len(streams.weights), 2 * dimensions + 1)),
    )
    for gmm, (start, stop) in zip(streams.streams, streams.columns, strict=True):
        center[start:stop] = gmm.means.mean(axis=0)
    linear, quadratic = table[:, :dimensions], table[:, dimensions:-1]
    for gmm, (start, stop), weights in zip(
        streams.streams, streams.columns, streams.weights.T, strict=True
    ):
        means, precisions = gmm.means - center[start:stop], weights[:, None] / gmm.variances
        linear[:, start:stop] += means * precisions
        quadratic[:, start:stop] -= 0.5 * precisions
        table[:, -1] += weights * _log_constants(gmm) - 0.5 * (means**2 * precisions).sum(axis=1)
    return center, table.astype(np.float32)


class _Search:
    """A training graph as `Updates`. The emitting nodes come first, and then the others.

    `left_states` is the state that each update's arc leaves, or `states` for a non-emitting node.
    """

    def __init__(self, graph: TrellisGraph, states: int, dimensions: int) -> None:
        self.graph, emitting = graph, len(graph.node_states)
        # Each arc is (target, source, weight). A node is updated before the one that leads to it.
        arcs = {node: (node, node - 1, 0.0) for node in reversed(range(emitting))}
        later, initial = [], np.full(emitting + graph.nonemitting_count, LOG_ZERO)
        for (first, last, source, target, _), weight in zip(
            graph.hmms.tolist(), graph.hmm_weights, strict=True
        ):
            arcs[first] = first, emitting + source, weight
            later.append((emitting + target, last, 0.0))
        initial[emitting] = 0
        for (source, target), weight in zip(
            (graph.epsilons + emitting).tolist(), graph.epsilon_weights, strict=True
        ):
            later.append((target, source, weight))
            initial[target] = np.logaddexp(initial[target], initial[source] + weight)
        # No path can be at the start after a frame.
        targets, sources, weights = zip(
            *arcs.values(), (emitting, emitting, LOG_ZERO), *later, strict=True
        )
        self._ends = np.array([targets, sources], np.uint64)
        node_states = np.append(graph.node_states, np.full(graph.nonemitting_count, states))
        self._entered_states, self.left_states = node_states[self._ends]
        self._columns = graph.columns[::-1].astype(np.uint64) + np.uint64(dimensions)
        self._weights, self._initial = np.array(weights), initial.astype(np.float32)
        # A non-emitting node's first update drops what it held at the frame before.
        self._kept = np.zeros(len(targets))
        self._kept[emitting + np.unique(targets[emitting:], return_index=True)[1]] = LOG_ZERO

    def updates(self, log_transitions: np.ndarray) -> Updates:
        """`log_transitions` has a last row of zeros, for the non-emitting nodes."""
        staying = self._kept + log_transitions[self._entered_states, 0]
        arriving = self._weights + log_transitions[self.left_states, 1]
        weights = np.maximum([staying, arriving], LOG_ZERO).astype(np.float32)
        return Updates(
            self._ends[0], self._ends[1], self._columns, weights[0], weights[1], self._initial
        )


def _group_by_transcript(topology: Topology, shard: Shard) -> list[tuple[_Search, np.ndarray]]:
    """List each transcript's search and its utterances' spans, or nothing for an unsuited shard."""
    groups, lengths = defaultdict(list), shard.lengths
    for index in np.argsort(-lengths, kind="stable").tolist():
        groups[shard.utterances[index].words].append(index)
    if len(shard) < _MIN_UTTERANCES * len(groups) or shard.values.shape[1] < LANES:
        return []
    result = []
    for words, indices in groups.items():
        graph = compile_training_graph(topology, words)
        if lengths[indices[0]] * len(graph.node_states) > _MAX_TRELLIS_SIZE:
            return []
        spans = shard.spans[indices].astype(np.int64)
        result.append((_Search(graph, topology.states, shard.values.shape[1]), spans))
    return result
