"""A trained model with its grammar, ready for new audio."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..corpora.media.audio import resample
from ..hmm.graph import Graph
from ..hmm.model import Model
from ..hmm.trellis import Hypothesis, best_path, check_finite
from ..language.grammar import Grammar
from .recordings import fit_recording


@dataclass(frozen=True)
class TimedWord:
    """Times are in seconds."""

    word: str
    start: float
    end: float


@dataclass(frozen=True)
class Recognizer:
    """What a file in a run's `models/` holds."""

    model: Model
    grammar: Grammar

    @cached_property
    def graph(self) -> Graph:
        return self.grammar.graph(self.model.topology)

    def search(self, frames: np.ndarray) -> Hypothesis | None:
        scores = self.model.emission.log_likelihoods(frames, self.graph.states)
        return best_path(check_finite(scores), self.graph, self.model.log_transitions)

    def transcribe_frames(self, frames: np.ndarray, frame_rate: float) -> list[TimedWord]:
        return [
            TimedWord(word, start / frame_rate, end / frame_rate)
            for word, (start, end) in self._spoken(frames)
        ]

    def transcribe(self, samples: np.ndarray, rate: float, fit: bool = True) -> list[TimedWord]:
        """Mono samples, with full scale at 1, at any rate. `fit` adapts their level and pauses."""
        front_end = self.model.front_end
        if front_end is None:
            raise ValueError("this model's features cannot be made from audio alone")
        if not fit:
            frames = front_end(resample(samples, rate, front_end.sample_rate))
            return self.transcribe_frames(frames, front_end.frame_rate)
        fitted = fit_recording(samples, rate, front_end, self._scores_on_path)
        return [
            TimedWord(word, float(fitted.seconds[start, 0]), float(fitted.seconds[end - 1, 1]))
            for word, (start, end) in self._spoken(fitted.frames)
            if not self.grammar.loop or fitted.has_sound(start, end)
        ]

    def _spoken(self, frames: np.ndarray) -> list[tuple[str, tuple[int, int]]]:
        path = self.search(frames)
        if path is None:
            raise ValueError(f"no word of the model fits {len(frames)} frames")
        return list(zip(path.words, path.spans, strict=True))

    def _scores_on_path(self, frames: np.ndarray) -> np.ndarray | None:
        scores = check_finite(self.model.emission.log_likelihoods(frames, self.graph.states))
        if (path := best_path(scores, self.graph, self.model.log_transitions)) is None:
            return None
        return scores[np.arange(len(frames)), np.searchsorted(self.graph.states, path.states)]


def make_recognizer(model: Model, grammar: Grammar) -> Recognizer:
    return Recognizer(replace(model, checkpoints=()), grammar)
