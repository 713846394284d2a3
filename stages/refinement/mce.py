"""The minimum-classification-error loss of one utterance, and its gradient."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from ..decoding.nbest import n_best
from ..hmm.emission import Occupancy
from ..hmm.graph import transcript_graph
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..hmm.trellis import Hypothesis, best_path
from ..language.grammar import Grammar

_SATURATED = 12.0
"""Beyond this argument the sigmoid's slope is under 1e-5, so a rival there teaches nothing."""
_KEPT_GRAPHS = 4096


@dataclass(frozen=True)
class Criterion:
    """Potamianos and Graf, eqs. 11 and 12; Chengalvarayan, section 4.

    `sharpness` (η) weighs the best of the `rivals` against the others. `slope` (α or ρ) and
    `shift` (β) shape the sigmoid. `per_frame` divides scores by the utterance's length.
    """

    rivals: int = 1
    sharpness: float = 1.0
    slope: float = 1.0
    shift: float = 0.0
    per_frame: bool = True

    def __post_init__(self) -> None:
        if self.rivals < 1 or self.sharpness <= 0 or self.slope <= 0:
            raise ValueError("rivals, sharpness and slope must all be positive")

    @property
    def reach(self) -> float:
        """A string that scores this far below the best changes neither loss nor gradient."""
        among_rivals = _SATURATED / self.sharpness if self.rivals > 1 else 0
        return _SATURATED / self.slope + max(self.shift, 0) + among_rivals

    def loss(self, correct: float, rivals: np.ndarray, count: int) -> tuple[float, np.ndarray]:
        """The loss, and its derivative by each rival's score. The correct score's is minus the sum.

        The mean is over `count` rivals, of which those out of reach are not given.
        """
        best = float(rivals.max())
        shares = np.exp(self.sharpness * (rivals - best))
        total = float(shares.sum())
        measure = best + math.log(total / count) / self.sharpness - correct
        loss = 0.5 + 0.5 * math.tanh(0.5 * self.slope * (measure + self.shift))
        return loss, self.slope * loss * (1 - loss) / total * shares


@dataclass(frozen=True)
class Contest:
    """An utterance against its rivals.

    The loss's gradient is that of the log-likelihoods weighted by `occupancy`, which is None
    where the loss is flat.
    """

    loss: float
    recognised: tuple[str, ...]
    occupancy: Occupancy | None


class Contests:
    """Sets utterances against their rivals, for models of one topology. It keeps the graphs."""

    def __init__(self, topology: Topology, grammar: Grammar, criterion: Criterion) -> None:
        self._grammar, self._criterion = grammar, criterion
        self._graph = grammar.graph(topology)
        self._transcript_graph = lru_cache(_KEPT_GRAPHS)(
            partial(transcript_graph, topology, silence_weight=grammar.silence_penalty)
        )
        other_words = len(topology.lexicon) - 1
        self._rivals = criterion.rivals if grammar.loop else min(criterion.rivals, other_words)

    def __call__(self, model: Model, frames: np.ndarray, words: tuple[str, ...]) -> Contest:
        """Align the transcript and decode its rivals afresh."""
        criterion, graph = self._criterion, self._graph
        scores = model.emission.log_likelihoods(frames, graph.states)
        divisor = len(frames) if criterion.per_frame else 1
        margin = divisor * criterion.reach
        ranked = n_best(scores, graph, model.log_transitions, self._rivals + 1, margin)
        correct = next((path for path in ranked if path.words == words), None)
        correct = correct or self._aligned(model, scores, words)
        rivals = [path for path in ranked if path.words != words][: self._rivals]
        if not rivals:
            return Contest(0.0, words, None)
        rival_scores = np.array([path.score for path in rivals]) / divisor
        loss, slopes = criterion.loss(correct.score / divisor, rival_scores, self._rivals)
        if min(loss, 1 - loss) < math.exp(-_SATURATED):
            return Contest(loss, ranked[0].words, None)
        # Where a rival shares the correct state, their terms cancel exactly: leave both out.
        states = np.array([path.states for path in rivals])
        rival, frame = np.nonzero(states != correct.states)
        weights = slopes[rival] / divisor
        occupancy = Occupancy(
            np.concatenate([frame, frame]),
            np.concatenate([states[rival, frame], correct.states[frame]]),
            np.concatenate([weights, -weights]),
        )
        return Contest(loss, ranked[0].words, occupancy if len(frame) else None)

    def _aligned(self, model: Model, scores: np.ndarray, words: tuple[str, ...]) -> Hypothesis:
        """The transcript's best path, scored as the grammar would."""
        graph = self._transcript_graph(words)
        own_scores = scores[:, np.searchsorted(self._graph.states, graph.states)]
        path = best_path(own_scores, graph, model.log_transitions)
        if path is None:
            raise ValueError(
                f"'{' '.join(words)}' cannot be aligned: the features or the model are not "
                "finite, which too large a learning rate can cause"
            )
        return replace(path, score=path.score + self._grammar.weight(words))
