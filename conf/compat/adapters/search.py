"""Released names of the graphs, searches and aligners."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ....stages.graph.grammar import GrammarWeights, require_exact
from ....stages.graph.training_graphs import compile_training_graph, min_frames
from ....stages.graph.trellis_graph import TrellisGraph
from ....stages.hmm.model import Model
from ....stages.hmm.topology import Topology
from ....stages.search import beam_kernels, lattice_kernels, transcript_kernels, trellis_kernels
from ....stages.search.trellis import Hypothesis, best_path
from ..table import current_keywords


def refused_graph(self: GrammarWeights, topology: Topology) -> TrellisGraph:
    """The `graph` method of a decoding graph, which says why it has no graph for the trellis."""
    return require_exact(self).graph(topology)


def align(model: Model, frames: np.ndarray, words: Sequence[str]) -> Hypothesis | None:
    """The unpruned alignment of a transcript, as a `Hypothesis`."""
    if len(frames) < min_frames(model.topology, words):
        return None
    graph = compile_training_graph(model.topology, words)
    scores = model.emission.log_likelihoods(frames, graph.states)
    return best_path(scores, graph, model.log_transitions)


def _call(kernel: Callable[..., Any], renamed: dict[str, str], *args: Any, **keywords: Any) -> Any:
    """Call a kernel with its former parameter names."""
    return kernel(*args, **current_keywords(renamed, keywords))


_LIMITS = {"fewest": "min_active", "most": "max_active", "room": "max_links"}
advance = partial(_call, beam_kernels.advance_decoding, _LIMITS)
best_steps = partial(_call, lattice_kernels.best_path, {"steps": "arcs"})
posteriors = partial(_call, lattice_kernels.forward_backward, {"steps": "arcs"})
summed = partial(_call, lattice_kernels.arc_sums, {"steps": "arcs"})
present = partial(_call, lattice_kernels.states_by_block, {"steps": "arcs"})
covers = partial(_call, lattice_kernels.covered_frames, {"steps": "arcs"})
search = partial(_call, transcript_kernels.search_utterances, {"room": "buffers"})
trace_back = partial(_call, trellis_kernels.traceback, {"junctions": "nonemitting"})
