"""Choices made on the dev split."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..features.features import Features
from ..hmm.model import Model
from ..hmm.trellis import best_path
from ..language.grammar import Grammar
from .decode import error_rate, recognise, utterance_scores, words_of


def _smoothed(errors: np.ndarray) -> np.ndarray:
    """Each cell averaged with its neighbours, since a small dev set makes the grid jagged."""
    for axis in range(errors.ndim):
        last = errors.shape[axis] - 1
        before = errors.take(np.maximum(np.arange(last + 1) - 1, 0), axis)
        after = errors.take(np.minimum(np.arange(last + 1) + 1, last), axis)
        errors = (before + 4 * errors + after) / 6
    return errors


def tune_grammar(
    model: Model,
    features: Features,
    grammar: Grammar,
    penalties: Sequence[float] = (0, -10, -20, -30, -40, -60, -80, -120),
    scales: Sequence[float] = (4, 8, 12, 16, 20),
) -> Grammar:
    """The word penalty and language-model scale with the fewest dev errors, on a smoothed grid.

    A setting that cannot change the result is not searched.
    """
    penalties = sorted(penalties, reverse=True) if grammar.loop else [grammar.penalty]
    scales = sorted(scales) if grammar.language_model != "none" else [grammar.scale]
    candidates = [replace(grammar, penalty=p, scale=s) for p in penalties for s in scales]
    if not candidates:
        raise ValueError("penalties and scales each need at least one value")
    if len(candidates) == 1:
        return candidates[0]
    graphs = [candidate.graph(model.topology) for candidate in candidates]
    hypotheses: list[list[tuple[str, ...]]] = [[] for _ in candidates]
    for scores in utterance_scores(model, features, features.indices("dev"), graphs[0].states):
        for graph, found in zip(graphs, hypotheses, strict=True):
            found.append(words_of(best_path(scores, graph, model.log_transitions)))
    errors = np.array([error_rate(features, found, "dev") for found in hypotheses])
    return candidates[int(np.argmin(_smoothed(errors.reshape(len(penalties), len(scales)))))]


def best_on_dev(models: Mapping[Any, Model], features: Features, grammar: Grammar) -> Model:
    """The model with the fewest dev errors; of equals, the first."""
    return min(
        models.values(),
        key=lambda model: error_rate(features, recognise(model, features, grammar, "dev"), "dev"),
    )
