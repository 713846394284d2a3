"""A trained model with its grammar, ready for new audio."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..hmm.graph import Graph
from ..hmm.model import Model
from ..hmm.trellis import Hypothesis, best_path
from ..language.grammar import Grammar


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
        return best_path(scores, self.graph, self.model.log_transitions)

    def transcribe_frames(self, frames: np.ndarray, frame_rate: float) -> list[TimedWord]:
        path = self.search(frames)
        if path is None:
            raise ValueError(f"no word of the model fits {len(frames)} frames")
        return [
            TimedWord(word, start / frame_rate, end / frame_rate)
            for word, (start, end) in zip(path.words, path.spans, strict=True)
        ]

    def transcribe(self, samples: np.ndarray, rate: float) -> list[TimedWord]:
        """Mono samples, with full scale at 1, at any rate."""
        front_end = self.model.front_end
        if front_end is None:
            raise ValueError("this model's features cannot be made from audio alone")
        if rate != front_end.sample_rate:
            import soxr

            samples = soxr.resample(samples, rate, front_end.sample_rate)
        return self.transcribe_frames(front_end(samples), front_end.frame_rate)


def make_recognizer(model: Model, grammar: Grammar) -> Recognizer:
    return Recognizer(replace(model, checkpoints=()), grammar)
