"""Choices made on the dev split."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ..features.features import Features
from ..graph.decoding_graph import CompiledGrammar
from ..graph.grammar import Grammar
from ..hmm.model import Model
from ..parallel import map_shards
from ..search.lattice_archive import Lattices
from ..search.trellis import best_path
from ..significance.counts import fewest_errors
from .decode import decode, error_rate, utterance_scores, words_of
from .grids import Cell, best_cell
from .lattices import Searched, final_lattices, search_split
from .recognizer import BeamRecognizer

_EDGE_NOTE = "On {}, a word penalty or scale is best at the edge of its widened grid."


def tune_grammar(
    model: Model,
    features: Features,
    grammar: Grammar,
    penalties: Sequence[float] = (0, -10, -20, -30, -40, -60, -80, -120),
    scales: Sequence[float] = (4, 8, 12, 16, 20),
    widen: bool = False,
) -> Grammar:
    """The word penalty and language-model scale with the fewest dev errors, on a smoothed grid.

    A setting that cannot change the result is not searched. With `widen` the grid grows until its
    best lies inside it. A compiled grammar has the grid of `tune_recognizer`.
    """
    if isinstance(grammar, CompiledGrammar):
        tuned = tune_recognizer(BeamRecognizer(model, grammar), features)
        scale, penalty = tuned.weights or (grammar.scale, grammar.penalty)
        # What a beam holds depends on the scale.
        beam = replace(grammar.beam, width=grammar.beam.width * max(scale / grammar.scale, 1))
        return replace(tuned.grammar, scale=scale, penalty=penalty, beam=beam)
    axes = _axes(grammar, penalties if grammar.loop else [grammar.penalty], scales)
    if all(len(axis) == 1 for axis in axes):
        return replace(grammar, penalty=axes[0][0], scale=axes[1][0])

    def measure(cells: list[Cell]) -> list[float]:
        graphs = [replace(grammar, penalty=p, scale=s).graph(model.topology) for p, s in cells]
        hypotheses: list[list[tuple[str, ...]]] = [[] for _ in cells]
        for scores in utterance_scores(model, features, features.indices("dev"), graphs[0].states):
            for graph, found in zip(graphs, hypotheses, strict=True):
                found.append(words_of(best_path(scores, graph, model.log_transitions)))
        return [error_rate(features, found, "dev") for found in hypotheses]

    (penalty, scale), notes = _best_weights(axes, measure, widen, features)
    return replace(grammar, penalty=penalty, scale=scale, notes=grammar.notes + notes)


def _axes(
    grammar: Grammar, penalties: Sequence[float], scales: Sequence[float]
) -> list[list[float]]:
    scales = scales if grammar.language_model != "none" else [grammar.scale]
    if not (penalties and scales):
        raise ValueError("penalties and scales each need at least one value")
    return [sorted(penalties, reverse=True), sorted(scales)]


def _best_weights(
    axes: list[list[float]],
    errors: Callable[[list[Cell]], list[float]],
    widen: bool,
    features: Features,
) -> tuple[Cell, tuple[str, ...]]:
    """The penalty and the scale, with a note if a widened grid still ends there."""
    best, ends = best_cell(axes, errors, widen, (False, True))
    return best, (_EDGE_NOTE.format(features.corpus),) if widen and ends else ()


def tune_recognizer(
    recognizer: BeamRecognizer,
    features: Features,
    searched: Searched | None = None,
    penalties: Sequence[float] = (10, 0, -10, -20, -30),
    scales: Sequence[float] = (10, 12, 14, 16, 18, 20),
) -> BeamRecognizer:
    """The dev set is searched once, and its lattices are weighed again for each setting.

    The grid grows until its best lies inside it.
    """
    grammar, searched = recognizer.grammar, searched or search_split(recognizer, features, "dev")
    if searched.split != "dev":
        raise ValueError(f"weights are tuned on the dev set, not on '{searched.split}'")
    axes = _axes(grammar, penalties, scales)
    lattices = final_lattices(recognizer, features, searched)
    shards = [
        (own.indices, lattices.take(own.indices))
        for own in features.shards(features.indices("dev"))
    ]

    def errors(cells: list[Cell]) -> list[float]:
        found = chain.from_iterable(map_shards(_weighed, (recognizer, cells), shards))
        return [error_rate(features, own, "dev") for own in zip(*found, strict=True)]

    (penalty, scale), notes = _best_weights(axes, errors, True, features)
    grammar = replace(grammar, notes=grammar.notes + notes)
    return replace(recognizer, grammar=grammar, weights=(scale, penalty))


def _weighed(
    recognizer: BeamRecognizer, cells: Sequence[Cell], shard: tuple[np.ndarray, Lattices]
) -> list[list[tuple[str, ...]]]:
    """Each utterance's words under each penalty and scale."""
    indices, lattices = shard
    return [
        [recognizer.words_of(lattice, (scale, penalty)) for penalty, scale in cells]
        for lattice in map(lattices.get, indices.tolist())
    ]


def best_on_dev(models: Mapping[Any, Model], features: Features, grammar: Grammar) -> Model:
    """The model with the fewest dev errors; of equals, the first."""
    tables = {label: decode(model, features, grammar, "dev") for label, model in models.items()}
    return models[fewest_errors(tables, tables)]
