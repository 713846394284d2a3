"""Choosing among finished systems by their dev errors."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..features.features import Features
from ..hmm.gmm import gmm_of
from ..hmm.model import Model
from ..significance.counts import fewest_errors
from .decode import decode_with
from .recognizer import BeamRecognizer, Recognizer

_LIKELIHOOD_TRAINERS = ("baum_welch", "viterbi", "stream_weights", "filters")


@dataclass(frozen=True)
class Choice:
    """The chosen system's test errors and recogniser. The note names it."""

    errors: pd.DataFrame
    recognizer: Recognizer
    notes: tuple[str, ...]


def best_recognizer(recognizers: Mapping[Any, Recognizer], features: Features) -> Recognizer:
    """The one with the fewest dev errors, each by its own grammar; of equals, the first."""
    tables = {label: decode_with(one, features, "dev") for label, one in recognizers.items()}
    return recognizers[fewest_errors(tables, tables)]


def _named_best(
    dev: Mapping[Any, pd.DataFrame], among: Sequence[str] = (), role: str = "best"
) -> tuple[Any, str, bool]:
    """With a note that says so, and whether there was anything to choose."""
    if unknown := [name for name in among if name not in dev]:
        raise ValueError(f"there is no system '{unknown[0]}' among {', '.join(map(str, dev))}")
    name, count = fewest_errors(dev, among or dev), len(among or dev)
    note = f"Of {count} systems, {name} has the fewest dev errors and is reported as {role}."
    return name, note, count > 1


def choose_system(
    dev: Mapping[str, pd.DataFrame],
    test: Mapping[str, pd.DataFrame],
    recognizers: Mapping[str, Recognizer],
) -> Choice:
    """The system with the fewest dev errors; of equals, the first. `test` is only handed on."""
    name, note, _ = _named_best(dev)
    return Choice(test[name].assign(chosen=name), recognizers[name], (note,))


@dataclass(frozen=True)
class Chosen:
    recognizer: Recognizer
    notes: tuple[str, ...]


def choose_recognizer(
    dev: Mapping[Any, pd.DataFrame],
    recognizers: Mapping[Any, Recognizer],
    among: Sequence[str] = (),
    role: str = "best",
) -> Chosen:
    """As `choose_system`, where only the chosen one is to be tested. `among` narrows the choice."""
    name, note, chose = _named_best(dev, among, role)
    return Chosen(recognizers[name], (note,) if chose else ())


def choose_model(
    dev: Mapping[Any, pd.DataFrame],
    models: Mapping[Any, Model],
    among: Sequence[str] = (),
    role: str = "best",
) -> Model:
    """As `choose_recognizer`, for a model that is to be trained further."""
    name, note, chose = _named_best(dev, among, role)
    return models[name].with_notes(note) if chose else models[name]


def system_size(recognizer: BeamRecognizer) -> dict[str, int]:
    model, grammar = recognizer.model, recognizer.grammar
    return {
        "states": model.topology.states,
        "gaussians": len(gmm_of(model).weights),
        "words": len(grammar.words),
        "arcs": len(grammar.network.arcs),
    }


def training_passes(recognizer: Recognizer) -> dict[str, int]:
    """Passes over the training data. A discriminative one decodes it, and so costs far more."""
    passes = Counter(epoch.trainer in _LIKELIHOOD_TRAINERS for epoch in recognizer.model.epochs)
    return {"likelihood_passes": passes[True], "discriminative_passes": passes[False]}
