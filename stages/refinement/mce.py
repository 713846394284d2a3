"""The minimum classification error (MCE) loss of one utterance, and its gradient."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..compiled import kernel
from ..features.features import Features
from ..graph.grammar import Grammar, require_exact
from ..hmm.emission import Occupancy, is_framewise
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..search.nbest import n_best_in
from ..search.trellis import network
from ..search.trellis_kernels import Network
from .denominator_lattices import DenominatorLattices
from .paths import CorrectPaths

_SATURATED = 12.0
"""Beyond this argument the sigmoid's slope is under 1e-5, so the gradient is negligible."""
_MIN_DIFFERENCE = 1e-3
"""Smaller differences between lattice and correct occupancy are dropped."""


@dataclass(frozen=True)
class MceCriterion:
    """The MCE loss's settings (Potamianos and Graf, eqs. 11 and 12; Chengalvarayan, section 4).

    `competitors` is the number of wrong hypotheses, and `sharpness` (η) weighs the best of them
    against the others. `slope` (α or ρ) and `shift` (β) shape the sigmoid. `per_frame` divides
    scores by the utterance's length.
    """

    competitors: int = 1
    sharpness: float = 1.0
    slope: float = 1.0
    shift: float = 0.0
    per_frame: bool = True

    def __post_init__(self) -> None:
        if self.competitors < 1 or self.sharpness <= 0 or self.slope <= 0:
            raise ValueError("competitors, sharpness and slope must all be positive")

    @property
    def beam(self) -> float:
        """The distance below the best score beyond which a hypothesis has no effect."""
        spread = _SATURATED / self.sharpness if self.competitors > 1 else 0
        return _SATURATED / self.slope + max(self.shift, 0) + spread

    def loss(self, correct: float, competitors: np.ndarray, count: int) -> tuple[float, np.ndarray]:
        """Return the loss, and its derivative by each competitor's score.

        The derivative by the correct score is minus their sum. The mean is over `count`
        competitors, of which those outside the beam are not given.
        """
        scores = competitors.tolist()  # so few that Python floats are faster
        best = max(scores)
        terms = [math.exp(self.sharpness * (score - best)) for score in scores]
        total = sum(terms)
        measure = best + math.log(total / count) / self.sharpness - correct
        loss = 0.5 + 0.5 * math.tanh(0.5 * self.slope * (measure + self.shift))
        return loss, self.slope * loss * (1 - loss) / total * np.array(terms)


@dataclass(frozen=True)
class MceResult:
    """The MCE loss of one utterance, its best hypothesis, and what gives its gradient.

    The loss's gradient is that of the log-likelihoods weighted by `occupancy`, which is None where
    the loss is flat.
    """

    loss: float
    hypothesis: tuple[str, ...]
    occupancy: Occupancy | None


class MceLoss:
    """Computes the MCE loss against N-best lists. It keeps the graphs of one topology."""

    def __init__(self, topology: Topology, grammar: Grammar, criterion: MceCriterion) -> None:
        self._grammar, self._criterion, topology = grammar, criterion, topology.recognizable
        self._graph = require_exact(grammar).graph(topology)
        self._correct_path = CorrectPaths(topology, grammar, self._graph.states)
        self._count = criterion.competitors
        if not grammar.loop:
            self._count = min(self._count, len(topology.lexicon) - 1)

    def __call__(self, model: Model, frames: np.ndarray, words: tuple[str, ...]) -> MceResult:
        """Align the transcript, decode its competitors, and return the loss."""
        return self.batch(model, [frames], [words])[0]

    def batch(
        self, model: Model, utterances: Sequence[np.ndarray], transcripts: Sequence[tuple[str, ...]]
    ) -> list[MceResult]:
        """Return the losses of several utterances, scored in one call if the model allows."""
        emission, states = model.emission, self._graph.states
        if len(utterances) > 1 and is_framewise(emission):
            joined = emission.log_likelihoods(np.concatenate(utterances), states)
            scores = np.split(joined, np.cumsum([len(frames) for frames in utterances[:-1]]))
        else:
            scores = [emission.log_likelihoods(frames, states) for frames in utterances]
        net = network(self._graph, model.log_transitions)
        return [self._result(model, net, *pair) for pair in zip(scores, transcripts, strict=True)]

    def _result(
        self, model: Model, net: Network, scores: np.ndarray, words: tuple[str, ...]
    ) -> MceResult:
        criterion = self._criterion
        divisor = len(scores) if criterion.per_frame else 1
        n_best = n_best_in(net, scores, self._graph, self._count + 1, divisor * criterion.beam)
        correct = next((path for path in n_best if path.words == words), None)
        if correct is None:
            correct = self._correct_path(model, scores, words)
            correct = replace(correct, score=correct.score + self._grammar.weight(words))
        competitors = [path for path in n_best if path.words != words][: self._count]
        if not competitors:
            return MceResult(0.0, words, None)
        wrong_scores = np.array([path.score for path in competitors]) / divisor
        loss, slopes = criterion.loss(correct.score / divisor, wrong_scores, self._count)
        if min(loss, 1 - loss) < math.exp(-_SATURATED):
            return MceResult(loss, n_best[0].words, None)
        states = np.array([path.states for path in competitors])
        occupancy = Occupancy(*_differences(states, correct.states, slopes / divisor))
        return MceResult(loss, n_best[0].words, occupancy if len(occupancy.frames) else None)


class LatticeMceLoss:
    """Computes the MCE loss against all wrong word sequences of a rescored lattice.

    The competitors' sum takes the place of their mean. Scores are divided by the LM scale.
    """

    def __init__(self, denominator: DenominatorLattices, criterion: MceCriterion) -> None:
        self._denominator, self._criterion = denominator, criterion
        self._word_ids = {word: number for number, word in enumerate(denominator.words)}

    def __call__(self, model: Model, features: Features, index: int) -> MceResult:
        criterion, lm_scale = self._criterion, self._denominator.grammar.lm_scale
        lattice, correct = self._denominator.rescored(index, model, features[index])
        words, weights = features.utterances[index].words, lattice.weights(lm_scale) / lm_scale
        hypothesis = self._denominator.words_along(lattice, lattice.best_path(weights))
        word_ids = [self._word_ids.get(word, -1) for word in words]
        total, posteriors = lattice.posteriors(criterion.sharpness * weights, without=word_ids)
        if total == -np.inf:
            return MceResult(0.0, hypothesis, None)
        divisor = len(features[index]) if criterion.per_frame else 1
        scores = np.array([correct.weights(lm_scale).sum() / lm_scale, total / criterion.sharpness])
        loss, (slope,) = criterion.loss(scores[0] / divisor, scores[1:] / divisor, 1)
        excess = lattice.occupancy_difference(posteriors, correct.path_states, _MIN_DIFFERENCE)
        occupancy = excess._replace(weights=excess.weights * slope / divisor / lm_scale)
        return MceResult(loss, hypothesis, occupancy if len(excess.frames) else None)


@kernel
def _differences(
    competitors: np.ndarray, correct: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the competitors' occupancy less the correct path's. Shared states cancel exactly."""
    size, used = (len(competitors) + 1) * len(correct), 0
    frames, states, weights = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    for t in range(len(correct)):
        start, total = used, 0.0
        for k in range(len(competitors)):
            if competitors[k, t] != correct[t]:
                frames[used], states[used], weights[used] = t, competitors[k, t], slopes[k]
                used, total = used + 1, total + slopes[k]
        if used > start:
            frames[used], states[used], weights[used] = t, correct[t], -total
            used += 1
    return frames[:used], states[:used], weights[:used]
