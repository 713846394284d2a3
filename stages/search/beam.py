"""Viterbi search within a beam. It sees a graph, and log-likelihoods by frame and state."""

import numpy as np

from ..graph.expansion import NO_STATE, NO_WORD
from ..graph.pruning import Beam
from ..graph.search_graph import STATE, WORD, SearchGraph, finite_transitions
from ..hmm.model import Model
from . import beam_kernels
from .beam_kernels import BACKPOINTER, FRAME, LINKS, NODES, TOKENS, BeamNetwork, SearchBuffers
from .lattice import Lattice
from .trellis import check_finite

_STEPS_BETWEEN_PRUNINGS = 400_000
_BLOCK_FRAMES, _NARROW_BLOCK_FRAMES = 256, 48


class BeamSearch:
    """One model in one graph. It keeps its memory from one utterance to the next.

    A path gains `scale` times the graph's weights, and `penalty` for each word. In a `narrow`
    graph, such as a transcript's, only the states within reach of the paths are scored.
    """

    def __init__(
        self,
        graph: SearchGraph,
        model: Model,
        lm_scale: float = 1.0,
        insertion_penalty: float = 0.0,
        reachable_only: bool = False,
    ) -> None:
        self.graph, self.model, self.lm_scale, self.reachable_only = (
            graph,
            model,
            lm_scale,
            reachable_only,
        )
        # A link has no state, and takes the last row. Leaving a state is paid on entering it.
        self._transitions = np.vstack([finite_transitions(model.log_transitions), [0, 0]])
        weights = (
            self._transitions[:, 1].astype(np.float32)[graph.arcs[:, STATE]] + graph.skip_weights
        )
        weights += np.float32(lm_scale) * graph.weights + np.float32(insertion_penalty) * (
            graph.arcs[:, WORD] >= 0
        )
        log_loop = np.ascontiguousarray(self._transitions[:-1, 0])
        self._net = BeamNetwork(graph.first, graph.arcs, weights, graph.depths, log_loop)
        arcs, junctions = len(graph.arcs) + 1, len(graph.finals)
        self._paths = SearchBuffers(
            np.zeros(4, np.int64),
            *(np.empty((arcs, 4), np.int32), np.empty(arcs), np.zeros(arcs, np.int32)),
            *(np.empty((1, 2), np.int32), np.empty(1), np.zeros(junctions, np.int32)),
            *(np.empty((1, 3), np.int32), np.empty(1)),
        )

    def __call__(
        self, frames: np.ndarray, beam: Beam, allow_partial: bool = False
    ) -> Lattice | None:
        """None if no path within the beam reaches an end; with `unfinished`, any path will do."""
        self._paths.counts[:] = 0, 1, 0, 0
        self._paths.nodes[0], self._paths.node_scores[0] = (self.graph.start, 0), 0
        max_links, size = (
            self._grow_buffers(),
            _NARROW_BLOCK_FRAMES if self.reachable_only else _BLOCK_FRAMES,
        )
        limits = float(beam.width), int(max(beam.min_active, 0)), int(beam.max_active)
        for start in range(0, len(frames), size):
            scores, columns = self._scores(frames[start : start + size])
            while True:
                taken = beam_kernels.advance_decoding(
                    self._net, self._paths, scores, columns, *limits, max_links
                )
                if not self._paths.counts[TOKENS]:
                    return None
                if not len(scores := scores[taken:]):
                    break
                beam_kernels.prune(self._paths, float(beam.lattice_beam))
                max_links = self._grow_buffers()
        return self._finish(beam, allow_partial)

    def _scores(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        needed = np.ones(len(self._net.log_loop), bool)
        if self.reachable_only:
            needed = beam_kernels.reachable_states(self._net, self._paths, len(frames))
        scores = self.model.emission.log_likelihoods(frames, np.flatnonzero(needed))
        columns = (np.cumsum(needed) - needed).astype(np.uint32)
        return np.ascontiguousarray(check_finite(scores), np.float32), columns

    def _grow_buffers(self) -> int:
        """How many steps there may be before the next pruning."""
        paths = self._paths
        used = int(max(paths.counts[LINKS], paths.counts[NODES]))
        max_links = used + max(used, _STEPS_BETWEEN_PRUNINGS)
        # A frame adds at most a step for each arc, and so may the last meeting, and the ends.
        size = max_links + 2 * len(self.graph.arcs) + len(self.graph.finals) + 2
        if size > len(paths.links):
            larger = {}
            for name in ("nodes", "node_scores", "links", "link_scores"):
                old = getattr(paths, name)
                larger[name] = np.empty((size + max_links, *old.shape[1:]), old.dtype)
                larger[name][:used] = old[:used]
            self._paths = paths._replace(**larger)
        return max_links

    def _finish(self, beam: Beam, allow_partial: bool) -> Lattice | None:
        """Joins the last nodes in one, by steps that have no arc."""
        paths, counts = self._paths, self._paths.counts
        last = np.arange(beam_kernels.process_nonemitting(self._net, paths, -np.inf), counts[NODES])
        finals = self.graph.finals[paths.nodes[last, 0]]
        if not (ending := finals > -np.inf).any():
            if not allow_partial:
                return None
            ending[:], finals[:] = True, 0
        last = last[ending]
        scores = paths.node_scores[last] + self.lm_scale * finals[ending]
        end, added = counts[NODES], slice(counts[LINKS], counts[LINKS] + len(last))
        paths.links[added], paths.link_scores[added] = (0, end, -1), scores
        paths.links[added, 0] = last
        paths.nodes[end], paths.node_scores[end] = (0, counts[FRAME]), scores.max()
        paths.tokens[0, BACKPOINTER] = end
        counts[:FRAME] = 1, end + 1, added.stop
        beam_kernels.prune(paths, float(beam.lattice_beam))
        return self._lattice()

    def _lattice(self) -> Lattice:
        paths, graph = self._paths, self.graph
        sources, targets, arcs = paths.links[: paths.counts[LINKS]].T
        times, real = paths.nodes[: paths.counts[NODES], 1].copy(), arcs >= 0
        states = np.where(real, graph.arcs[arcs, STATE], NO_STATE)
        words = np.where(real, graph.arcs[arcs, WORD], NO_WORD)
        staying = (times[targets] - times[sources] - 1) * self._transitions[states, 0]
        gained = paths.link_scores[: len(arcs)] - paths.node_scores[sources]
        finals = np.nan_to_num(graph.finals[paths.nodes[sources, 0]], neginf=0)
        scores = [
            np.where(states != NO_STATE, gained - self._net.weights[arcs] - staying, 0),
            staying + self._transitions[states, 1] + np.where(real, graph.skip_weights[arcs], 0),
            np.where(real, graph.weights[arcs], finals),
        ]
        steps = np.column_stack([sources, targets, states, words]).astype(np.int32)
        return Lattice(steps, np.column_stack(scores).astype(np.float32), times)
