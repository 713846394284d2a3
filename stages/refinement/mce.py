"""The minimum-classification-error loss of one utterance, and its gradient."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..compiled import kernel
from ..features.features import Features
from ..graph.grammar import Grammar
from ..hmm.emission import Occupancy
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..search.nbest import n_best_in
from ..search.trellis import Hypothesis, network
from ..search.trellis_kernels import Network
from .correct_paths import CorrectPaths
from .denominator_lattices import DenominatorLattices

_SATURATED = 12.0
"""Beyond this argument the sigmoid's slope is under 1e-5, so a rival there teaches nothing."""
_LEAST_DIFFERENCE = 1e-3


@dataclass(frozen=True)
class MceCriterion:
    """Potamianos and Graf, eqs. 11 and 12; Chengalvarayan, section 4.

    `sharpness` (η) weighs the best of the `rivals` against the others. `slope` (α or ρ) and
    `shift` (β) shape the sigmoid. `per_frame` divides scores by the utterance's length.
    """

    competitors: int = 1
    sharpness: float = 1.0
    slope: float = 1.0
    shift: float = 0.0
    per_frame: bool = True

    def __post_init__(self) -> None:
        if self.competitors < 1 or self.sharpness <= 0 or self.slope <= 0:
            raise ValueError("rivals, sharpness and slope must all be positive")

    @property
    def beam(self) -> float:
        """A string that scores this far below the best changes neither loss nor gradient."""
        among_rivals = _SATURATED / self.sharpness if self.competitors > 1 else 0
        return _SATURATED / self.slope + max(self.shift, 0) + among_rivals

    def loss(self, correct: float, competitors: np.ndarray, count: int) -> tuple[float, np.ndarray]:
        """The loss, and its derivative by each rival's score. The correct score's is minus the sum.

        The mean is over `count` rivals, of which those out of reach are not given.
        """
        scores = competitors.tolist()  # so few that plain numbers are faster
        best = max(scores)
        shares = [math.exp(self.sharpness * (score - best)) for score in scores]
        total = sum(shares)
        measure = best + math.log(total / count) / self.sharpness - correct
        loss = 0.5 + 0.5 * math.tanh(0.5 * self.slope * (measure + self.shift))
        return loss, self.slope * loss * (1 - loss) / total * np.array(shares)


@dataclass(frozen=True)
class MceResult:
    """An utterance against its rivals.

    The loss's gradient is that of the log-likelihoods weighted by `occupancy`, which is None
    where the loss is flat.
    """

    loss: float
    hypothesis: tuple[str, ...]
    occupancy: Occupancy | None


class MceLoss:
    """Sets utterances against their rivals, for models of one topology. It keeps the graphs."""

    def __init__(self, topology: Topology, grammar: Grammar, criterion: MceCriterion) -> None:
        self._grammar, self._criterion, topology = grammar, criterion, topology.recognisable
        self._graph = grammar.graph(topology)
        self._correct_path = CorrectPaths(topology, grammar, self._graph.states)
        other_words = len(topology.lexicon) - 1
        self._rivals = (
            criterion.competitors if grammar.loop else min(criterion.competitors, other_words)
        )

    def __call__(self, model: Model, frames: np.ndarray, words: tuple[str, ...]) -> MceResult:
        """Align the transcript and decode its rivals afresh."""
        return self.batch(model, [frames], [words])[0]

    def batch(
        self, model: Model, utterances: Sequence[np.ndarray], transcripts: Sequence[tuple[str, ...]]
    ) -> list[MceResult]:
        """Several utterances, whose frames are scored together."""
        frames = utterances[0] if len(utterances) == 1 else np.concatenate(utterances)
        scores = model.emission.log_likelihoods(frames, self._graph.states)
        net, end = network(self._graph, model.log_transitions), 0
        return [
            self._contest(model, net, scores[end : (end := end + len(own))], words)
            for own, words in zip(utterances, transcripts, strict=True)
        ]

    def _contest(
        self, model: Model, net: Network, scores: np.ndarray, words: tuple[str, ...]
    ) -> MceResult:
        criterion = self._criterion
        divisor = len(scores) if criterion.per_frame else 1
        ranked = n_best_in(net, scores, self._graph, self._rivals + 1, divisor * criterion.beam)
        correct = next((path for path in ranked if path.words == words), None)
        correct = correct or self._aligned(model, scores, words)
        rivals = [path for path in ranked if path.words != words][: self._rivals]
        if not rivals:
            return MceResult(0.0, words, None)
        rival_scores = np.array([path.score for path in rivals]) / divisor
        loss, slopes = criterion.loss(correct.score / divisor, rival_scores, self._rivals)
        if min(loss, 1 - loss) < math.exp(-_SATURATED):
            return MceResult(loss, ranked[0].words, None)
        states = np.array([path.states for path in rivals])
        occupancy = Occupancy(*_differences(states, correct.states, slopes / divisor))
        return MceResult(loss, ranked[0].words, occupancy if len(occupancy.frames) else None)

    def _aligned(self, model: Model, scores: np.ndarray, words: tuple[str, ...]) -> Hypothesis:
        """The transcript's best path, scored as the grammar would."""
        path = self._correct_path(model, scores, words)
        return replace(path, score=path.score + self._grammar.weight(words))


class LatticeMceLoss:
    """Sets utterances against every other string in their lattices, which are scored afresh.

    The rivals' sum takes the place of their mean. A score is in the language model's units.
    """

    def __init__(self, denominator: DenominatorLattices, criterion: MceCriterion) -> None:
        self._rivals, self._criterion = denominator, criterion
        self._numbers = {word: number for number, word in enumerate(denominator.words)}

    def __call__(self, model: Model, features: Features, index: int) -> MceResult:
        criterion, scale = self._criterion, self._rivals.grammar.scale
        lattice, correct = self._rivals.rescored(index, model, features[index])
        words, weights = features.utterances[index].words, lattice.weights(scale) / scale
        found = self._rivals.words_along(lattice, lattice.best(weights))
        own = [self._numbers.get(word, -1) for word in words]
        total, shares = lattice.posteriors(criterion.sharpness * weights, without=own)
        if total == -np.inf:
            return MceResult(0.0, found, None)
        divisor = len(features[index]) if criterion.per_frame else 1
        scores = np.array([correct.weights(scale).sum() / scale, total / criterion.sharpness])
        loss, (slope,) = criterion.loss(scores[0] / divisor, scores[1:] / divisor, 1)
        excess = lattice.excess(shares, correct.path_states, _LEAST_DIFFERENCE)
        occupancy = excess._replace(weights=excess.weights * slope / divisor / scale)
        return MceResult(loss, found, occupancy if len(excess.frames) else None)


@kernel
def _differences(
    rivals: np.ndarray, correct: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The occupancy of the rivals' states less the correct ones'. Shared states cancel exactly."""
    room, used = (len(rivals) + 1) * len(correct), 0
    frames, states, weights = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    for t in range(len(correct)):
        start, total = used, 0.0
        for rival in range(len(rivals)):
            if rivals[rival, t] != correct[t]:
                frames[used], states[used], weights[used] = t, rivals[rival, t], slopes[rival]
                used, total = used + 1, total + slopes[rival]
        if used > start:
            frames[used], states[used], weights[used] = t, correct[t], -total
            used += 1
    return frames[:used], states[:used], weights[:used]
