"""Pruned forward-backward and Viterbi through training graphs, for diagonal GMMs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..corpora.dataset import Shard
from ..graph.search_graph import STATE, TARGET, finite_transitions
from ..graph.training_graphs import TrainingGraphs
from ..hmm.gmm import GaussianMixtures
from . import transcript_kernels
from .transcript_kernels import Entries, TranscriptNetwork


class TranscriptPosteriors(NamedTuple):
    """The arc posteriors of the transcripts `indices`, which have `counts` of the entries in turn.

    A transcript has no entries if every beam loses its paths, or if it outgrows the buffers.
    """

    indices: range
    log_likelihoods: np.ndarray
    counts: np.ndarray
    entries: Entries


def transcript_network(
    transcripts: TrainingGraphs, log_transitions: np.ndarray
) -> TranscriptNetwork:
    """Combine training graphs with a model's transitions, as the kernels take them."""
    graph = transcripts.graph
    columns = graph.arcs[:, TARGET], graph.arcs[:, STATE], graph.weights + graph.skip_weights
    arrays = (*columns, *finite_transitions(log_transitions).T)
    return TranscriptNetwork(graph.first, *map(np.ascontiguousarray, arrays))


def search_transcripts(
    transcripts: TrainingGraphs,
    mixtures: GaussianMixtures,
    log_transitions: np.ndarray,
    shard: Shard,
    beams: Sequence[float],
    summed: bool,
) -> Iterator[TranscriptPosteriors]:
    """Yield the posteriors of a shard's transcripts: of all paths if `summed`, else of the best.

    Only the states that a token reaches are scored. The next beam is tried if no path survives, or
    if a likely one came near the beam's edge. Each result overwrites the one before.
    """
    net = transcript_network(transcripts, log_transitions)
    values = mixtures.check_frames(shard.values)
    buffers, begin = transcript_kernels.new_buffers(len(net.states)), 0
    totals, counts = np.empty(len(shard)), np.empty(len(shard), np.int64)
    inputs = values, shard.spans, mixtures.kernel_args(), np.array(beams, float), summed, buffers
    while begin < len(shard):
        end, used = transcript_kernels.search_utterances(net, begin, *inputs, totals, counts)
        entries = Entries(*(column[:used] for column in buffers[2]))
        yield TranscriptPosteriors(range(begin, end), totals[begin:end], counts[begin:end], entries)
        begin = end
