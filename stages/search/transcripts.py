"""Many transcripts in one graph, and the search through each of them with Gaussian mixtures."""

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
    """Through the transcripts `numbers`, which have `counts` of the entries in turn.

    One whose paths every beam loses has no entries. So has one that outgrows the search's memory.
    """

    indices: range
    log_likelihoods: np.ndarray
    counts: np.ndarray
    entries: Entries


def transcript_network(
    transcripts: TrainingGraphs, log_transitions: np.ndarray
) -> TranscriptNetwork:
    graph = transcripts.graph
    columns = graph.arcs[:, TARGET], graph.arcs[:, STATE], graph.weights + graph.skip_weights
    own = (*columns, *finite_transitions(log_transitions).T)
    return TranscriptNetwork(graph.first, *map(np.ascontiguousarray, own))


def search_transcripts(
    transcripts: TrainingGraphs,
    mixtures: GaussianMixtures,
    log_transitions: np.ndarray,
    shard: Shard,
    beams: Sequence[float],
    summed: bool,
) -> Iterator[TranscriptPosteriors]:
    """All paths through each of the shard's transcripts, or the best.

    It scores only the states that a path within the beam comes to. The next beam is tried if none
    is left, or if a likely one came near the edge. Each result overwrites the last.
    """
    net, values = transcript_network(transcripts, log_transitions), mixtures.checked(shard.values)
    buffers, begin = transcript_kernels.new_buffers(len(net.states)), 0
    totals, counts = np.empty(len(shard)), np.empty(len(shard), np.int64)
    own = (
        values,
        shard.spans,
        mixtures.scorer(),
        np.array(beams, float),
        summed,
        buffers,
        totals,
        counts,
    )
    while begin < len(shard):
        end, used = transcript_kernels.search_utterances(net, begin, *own)
        entries = Entries(*(column[:used] for column in buffers[2]))
        yield TranscriptPosteriors(range(begin, end), totals[begin:end], counts[begin:end], entries)
        begin = end
