"""Measures each hot kernel's rate, as a fraction of one core's float32 peak."""

import numpy as np

from hmmlab.stages import lanes
from hmmlab.stages.compiled import kernel
from hmmlab.stages.graph.decoding_graph import grammar_to_ngrams, make_hclg
from hmmlab.stages.graph.pruning import Beam
from hmmlab.stages.graph.training_graphs import compile_training_graphs
from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.search import transcript_kernels
from hmmlab.stages.search.align import align_split
from hmmlab.stages.search.beam import BeamSearch
from hmmlab.stages.search.transcripts import search_transcripts, transcript_network
from hmmlab.stages.search.trellis import forward_backward
from hmmlab.stages.training.batches import alignable, make_batches
from hmmlab.stages.training.e_step import BEAM
from hmmlab.stages.transform.moments import weighted_outers

from .timing import Row, Timing, best_time

ROUNDS = 20_000_000
LOG_ADD = 25  # operations in the series of `trellis_kernels._log_add`


@kernel
def _multiply_add(rounds, factor):
    """Six independent chains: twelve registers of AVX2, enough to hide the latency."""
    a, b, c = lanes.broadcast(1.0), lanes.broadcast(2.0), lanes.broadcast(3.0)
    d, e, f = lanes.broadcast(4.0), lanes.broadcast(5.0), lanes.broadcast(6.0)
    x = lanes.broadcast(factor)
    for _ in range(rounds):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
    return lanes.reduce_sum(a + b + c + d + e + f)


def _scoring(task, frames):
    mixtures = task.model.emission
    return 4 * mixtures.means.size * len(frames), lambda: mixtures.log_likelihoods(frames)


def _statistics(task, frames):
    mixtures, alignment = task.model.emission, align_split(task.model, task.features)
    states = alignment.states(task.model.topology).astype(np.int64)
    occupancy = Occupancy(alignment.rows(task.features), states, np.ones(len(states)))
    statistics = mixtures.new_statistics()
    operations = 8 * frames.shape[1] * np.diff(mixtures.first)[states].sum()
    return operations, lambda: mixtures.accumulate(statistics, task.features.values, occupancy)


def _pruned_forward_backward(task, frames):
    """The operations are those of scoring each state that a block of frames needs."""
    model, shard = task.model, task.features.shard(task.features.indices("train"))
    transcripts = compile_training_graphs(model.topology, [u.words for u in shard.utterances])
    net, gaussians = transcript_network(transcripts, model.log_transitions), 0
    tokens, edges, _ = transcript_kernels.new_buffers(len(net.states))
    for number, utterance in enumerate(shard):
        inputs = 2 * number, utterance, model.emission.kernel_args(), BEAM, True, tokens, edges
        count, _ = transcript_kernels.forward(net, *inputs, np.empty(len(utterance)))
        emitting = slice(1, max(count - 1, 1))
        pairs = [net.states[tokens.arcs[emitting]], tokens.frames[emitting] // lanes.LANES]
        gaussians += np.diff(model.emission.first)[np.unique(pairs, axis=1)[0]].sum()
    arguments = transcripts, model.emission, model.log_transitions, shard, [BEAM], True
    operations = 4 * frames.shape[1] * lanes.LANES * gaussians
    return operations, lambda: list(search_transcripts(*arguments))


def _unpruned_forward_backward(task, frames):
    model, topology = task.model, task.model.topology
    batches = make_batches(topology, task.features, alignable(topology, task.features)[0])
    scores = [
        model.emission.log_likelihoods(b.frames(task.features), b.graph.states) for b in batches
    ]
    operations = LOG_ADD * sum(b.bounds[-1] * len(b.graph.node_states) for b in batches)
    return operations, lambda: [
        forward_backward(batch_scores, batch.bounds, batch.graph, model.log_transitions)
        for batch_scores, batch in zip(scores, batches, strict=True)
    ]


def _moments(task, frames):
    width = frames.shape[1]
    return len(frames) * width * width * (width + 1), lambda: weighted_outers(frames, frames)


def _beam_search(task, frames):
    """Without pruning, so that each arc takes three additions and a comparison in each frame."""
    ngrams = grammar_to_ngrams(task.grammar, list(task.model.topology.lexicon))
    graph = make_hclg(task.model, task.features, ngrams).hclg
    search = BeamSearch(graph, task.model)
    scores = task.model.emission.log_likelihoods(frames[:256])
    search._scores = lambda frames: (scores, np.arange(scores.shape[1], dtype=np.uint32))
    return 4 * len(graph.arcs) * 2560, lambda: search(frames[:2560], Beam(1e9, 10**6), True)


# Each function returns a count of floating-point operations, and the call that performs them.
KERNELS = {
    "scoring all GMMs": _scoring,
    "forward-backward within a beam, with its scoring": _pruned_forward_backward,
    "GMM statistics": _statistics,
    "second moments, for fMLLR and MLLT": _moments,
    "unpruned forward-backward, without scoring": _unpruned_forward_backward,
    "beam search, without scoring": _beam_search,
}


def fractions_of_peak(task):
    """Measure the core's peak rate, and then each kernel's."""
    peak = 12 * lanes.LANES * ROUNDS / best_time(lambda: _multiply_add(ROUNDS, 0.5), 4)[0]
    yield Row("Kernel: multiply-adds in registers, the peak", [], peak / 1e9, "GFLOP/s")
    for name, prepare in KERNELS.items():
        operations, work = prepare(task, task.features.values[:50_000])
        seconds = best_time(work, 4)[0]
        timings = [Timing(f"{operations / 1e9:.3g} GFLOP in", seconds)]
        yield Row(f"Kernel: {name}", timings, 100 * operations / seconds / peak, "% of the peak")
