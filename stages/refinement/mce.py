"""The minimum classification error (MCE) loss of one utterance, and its gradient."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..features.features import Features
from ..graph.grammar import Grammar, require_exact
from ..hmm.emission import Occupancy, is_framewise
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..search.nbest import ranked_paths
from ..search.trellis import Hypothesis, checked_scores, network
from ..search.trellis_kernels import SOURCE, TARGET, WORD, Network
from .denominator_lattices import DenominatorLattices
from .mce_kernels import SATURATED, isolated_words, path_differences, sigmoid_loss
from .paths import CorrectPaths

OccupiedFrames = tuple[np.ndarray, Occupancy]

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
        spread = SATURATED / self.sharpness if self.competitors > 1 else 0
        return SATURATED / self.slope + max(self.shift, 0) + spread

    def loss(self, correct: float, competitors: np.ndarray, count: int) -> tuple[float, np.ndarray]:
        """Return the loss, and its derivative by each competitor's score.

        The derivative by the correct score is minus their sum. The mean is over `count`
        competitors, of which those outside the beam are not given.
        """
        slopes = np.array(competitors, np.float64)
        return sigmoid_loss(correct, slopes, count, self.sharpness, self.slope, self.shift), slopes


@dataclass(frozen=True)
class MceResult:
    """The MCE loss of one utterance, its best hypothesis, and what gives its gradient.

    The loss's gradient is that of the log-likelihoods weighted by `occupancy`, which is None where
    the loss is flat.
    """

    loss: float
    hypothesis: tuple[str, ...]
    occupancy: Occupancy | None


class MceBatch(NamedTuple):
    """The losses and best hypotheses of several utterances, and what gives their summed gradient.

    For a framewise model, `parts` is one array of their frames. It is empty if the loss is flat.
    """

    losses: list[float]
    hypotheses: list[tuple[str, ...]]
    parts: list[OccupiedFrames]

    @classmethod
    def of_results(
        cls, results: Sequence[MceResult], utterances: Sequence[np.ndarray], join: bool
    ) -> "MceBatch":
        """Collect the results of these utterances."""
        pairs = zip(utterances, results, strict=True)
        parts = [(frames, result.occupancy) for frames, result in pairs if result.occupancy]
        if join and len(parts) > 1:
            blocks, occupancies = zip(*parts, strict=True)
            rows, states, weights = map(np.concatenate, zip(*occupancies, strict=True))
            starts = [0, *accumulate(map(len, blocks[:-1]))]
            rows += np.repeat(starts, [len(occupancy.frames) for occupancy in occupancies])
            parts = [(np.concatenate(blocks), Occupancy(rows, states, weights))]
        return cls([r.loss for r in results], [r.hypothesis for r in results], parts)


class MceLoss:
    """Computes the MCE loss against N-best lists. It keeps the graphs of one topology."""

    def __init__(self, topology: Topology, grammar: Grammar, criterion: MceCriterion) -> None:
        self._grammar, self._criterion, topology = grammar, criterion, topology.recognizable
        self._graph = graph = require_exact(grammar).graph(topology)
        self._correct_path = CorrectPaths(topology, grammar, graph.states)
        self._count = criterion.competitors
        if not grammar.loop:
            self._count = min(self._count, len(topology.lexicon) - 1)
        self._labels = {word: label for label, word in enumerate(graph.words)}
        self._settings = tuple(map(float, (criterion.sharpness, criterion.slope, criterion.shift)))
        self._last_network: tuple[bytes, Network] | None = None
        # If every path is one HMM instance, the words' scores need no search to be ranked.
        ends, words = graph.hmms[:, [SOURCE, TARGET]], graph.hmms[:, WORD]
        is_parallel = (ends == (0, 1)).all() and graph.nonemitting_count == 2
        self._is_isolated = is_parallel and not len(graph.epsilons) and (words >= 0).all()
        self._strings = [(word,) for word in graph.words]
        self._string_labels = {words: label for label, words in enumerate(self._strings)}
        self._has_own_columns = np.array_equal(graph.node_states, graph.states)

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
            scores = [joined[a:b] for a, b in pairwise([0, *accumulate(map(len, utterances))])]
        else:
            scores = [emission.log_likelihoods(frames, states) for frames in utterances]
        net = self._network(model)
        return [self._result(model, net, *pair) for pair in zip(scores, transcripts, strict=True)]

    def summed(
        self, model: Model, utterances: Sequence[np.ndarray], transcripts: Sequence[tuple[str, ...]]
    ) -> MceBatch:
        """Return what `batch` does, as one step of GPD needs it."""
        join = is_framewise(model.emission)
        if self._is_isolated and join:
            labels = [self._string_labels.get(words, -1) for words in transcripts]
            if min(labels) >= 0 and (result := self._isolated(model, utterances, labels)):
                return result
        return MceBatch.of_results(self.batch(model, utterances, transcripts), utterances, join)

    def _network(self, model: Model) -> Network:
        self_loops = model.self_loop_prob.tobytes()
        if not self._last_network or self._last_network[0] != self_loops:
            self._last_network = self_loops, network(self._graph, model.log_transitions)
        return self._last_network[1]

    def _isolated(
        self, model: Model, utterances: Sequence[np.ndarray], labels: list[int]
    ) -> MceBatch | None:
        """Return None if some utterance cannot be aligned, which the N-best search explains."""
        graph, criterion, frames = self._graph, self._criterion, np.concatenate(utterances)
        scores = checked_scores(model.emission.log_likelihoods(frames, graph.states), graph)
        if not self._has_own_columns:
            scores = scores.take(graph.columns, axis=1)
        _, log_loop, log_exit, hmms, hmm_weights, *_ = self._network(model)
        lengths, best = np.array([len(each) for each in utterances]), np.array(labels)
        losses, size = np.empty(len(labels)), (self._count + 1) * len(frames)
        entries = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
        used = isolated_words(
            scores,
            lengths,
            best,
            (graph.node_states, log_loop, log_exit, hmms, hmm_weights),
            (self._count, criterion.per_frame, float(criterion.beam), *self._settings),
            losses,
            *entries,
        )
        if used < 0:
            return None
        occupancy = Occupancy(entries[0][:used], entries[1][:used], entries[2][:used])
        hypotheses = [self._strings[label] for label in best.tolist()]
        return MceBatch(losses.tolist(), hypotheses, [(frames, occupancy)] if used else [])

    def _result(
        self, model: Model, net: Network, scores: np.ndarray, words: tuple[str, ...]
    ) -> MceResult:
        graph, count = self._graph, self._count
        divisor = len(scores) if self._criterion.per_frame else 1
        labels = np.array([self._labels.get(word, len(graph.words)) for word in words], np.int64)
        margin = divisor * self._criterion.beam
        ranked = ranked_paths(net, scores, graph, max(count, 1), margin, labels)
        rows = [row for row in range(len(ranked.scores)) if row != ranked.correct][:count]
        if ranked.correct < 0:
            own_graph, nodes, _, score = self._correct_path.search(model, scores, words)
            correct, score = own_graph.node_states[nodes], score + self._grammar.weight(words)
        else:
            correct = graph.node_states[ranked.nodes[ranked.correct]]
            score = float(ranked.scores[ranked.correct])
        if not rows:
            return MceResult(0.0, words, None)
        hypothesis = words
        if ranked.correct != 0:
            hypothesis = Hypothesis.of_path(graph, ranked.nodes[0], ranked.starts[0], 0).words
        slopes = ranked.scores[rows] / divisor
        loss = sigmoid_loss(score / divisor, slopes, count, *self._settings)
        size, paths = (len(rows) + 1) * len(scores), graph.node_states[ranked.nodes[rows]]
        entries = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
        used = path_differences(paths, correct, slopes / divisor, loss, *entries)
        occupancy = Occupancy(entries[0][:used], entries[1][:used], entries[2][:used])
        return MceResult(loss, hypothesis, occupancy if used else None)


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
