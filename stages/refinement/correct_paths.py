"""The best path through a transcript, from the scores that a search of the grammar has made."""

from functools import lru_cache, partial

import numpy as np

from ..graph.grammar import Grammar
from ..graph.trellis_graph import transcript_graph
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..search.trellis import Hypothesis, best_path

_KEPT_GRAPHS = 4096


class CorrectPaths:
    """Keeps the transcripts' graphs, which do not change in training."""

    def __init__(self, topology: Topology, grammar: Grammar, scored_states: np.ndarray) -> None:
        self._scored_states = scored_states
        self._graph_of = lru_cache(_KEPT_GRAPHS)(
            partial(transcript_graph, topology.recognisable, silence_weight=grammar.silence_penalty)
        )

    def __call__(self, model: Model, scores: np.ndarray, words: tuple[str, ...]) -> Hypothesis:
        """Its score lacks the grammar's weight of the words."""
        graph = self._graph_of(words)
        own_scores = scores[:, np.searchsorted(self._scored_states, graph.states)]
        path = best_path(own_scores, graph, model.log_transitions)
        if path is None:
            raise ValueError(
                f"'{' '.join(words)}' cannot be aligned: the features or the model are not "
                "finite, which too large a learning rate can cause"
            )
        return path
