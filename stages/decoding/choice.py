"""Choosing among finished systems by their dev errors."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..features.features import Features
from ..significance.counts import row_errors
from .decode import error_rate, words_of
from .recognizer import Recognizer

_LIKELIHOOD_TRAINERS = ("baum_welch", "viterbi", "stream_weights")


@dataclass(frozen=True)
class Choice:
    """The chosen system's test errors and recogniser. The note names it."""

    errors: pd.DataFrame
    recognizer: Recognizer
    notes: tuple[str, ...]


def best_recognizer(recognizers: Mapping[Any, Recognizer], features: Features) -> Recognizer:
    """The one with the fewest dev errors, each by its own grammar; of equals, the first."""

    def errors(recognizer: Recognizer) -> float:
        paths = (recognizer.search(features[index]) for index in features.indices("dev"))
        return error_rate(features, [words_of(path) for path in paths], "dev")

    return min(recognizers.values(), key=errors)


def choose_system(
    dev: Mapping[str, pd.DataFrame],
    test: Mapping[str, pd.DataFrame],
    recognizers: Mapping[str, Recognizer],
) -> Choice:
    """The system with the fewest dev errors; of equals, the first. `test` is only handed on."""
    name = min(dev, key=lambda system: row_errors(dev[system]).sum())
    note = f"Of {len(dev)} systems, {name} has the fewest dev errors and is reported as best."
    return Choice(test[name].assign(chosen=name), recognizers[name], (note,))


def training_passes(recognizer: Recognizer) -> dict[str, int]:
    """Passes over the training data. A discriminative one decodes it, and so costs far more."""
    passes = Counter(epoch.trainer in _LIKELIHOOD_TRAINERS for epoch in recognizer.model.epochs)
    return {"likelihood_passes": passes[True], "discriminative_passes": passes[False]}
