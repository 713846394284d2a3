"""Released names of the graphs, searches and aligners."""

from collections.abc import Sequence

import numpy as np

from ....stages.graph.grammar import GrammarWeights, require_exact
from ....stages.graph.training_graphs import compile_training_graph, min_frames
from ....stages.graph.trellis_graph import TrellisGraph
from ....stages.hmm.model import Model
from ....stages.hmm.topology import Topology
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


def _word_states(self: Topology) -> dict[str, list[list[int]]]:
    return {word: [*map(self.states_of_units, prons)] for word, prons in self.lexicon.items()}


word_states = property(_word_states)
