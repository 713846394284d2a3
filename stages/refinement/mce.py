"""The minimum classification error (MCE) loss of one utterance, and its gradient."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..compiled import kernel
from ..features.features import Features
from ..graph.grammar import Grammar, require_exact
from ..hmm.emission import Occupancy, is_framewise
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..search.isolated_words import IsolatedWordSearch, has_only_isolated_words
from ..search.nbest import NBestSearch
from ..search.trellis import network
from .denominator_lattices import DenominatorLattices
from .paths import CorrectPaths

OccupiedFrames = tuple[np.ndarray, Occupancy]
Words = tuple[str, ...]
_Ranked = tuple[np.ndarray, np.ndarray, list[Words]]
"""(utterances, rows) scores, (rows, frames) states and hypotheses. Row 0 is the transcript's."""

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
        self._search = NBestSearch(graph, max(self._count, 1), in_float32=True)
        self._beam = float(criterion.beam)
        sigmoid = map(float, (criterion.sharpness, criterion.slope, criterion.shift))
        self._settings = self._count, bool(criterion.per_frame), self._beam, *sigmoid
        self._labels = {word: label for label, word in enumerate(graph.words)}
        self._strings = [(word,) for word in graph.words]
        self._string_labels: dict[Words, int] = {
            words: label for label, words in enumerate(self._strings)
        }
        self._transcripts: dict[Words, tuple[np.ndarray, float]] = {}
        self._self_loops = b""
        self._isolated: IsolatedWordSearch | None = None

    def _use_transitions(self, model: Model) -> None:
        """Prepare the searches for the model's transitions, which training leaves alone."""
        if (self_loops := model.self_loop_prob.tobytes()) != self._self_loops:
            self._net, self._isolated = network(self._graph, model.log_transitions), None
            if has_only_isolated_words(self._graph):
                self._isolated = IsolatedWordSearch(self._graph, self._net, self._count)
            self._self_loops = self_loops

    def __call__(self, model: Model, frames: np.ndarray, words: Words) -> MceResult:
        """Align the transcript, decode its competitors, and return the loss."""
        (loss,), (hypothesis,), parts = self.summed(model, [frames], [words])
        return MceResult(loss, hypothesis, parts[0][1] if parts else None)

    def batch(
        self, model: Model, utterances: Sequence[np.ndarray], transcripts: Sequence[Words]
    ) -> list[MceResult]:
        """Return the losses of several utterances, one by one."""
        return [self(model, *pair) for pair in zip(utterances, transcripts, strict=True)]

    def summed(
        self, model: Model, utterances: Sequence[np.ndarray], transcripts: Sequence[Words]
    ) -> MceBatch:
        """Return the losses of several utterances, scored in one call if the model allows."""
        if len(utterances) > 1 and not is_framewise(model.emission):
            results = self.batch(model, utterances, transcripts)
            return MceBatch.of_results(results, utterances, join=False)
        frames = utterances[0] if len(utterances) == 1 else np.concatenate(utterances)
        scores = model.emission.log_likelihoods(frames, self._graph.states)
        lengths = [len(each) for each in utterances]
        self._use_transitions(model)
        ranked = self._rank_words(scores, lengths, transcripts)
        ranked = ranked or self._rank_strings(model, scores, lengths, transcripts)
        totals, paths, hypotheses = ranked
        losses, size = np.empty(len(lengths)), paths.size
        rows, states, weights = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
        arguments: list[Any] = [*self._settings, losses, rows, states, weights]
        used = _differences(totals, paths, np.array(lengths), *arguments)
        occupancy = Occupancy(rows[:used], states[:used], weights[:used])
        return MceBatch(losses.tolist(), hypotheses, [(frames, occupancy)] if used else [])

    def _rank_words(
        self, scores: np.ndarray, lengths: list[int], transcripts: Sequence[Words]
    ) -> _Ranked | None:
        """Return None unless the words are isolated, and each transcript has a path."""
        if not self._isolated:
            return None
        labels = [self._string_labels.get(words, -1) for words in transcripts]
        totals, paths, best = self._isolated(scores, lengths, labels)
        if not math.isfinite(sum(totals[:, 0].tolist())):
            return None
        return totals, paths, [self._strings[label] for label in best.tolist()]

    def _rank_strings(
        self, model: Model, scores: np.ndarray, lengths: list[int], transcripts: Sequence[Words]
    ) -> _Ranked:
        graph, net, count, start = self._graph, self._net, max(self._count, 1), 0
        totals = np.empty((len(lengths), count + 1))
        paths = np.empty((count + 1, len(scores)), np.int64)
        hypotheses = []
        for index, (length, words) in enumerate(zip(lengths, transcripts, strict=True)):
            rows, (labels, weight) = slice(start, start + length), self._transcript(words)
            margin = self._beam * (length if self._criterion.per_frame else 1)
            ranked = self._search(net, scores[rows], margin, labels)
            totals[index], paths[:, rows] = ranked.scores, graph.node_states[ranked.nodes]
            if ranked.scores[0] == -np.inf:
                correct = self._correct_path.untimed(model, scores[rows], words)
                totals[index, 0], paths[0, rows] = correct.score + weight, correct.states
            hypotheses.append(tuple([graph.words[i] for i in ranked.best_words.tolist()]))
            start += length
        return totals, paths, hypotheses

    def _transcript(self, words: Words) -> tuple[np.ndarray, float]:
        """Return the words' labels in the graph, and the grammar's weight."""
        if words not in self._transcripts:
            labels = np.array([self._labels.get(word, -1) for word in words], np.int64)
            self._transcripts[words] = labels, self._grammar.weight(words)
        return self._transcripts[words]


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
    totals: np.ndarray,
    paths: np.ndarray,
    lengths: np.ndarray,
    count: int,
    per_frame: bool,
    beam: float,
    sharpness: float,
    slope: float,
    shift: float,
    losses: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
) -> int:
    """Write each `MceCriterion.loss`, and the competitors' occupancy less the correct paths'.

    It returns the number of entries, which come path by path. Shared states cancel exactly. The
    competitors' `totals` become the terms of their sum.
    """
    end = used = 0
    for u in range(len(lengths)):
        start, end, divisor = end, end + lengths[u], lengths[u] if per_frame else 1
        rows, total, losses[u] = 1, 0.0, 0.0
        best = totals[u, 1] if count else -np.inf
        top = best if best > totals[u, 0] else totals[u, 0]
        while rows <= count and totals[u, rows] >= top - divisor * beam:
            totals[u, rows] = math.exp(sharpness * (totals[u, rows] - best) / divisor)
            rows, total = rows + 1, total + totals[u, rows]
        if rows == 1:
            continue
        measure = (best - totals[u, 0]) / divisor + math.log(total / count) / sharpness
        losses[u] = loss = 0.5 + 0.5 * math.tanh(0.5 * slope * (measure + shift))
        if loss < math.exp(-_SATURATED) or 1 - loss < math.exp(-_SATURATED):
            continue
        scale = slope * loss * (1 - loss) / (total * divisor)
        for row in range(rows):
            for t in range(start, end):
                weight, k = totals[u, row] if row and paths[row, t] != paths[0, t] else 0.0, 1
                while row == 0 and k < rows:
                    weight, k = weight - (paths[k, t] != paths[0, t]) * totals[u, k], k + 1
                if weight:
                    frames[used], states[used], weights[used] = t, paths[row, t], scale * weight
                    used += 1
    return used
