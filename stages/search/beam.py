"""Viterbi beam search with lattice generation, over any scorer of frames."""

from collections.abc import Iterator

import numpy as np

from ..graph.expansion import NO_STATE, NO_WORD
from ..graph.pruning import Beam
from ..graph.search_graph import STATE, WORD, SearchGraph, finite_transitions
from ..hmm.emission import is_framewise
from ..hmm.model import Model
from . import beam_kernels as kernels
from .beam_kernels import BACKPOINTER, FRAME, LINKS, NODES, TOKENS, BeamNetwork, SearchBuffers
from .lattice import Lattice
from .lookahead import EXIT, Lookahead
from .trellis import check_finite

_LINKS_BETWEEN_PRUNINGS = 400_000
_BLOCK_FRAMES, _REACHABLE_BLOCK_FRAMES = 256, 48


class BeamSearch:
    """A lattice-generating decoder for one model and graph. It reuses its buffers between calls.

    A path gains `lm_scale` times the graph's weights, and `insertion_penalty` for each word. With
    `reachable_only`, only the states that the tokens can soon reach are scored, which is faster in
    a training graph. With `lookahead`, tokens are pruned with acoustic look-ahead, which needs the
    scores of all states. A `framewise` scorer is given blocks of frames, and any other the whole
    utterance.
    """

    def __init__(
        self,
        graph: SearchGraph,
        model: Model,
        lm_scale: float = 1.0,
        insertion_penalty: float = 0.0,
        reachable_only: bool = False,
        lookahead: bool = False,
    ) -> None:
        if lookahead and reachable_only:
            raise ValueError(
                "the look-ahead needs the scores of all states, not only the reachable"
            )
        self.graph, self.model = graph, model
        self.lm_scale, self.reachable_only = lm_scale, reachable_only
        # An epsilon arc has no state, and takes the last row. A state's exit is paid on entry.
        self._transitions = np.vstack([finite_transitions(model.log_transitions), [0, 0]])
        weights = self._transitions[:, 1].astype(np.float32)[graph.arcs[:, STATE]]
        weights, has_word = weights + graph.skip_weights, graph.arcs[:, WORD] >= 0
        weights += np.float32(lm_scale) * graph.weights + np.float32(insertion_penalty) * has_word
        log_loop = np.ascontiguousarray(self._transitions[:-1, 0])
        self._net = BeamNetwork(graph.first, graph.arcs, weights, graph.depths, log_loop)
        self._lookahead = Lookahead(graph, len(log_loop)) if lookahead else None
        self._no_lookahead = np.zeros((1, 2, len(log_loop)), np.float32)
        arcs, nodes = len(graph.arcs) + 1, len(graph.finals)
        self._buffers = SearchBuffers(
            np.zeros(4, np.int64),
            *(np.empty((arcs, 4), np.int32), np.empty(arcs), np.zeros(arcs, np.int32)),
            *(np.empty((1, 2), np.int32), np.empty(1), np.zeros(nodes, np.int32)),
            *(np.empty((1, 3), np.int32), np.empty(1)),
        )

    def __call__(
        self, frames: np.ndarray, beam: Beam, allow_partial: bool = False
    ) -> Lattice | None:
        """Decode to a lattice, or None if no final node is reached and not `allow_partial`."""
        self._buffers.counts[:] = 0, 1, 0, 0
        self._buffers.nodes[0], self._buffers.node_scores[0] = (self.graph.start, 0), 0
        max_links = self._grow_buffers()
        limits = float(beam.width), int(max(beam.min_active, 0)), int(beam.max_active)
        for scores, columns, ahead in self._blocks(frames):
            while True:
                net, buffers = self._net, self._buffers
                done = kernels.advance_decoding(
                    net, buffers, scores, columns, *limits, max_links, ahead
                )
                if not buffers.counts[TOKENS]:
                    return None
                if not len(scores := scores[done:]):
                    break
                ahead = ahead[min(done, len(ahead) - 1) :]
                kernels.prune_lattice(buffers, float(beam.lattice_beam))
                max_links = self._grow_buffers()
        return self._finish(beam, allow_partial)

    def _blocks(self, frames: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each block's scores, the states' columns in them, and its look-ahead."""
        size = _REACHABLE_BLOCK_FRAMES if self.reachable_only else _BLOCK_FRAMES
        size = size if is_framewise(self.model.emission) else max(len(frames), 1)
        scored = (self._scores(frames[t : t + size]) for t in range(0, len(frames), size))
        if self._lookahead is None:
            yield from ((*block, self._no_lookahead) for block in scored)
            return
        block = next(scored, None)
        while block:
            (scores, columns), block = block, next(scored, None)
            yield scores, columns, self._lookahead(scores, block[0] if block else scores[:0])

    def _scores(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        needed = np.ones(len(self._net.log_loop), bool)
        if self.reachable_only:
            needed = kernels.reachable_states(self._net, self._buffers, len(frames))
        scores = self.model.emission.log_likelihoods(frames, np.flatnonzero(needed))
        columns = (np.cumsum(needed) - needed).astype(np.uint32)
        return np.ascontiguousarray(check_finite(scores), np.float32), columns

    def _grow_buffers(self) -> int:
        """Enlarge the buffers if need be, and return the number of links at which to prune next."""
        buffers = self._buffers
        used = int(max(buffers.counts[LINKS], buffers.counts[NODES]))
        max_links = used + max(used, _LINKS_BETWEEN_PRUNINGS)
        # A frame adds at most one link an arc. So does `_finish`, and one for each final node.
        size = max_links + 2 * len(self.graph.arcs) + len(self.graph.finals) + 2
        if size > len(buffers.links):
            larger = {}
            for name in ("nodes", "node_scores", "links", "link_scores"):
                old = getattr(buffers, name)
                larger[name] = np.empty((size + max_links, *old.shape[1:]), old.dtype)
                larger[name][:used] = old[:used]
            self._buffers = buffers._replace(**larger)
        return max_links

    def _finish(self, beam: Beam, allow_partial: bool) -> Lattice | None:
        """Join the final nodes in one end node, by links that have no graph arc."""
        buffers, counts = self._buffers, self._buffers.counts
        base = kernels.process_nonemitting(self._net, buffers, -np.inf, self._no_lookahead[0, EXIT])
        last = np.arange(base, counts[NODES])
        finals = self.graph.finals[buffers.nodes[last, 0]]
        if not (is_final := finals > -np.inf).any():
            if not allow_partial:
                return None
            is_final[:], finals[:] = True, 0
        last = last[is_final]
        scores = buffers.node_scores[last] + self.lm_scale * finals[is_final]
        end, added = counts[NODES], slice(counts[LINKS], counts[LINKS] + len(last))
        buffers.links[added], buffers.link_scores[added] = (0, end, -1), scores
        buffers.links[added, 0] = last
        buffers.nodes[end], buffers.node_scores[end] = (0, counts[FRAME]), scores.max()
        buffers.tokens[0, BACKPOINTER] = end
        counts[:FRAME] = 1, end + 1, added.stop
        kernels.prune_lattice(buffers, float(beam.lattice_beam))
        return self._lattice()

    def _lattice(self) -> Lattice:
        buffers, graph = self._buffers, self.graph
        sources, targets, arcs = buffers.links[: buffers.counts[LINKS]].T
        times, has_arc = buffers.nodes[: buffers.counts[NODES], 1].copy(), arcs >= 0
        states = np.where(has_arc, graph.arcs[arcs, STATE], NO_STATE)
        words = np.where(has_arc, graph.arcs[arcs, WORD], NO_WORD)
        loops = (times[targets] - times[sources] - 1) * self._transitions[states, 0]
        totals = buffers.link_scores[: len(arcs)] - buffers.node_scores[sources]
        finals = np.nan_to_num(graph.finals[buffers.nodes[sources, 0]], neginf=0)
        scores = [
            np.where(states != NO_STATE, totals - self._net.weights[arcs] - loops, 0),
            loops + self._transitions[states, 1] + np.where(has_arc, graph.skip_weights[arcs], 0),
            np.where(has_arc, graph.weights[arcs], finals),
        ]
        table = np.column_stack([sources, targets, states, words]).astype(np.int32)
        return Lattice(table, np.column_stack(scores).astype(np.float32), times)
