"""Kernels under the parameter names that they were released with."""

from types import FunctionType
from typing import Any

import numpy as np

from ....stages.compiled import kernel
from ....stages.methods.codebooks.competitive_kernels import lvq_update
from ....stages.methods.filters.kernels import posteriors_and_gradients
from ....stages.search import beam_kernels, lattice_kernels
from ....stages.search.transcript_kernels import search_utterances
from ....stages.search.trellis_kernels import traceback
from ....stages.training.tree_kernels import find_best_split


def _released(compiled: Any, **former: str) -> Any:
    """Copy a kernel with other parameter names. Unlike a wrapper, other kernels can call it."""
    code = compiled.py_func.__code__
    code = code.replace(co_varnames=tuple(former.get(name, name) for name in code.co_varnames))
    return kernel(FunctionType(code, compiled.py_func.__globals__))


adapt_codebook = _released(lvq_update, is_olvq1="optimised", epsilon="stabiliser")
best_split = _released(find_best_split, min_frames="least")
shares_and_slopes = _released(posteriors_and_gradients, observations="seen", max_size="most")
prune = _released(beam_kernels.prune_lattice, buffers="paths")
within_reach = _released(beam_kernels.reachable_states, buffers="paths")
best_steps = _released(lattice_kernels.best_path, arcs="steps")
posteriors = _released(
    lattice_kernels.forward_backward, arcs="steps", excluded="avoided", excluding="avoiding"
)
summed = _released(lattice_kernels.arc_sums, arcs="steps")
present = _released(lattice_kernels.states_by_block, arcs="steps")
covers = _released(lattice_kernels.covered_frames, arcs="steps")
search = _released(search_utterances, buffers="room")
trace_back = _released(traceback, nonemitting="junctions")


@kernel
def meet(net: beam_kernels.BeamNetwork, paths: beam_kernels.SearchBuffers, cutoff: float) -> int:
    """`process_nonemitting` without a look-ahead."""
    exits = np.zeros(len(net.log_loop), np.float32)
    return beam_kernels.process_nonemitting(net, paths, cutoff, exits)


@kernel
def advance(
    net: beam_kernels.BeamNetwork,
    paths: beam_kernels.SearchBuffers,
    scores: np.ndarray,
    columns: np.ndarray,
    beam: float,
    fewest: int,
    most: int,
    room: int,
) -> int:
    """`advance_decoding` without a look-ahead."""
    zeros = np.zeros((1, 2, len(net.log_loop)), np.float32)
    return beam_kernels.advance_decoding(
        net, paths, scores, columns, beam, fewest, most, room, zeros
    )
