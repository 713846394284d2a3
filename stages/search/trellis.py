"""Unpruned Viterbi search and forward-backward, over log-likelihoods by frame and state."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..corpora.dataset import Dataset
from ..graph.trellis_graph import TrellisGraph
from ..hmm.emission import Occupancy
from ..reprs import ShortRepr
from . import trellis_kernels, wide_trellis
from .trellis_kernels import Network

MAX_TRELLIS_SIZE = 1 << 28
"""The limit on frames times emitting nodes in one search, which is 2 GB of scores."""


@dataclass(frozen=True)
class Hypothesis(ShortRepr):
    """A decoded path: its words, their (first, past last) frames, and each frame's state."""

    words: tuple[str, ...]
    spans: tuple[tuple[int, int], ...]
    states: np.ndarray
    exits: np.ndarray
    """(frames,) whether the path leaves its state after the frame."""
    score: float

    @classmethod
    def of_path(
        cls, graph: TrellisGraph, path: np.ndarray, starts: np.ndarray, score: float
    ) -> "Hypothesis":
        """Read a hypothesis from each frame's node, and whether an HMM instance starts there."""
        word_table, exits = trellis_kernels.read_path(path, starts, graph.word_of_node)
        labels, firsts, ends = word_table.tolist()
        words = tuple([graph.words[label] for label in labels])
        spans = tuple(zip(firsts, ends, strict=True))
        return cls(words, spans, graph.node_states[path], exits, float(score))


@dataclass(frozen=True)
class Posteriors(ShortRepr):
    """State posteriors, with each utterance's log-likelihood and each state's expected exits."""

    log_likelihoods: np.ndarray
    occupancy: Occupancy
    exits: np.ndarray


def network(graph: TrellisGraph, log_transitions: np.ndarray) -> Network:
    """Combine a graph with a model's transitions, into the tuple that the kernels take."""
    log_loop, log_exit = (column[graph.node_states] for column in log_transitions.T)
    arcs = graph.hmms, graph.hmm_weights, graph.epsilons, graph.epsilon_weights
    return graph.columns, log_loop, log_exit, *arcs, graph.nonemitting_count


def check_trellis_size(frames: int, graph: TrellisGraph, utterance: str = "") -> None:
    """Raise if a trellis of this many frames would take too much memory."""
    if frames * len(graph.node_states) > MAX_TRELLIS_SIZE:
        owner = f" of utterance {utterance}" if utterance else ""
        raise ValueError(
            f"{frames} frames{owner} are too many for an exact search over "
            f"{len(graph.node_states)} nodes: cut the recording into shorter utterances"
        )


def check_longest(dataset: Dataset, indices: Sequence[int], graph: TrellisGraph) -> None:
    """Raise if the longest of these utterances is too long for the graph, and name it."""
    longest = indices[int(np.diff(dataset.bounds)[indices].argmax())]
    check_trellis_size(len(dataset[longest]), graph, dataset.utterances[longest].id)


def check_finite(scores: np.ndarray) -> np.ndarray:
    """Return the scores, or raise if one is NaN or +inf, which would break the traceback."""
    if not scores.max(initial=0) < np.inf:
        raise ValueError("the model gives these frames scores that are not numbers")
    return scores


def checked_scores(
    scores: np.ndarray, graph: TrellisGraph, bounds: np.ndarray | None = None
) -> np.ndarray:
    """Check (frames, len(graph.states)) log-likelihoods, and convert them for the kernels.

    With `bounds`, they are of several utterances, each of which has a trellis of its own.
    """
    if scores.shape[1] != len(graph.states):
        raise ValueError(f"{scores.shape[1]} columns of scores for {len(graph.states)} states")
    if len(scores) * len(graph.node_states) > MAX_TRELLIS_SIZE:
        check_trellis_size(len(scores) if bounds is None else np.diff(bounds).max(), graph)
    return np.ascontiguousarray(scores, dtype=np.float32)


def viterbi(
    scores: np.ndarray, graph: TrellisGraph, log_transitions: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """Return the best path's node at each frame, whether an HMM starts there, and its score."""
    net = network(graph, log_transitions)
    nodes, nonemitting = trellis_kernels.forward(checked_scores(scores, graph), net, False)
    score = nonemitting[-1, -1]
    return (*trellis_kernels.traceback(nodes, nonemitting, net), score) if score > -np.inf else None


def best_path(
    scores: np.ndarray, graph: TrellisGraph, log_transitions: np.ndarray
) -> Hypothesis | None:
    """Decode by unpruned Viterbi search. Return None if no path fits the number of frames."""
    path = viterbi(scores, graph, log_transitions)
    return Hypothesis.of_path(graph, *path) if path else None


def best_words(
    scores: np.ndarray, bounds: np.ndarray, graph: TrellisGraph, log_transitions: np.ndarray
) -> list[tuple[str, ...]]:
    """Decode utterances that lie end to end in `scores`. One that no path fits has no words."""
    scores, net = checked_scores(scores, graph, bounds), network(graph, log_transitions)
    if len(graph.node_states) < wide_trellis.MIN_WIDE_NODES:
        _, path, starts = trellis_kernels.viterbi_paths(scores, bounds, net)
    else:
        path, starts = np.empty(len(scores), np.int64), np.zeros(len(scores), bool)
        for start, end in pairwise(bounds.tolist()):
            nodes, nonemitting, score = wide_trellis.viterbi_trellis(scores[start:end], net)
            if score > -np.inf:
                found = trellis_kernels.traceback(nodes, nonemitting, net)
                path[start:end], starts[start:end] = found
    frames = np.flatnonzero(starts)
    return words_by_utterance(frames, graph.word_of_node[path[frames]], bounds, graph)


def words_by_utterance(
    frames: np.ndarray, labels: np.ndarray, bounds: np.ndarray, graph: TrellisGraph
) -> list[tuple[str, ...]]:
    """Read each utterance's words from the labels of the HMMs that start at these frames."""
    is_word = labels >= 0
    words = [graph.words[label] for label in labels[is_word].tolist()]
    ends = np.searchsorted(frames[is_word], bounds).tolist()
    return [tuple(words[start:end]) for start, end in pairwise(ends)]


def forward_backward(
    scores: np.ndarray, bounds: np.ndarray, graph: TrellisGraph, log_transitions: np.ndarray
) -> Posteriors:
    """Compute state posteriors for utterances that lie end to end in `scores` and share a graph."""
    scores, net = checked_scores(scores, graph), network(graph, log_transitions)
    totals, frames, nodes, weights, exits = trellis_kernels.posteriors(scores, bounds, net)
    exits = np.bincount(graph.node_states, exits, minlength=len(log_transitions))
    return Posteriors(totals, Occupancy(frames, graph.node_states[nodes], weights), exits)


def best_path_posteriors(
    scores: np.ndarray, bounds: np.ndarray, graph: TrellisGraph, log_transitions: np.ndarray
) -> Posteriors:
    """Compute posteriors as `forward_backward` does, but with all weight on each best path."""
    scores, net = checked_scores(scores, graph), network(graph, log_transitions)
    totals, frames, nodes, exits = trellis_kernels.best_paths(scores, bounds, net)
    exits = np.bincount(graph.node_states, exits, minlength=len(log_transitions))
    occupancy = Occupancy(frames, graph.node_states[nodes], np.ones(len(frames)))
    return Posteriors(totals, occupancy, exits)
