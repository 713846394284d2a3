"""Released names of the graphs, searches and aligners."""

from collections.abc import Sequence
from types import FunctionType
from typing import Any

import numpy as np

from ....stages.compiled import kernel
from ....stages.graph.grammar import GrammarWeights, require_exact
from ....stages.graph.training_graphs import compile_training_graph, min_frames
from ....stages.graph.trellis_graph import TrellisGraph
from ....stages.hmm.model import Model
from ....stages.hmm.topology import Topology
from ....stages.methods.cmhmm.kernels import search_by_nodes
from ....stages.search import beam_kernels, lattice_kernels, transcript_kernels, trellis_kernels
from ....stages.search.trellis import Hypothesis, best_path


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


def former_kernel(compiled: Any, renamed: dict[str, str]) -> Any:
    """The same kernel with its former parameter names. Users' own kernels can call it too."""
    function, former = compiled.py_func, {new: old for old, new in renamed.items()}
    names = tuple(former.get(name, name) for name in function.__code__.co_varnames)
    return kernel(FunctionType(function.__code__.replace(co_varnames=names), function.__globals__))


_EXCLUDED = {"avoided": "excluded", "avoiding": "excluding"}
_LIMITS = {"fewest": "min_active", "most": "max_active", "room": "max_links"}
advance = former_kernel(beam_kernels.advance_decoding, _LIMITS)
best_steps = former_kernel(lattice_kernels.best_path, {"steps": "arcs"})
posteriors = former_kernel(lattice_kernels.forward_backward, {"steps": "arcs"} | _EXCLUDED)
summed = former_kernel(lattice_kernels.arc_sums, {"steps": "arcs"})
present = former_kernel(lattice_kernels.states_by_block, {"steps": "arcs"})
covers = former_kernel(lattice_kernels.covered_frames, {"steps": "arcs"})
search = former_kernel(transcript_kernels.search_utterances, {"room": "buffers"})
trace_back = former_kernel(trellis_kernels.traceback, {"junctions": "nonemitting"})
search_small = former_kernel(search_by_nodes, {"room": "scratch"})
