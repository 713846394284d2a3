"""Exact search and posteriors. These see only log-likelihoods by frame and state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..corpora.dataset import Dataset
from ..graph.trellis_graph import TrellisGraph
from ..hmm.emission import Occupancy
from . import trellis_kernels
from .trellis_kernels import Network

MAX_TRELLIS_SIZE = 1 << 28
"""Frames times nodes of one search; 2 GB of scores."""


@dataclass(frozen=True)
class Hypothesis:
    """A path: its words, their (first, past last) frames, and each frame's state."""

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
        """From each frame's node, and whether a chain starts at the frame."""
        spoken, exits = trellis_kernels.read_path(path, starts, graph.word_of_node)
        labels, firsts, ends = spoken.tolist()
        words = tuple([graph.words[label] for label in labels])
        spans = tuple(zip(firsts, ends, strict=True))
        return cls(words, spans, graph.node_states[path], exits, float(score))


@dataclass(frozen=True)
class Posteriors:
    """`log_likelihoods` is by utterance, and `leaves` is the expected exits from each state."""

    log_likelihoods: np.ndarray
    occupancy: Occupancy
    exits: np.ndarray


def network(graph: TrellisGraph, log_transitions: np.ndarray) -> Network:
    """The graph with a model's transitions, as the kernels take it."""
    return (
        graph.columns,
        log_transitions[:, 0][graph.node_states],
        log_transitions[:, 1][graph.node_states],
        graph.hmms,
        graph.hmm_weights,
        graph.epsilons,
        graph.epsilon_weights,
        graph.nonemitting_count,
    )


def check_trellis_size(frames: int, graph: TrellisGraph, utterance: str = "") -> None:
    if frames * len(graph.node_states) > MAX_TRELLIS_SIZE:
        owner = f" of utterance {utterance}" if utterance else ""
        raise ValueError(
            f"{frames} frames{owner} are too many for an exact search over "
            f"{len(graph.node_states)} nodes: cut the recording into shorter utterances"
        )


def check_longest(dataset: Dataset, indices: Sequence[int], graph: TrellisGraph) -> None:
    """Names the utterance that is too long for the graph, before any work is done."""
    longest = indices[int(np.diff(dataset.bounds)[indices].argmax())]
    check_trellis_size(len(dataset[longest]), graph, dataset.utterances[longest].id)


def check_finite(scores: np.ndarray) -> np.ndarray:
    """For models and frames from outside: the way back through a NaN leads nowhere."""
    if not scores.max(initial=0) < np.inf:
        raise ValueError("the model gives these frames scores that are not numbers")
    return scores


def checked_scores(scores: np.ndarray, graph: TrellisGraph) -> np.ndarray:
    """(frames, len(graph.states)) log-likelihoods in the kernels' layout."""
    if scores.shape[1] != len(graph.states):
        raise ValueError(f"{scores.shape[1]} columns of scores for {len(graph.states)} states")
    check_trellis_size(len(scores), graph)
    return np.ascontiguousarray(scores, dtype=np.float32)


def best_path(
    scores: np.ndarray, graph: TrellisGraph, log_transitions: np.ndarray
) -> Hypothesis | None:
    """Viterbi search; None if no path fits the number of frames."""
    net = network(graph, log_transitions)
    nodes, nonemitting = trellis_kernels.forward(checked_scores(scores, graph), net, False)
    if not nonemitting[-1, -1] > -np.inf:
        return None
    path, starts = trellis_kernels.traceback(nodes, nonemitting, net)
    return Hypothesis.of_path(graph, path, starts, nonemitting[-1, -1])


def forward_backward(
    scores: np.ndarray, bounds: np.ndarray, graph: TrellisGraph, log_transitions: np.ndarray
) -> Posteriors:
    """Posteriors of utterances that lie end to end in `scores` and share a graph."""
    totals, frames, nodes, weights, exits = trellis_kernels.posteriors(
        checked_scores(scores, graph), bounds, network(graph, log_transitions)
    )
    return Posteriors(
        totals,
        Occupancy(frames, graph.node_states[nodes], weights),
        np.bincount(graph.node_states, exits, minlength=len(log_transitions)),
    )


def best_path_posteriors(
    scores: np.ndarray, bounds: np.ndarray, graph: TrellisGraph, log_transitions: np.ndarray
) -> Posteriors:
    """As `forward_backward`, with all of the probability on each utterance's best path."""
    totals, frames, nodes, exits = trellis_kernels.best_paths(
        checked_scores(scores, graph), bounds, network(graph, log_transitions)
    )
    return Posteriors(
        totals,
        Occupancy(frames, graph.node_states[nodes], np.ones(len(frames))),
        np.bincount(graph.node_states, exits, minlength=len(log_transitions)),
    )
