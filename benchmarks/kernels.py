"""Each hot kernel's rate, as a share of what one core can do in float32."""

import numpy as np

from hmmlab.stages import lanes
from hmmlab.stages.compiled import kernel
from hmmlab.stages.graph.decoding_graph import compile_grammar, ngrams_of
from hmmlab.stages.graph.pruning import Beam
from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.search import transcript_kernels
from hmmlab.stages.search.align import align_split
from hmmlab.stages.search.beam import Search
from hmmlab.stages.search.transcripts import join_transcripts, net_of, search_transcripts
from hmmlab.stages.search.trellis import forward_backward
from hmmlab.stages.training.batches import training_set
from hmmlab.stages.training.e_step import BEAM
from hmmlab.stages.transform.moments import weighted_outers

from .timing import Row, Timing, best_time

ROUNDS = 20_000_000
LOG_ADD = 25  # operations in the series of `trellis_kernels._log_add`


@kernel
def _multiply_add(rounds, factor):
    """Six independent chains: twelve registers of AVX2, enough to hide the latency."""
    a, b, c = lanes.spread(1.0), lanes.spread(2.0), lanes.spread(3.0)
    d, e, f, x = lanes.spread(4.0), lanes.spread(5.0), lanes.spread(6.0), lanes.spread(factor)
    for _ in range(rounds):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
    return lanes.total(a + b + c + d + e + f)


def _scoring(task, frames):
    mixtures = task.model.emission
    return 4 * mixtures.means.size * len(frames), lambda: mixtures.log_likelihoods(frames)


def _statistics(task, frames):
    mixtures, alignment = task.model.emission, align_split(task.model, task.features)
    states = alignment.states(task.model.topology).astype(np.int64)
    occupancy = Occupancy(alignment.rows(task.features), states, np.ones(len(states)))
    sums = mixtures.new_statistics()
    operations = 8 * frames.shape[1] * np.diff(mixtures.first)[states].sum()
    return operations, lambda: mixtures.accumulate(sums, task.features.values, occupancy)


def _within_beam(task, frames):
    """It counts the scoring of each state that a block of frames needs."""
    model, shard = task.model, task.features.shard(task.features.indices("train"))
    transcripts = join_transcripts(model.topology, [one.words for one in shard.utterances])
    net, gaussians = net_of(transcripts, model.log_transitions), 0
    tokens, edges, _ = transcript_kernels.new_room(len(net.states))
    for number, own in enumerate(shard):
        given = 2 * number, own, model.emission.scorer(), BEAM, True, tokens, edges
        made = slice(1, max(transcript_kernels.forward(net, *given, np.empty(len(own)))[0] - 1, 1))
        pairs = [net.states[tokens.arcs[made]], tokens.frames[made] // lanes.LANES]
        gaussians += np.diff(model.emission.first)[np.unique(pairs, axis=1)[0]].sum()
    arguments = transcripts, model.emission, model.log_transitions, shard, [BEAM], True
    operations = 4 * frames.shape[1] * lanes.LANES * gaussians
    return operations, lambda: list(search_transcripts(*arguments))


def _exact(task, frames):
    model, batches = task.model, training_set(task.model.topology, task.features).batches
    scores = [
        model.emission.log_likelihoods(b.frames(task.features), b.graph.states) for b in batches
    ]
    operations = LOG_ADD * sum(b.bounds[-1] * len(b.graph.node_states) for b in batches)
    return operations, lambda: [
        forward_backward(own, batch.bounds, batch.graph, model.log_transitions)
        for own, batch in zip(scores, batches, strict=True)
    ]


def _moments(task, frames):
    width = frames.shape[1]
    return len(frames) * width * width * (width + 1), lambda: weighted_outers(frames, frames)


def _beam_search(task, frames):
    """Without pruning, so that each arc takes three additions and a comparison in each frame."""
    ngrams = ngrams_of(task.grammar, list(task.model.topology.lexicon))
    graph = compile_grammar(task.model, task.features, ngrams).network
    search, scores = Search(graph, task.model), task.model.emission.log_likelihoods(frames[:256])
    search._scores = lambda own: (scores, np.arange(scores.shape[1], dtype=np.uint32))
    return 4 * len(graph.arcs) * 2560, lambda: search(frames[:2560], Beam(1e9, 10**6), True)


KERNELS = {
    "scoring all mixtures": _scoring,
    "forward-backward within a beam, with its scoring": _within_beam,
    "statistics of the mixtures": _statistics,
    "second moments, for fMLLR and MLLT": _moments,
    "exact forward-backward, without scoring": _exact,
    "beam search, without scoring": _beam_search,
}


def shares_of_peak(task):
    peak = 12 * lanes.LANES * ROUNDS / best_time(lambda: _multiply_add(ROUNDS, 0.5), 4)[0]
    yield Row("Kernel: multiply-adds in registers, the peak", [], peak / 1e9, "GFLOP/s")
    for name, prepare in KERNELS.items():
        operations, work = prepare(task, task.features.values[:50_000])
        seconds = best_time(work, 4)[0]
        timings = [Timing(f"{operations / 1e9:.3g} GFLOP in", seconds)]
        yield Row(f"Kernel: {name}", timings, 100 * operations / seconds / peak, "% of the peak")
