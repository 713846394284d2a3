"""Tunes the LM scale and the word insertion penalty on the dev split."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import cast

import numpy as np

from ..declarations import uses
from ..features.features import Features
from ..graph.decoding_graph import DecodingGraph
from ..graph.grammar import GrammarWeights
from ..hmm.model import Model
from ..ignored import ignored_notes
from ..parallel import map_shards
from ..search.lattice_archive import LatticeArchive
from ..search.reweighted import ReweightedSearch
from ..search.trellis import Hypothesis
from ..significance.errors import total_errors
from .decode import words_of
from .decoders import plain_viterbi
from .grids import GridPoint, search_grid, weighted_center
from .lattices import SplitLattices, generate_lattices, rescore
from .protocols import PathDecoder
from .recognizer import Recognizer, as_recognizer

_PATH_GRID = (0, -10, -20, -30, -40, -60, -80, -120), (4, 8, 12, 16, 20)
_LATTICE_GRID = (10, 0, -10, -20, -30), (10, 12, 14, 16, 18, 20)

# Gives each dev utterance's words, for each penalty and scale.
_DevDecoder = Callable[[list[GridPoint]], Iterable[Sequence[tuple[str, ...]]]]


@uses("train_dev")
def tune(
    model: Model | Recognizer,
    features: Features,
    grammar: GrammarWeights | None = None,
    penalties: Sequence[float] | None = None,
    scales: Sequence[float] | None = None,
    widen: bool | None = None,
    lattices: SplitLattices | None = None,
) -> GrammarWeights | Recognizer:
    """Choose the word insertion penalty and the LM scale with the lowest dev WER.

    Given a grammar, it returns that grammar with them, and otherwise the recogniser. Each point's
    WER is averaged with its neighbours', by weights of 1, 4 and 1 along each axis. Isolated words
    have no penalty to tune, and a plain word loop has no scale.

    A beam search decodes dev once, or not at all given its `lattices`, and reweights the lattices.
    Its default grid is penalties from 10 to -30 and scales from 10 to 20, and by default it will
    `widen` until the best is not on an edge. The choice is then the `weighted_center` of the grid,
    unless you give both `penalties` and `scales`. The unpruned search tries 0 to -120, and 4 to 20.
    """
    recognizer = as_recognizer(model, grammar, rescoring=bool(lattices))
    on_lattices, weights = recognizer.makes_lattices, recognizer.grammar
    axes, notes = _axes(weights, on_lattices, penalties, scales)
    widen = on_lattices if widen is None else widen
    is_averaged = on_lattices and (penalties is None or scales is None)
    words_at = _dev_decoder(recognizer, features, lattices)
    (penalty, scale), at_edge = _choose(axes, words_at, features, widen, is_averaged)
    if widen and at_edge:
        notes += (f"On {features.corpus}, the best penalty or LM scale is on its grid's edge.",)
    if grammar is not None:
        return replace(with_weights(weights, penalty, scale), notes=weights.notes + notes)
    if on_lattices:  # the first pass keeps its weights, so that its lattices stay valid
        return replace(recognizer, lattice_weights=(scale, penalty)).with_notes(*notes)
    return replace(recognizer, grammar=with_weights(weights, penalty, scale)).with_notes(*notes)


@uses("train_dev")
def tune_on_dev_parts(
    model: Recognizer,
    features: Features,
    lattices: SplitLattices,
    parts: int = 3,
    only: int | None = None,
) -> list[tuple[float, float]]:
    """Choose the LM scale and penalty as `tune` does, from each part of the dev speakers alone.

    `decode_with_weights` tests the choices. They are independent, so a claim's interval can count
    their spread as that of training runs. With `only`, which counts from 0, one part is used. Too
    few speakers are divided by utterance.
    """
    if parts < 1 or not 0 <= (only or 0) < parts:
        raise ValueError(f"need 1 or more parts and 0 <= only < parts, not {only} of {parts}")
    dev = features.indices("dev")
    groups = [indices for _, indices in sorted(features.by_speaker(dev).items())]
    groups = groups if len(groups) >= parts else [[index] for index in features.sort_by_id(dev)]
    words_at, choices = _dev_decoder(model, features, lattices), []
    axes, _ = _axes(model.grammar, True, None, None)
    for part in range(parts) if only is None else [only]:
        indices = [*chain(*groups[part % len(groups) :: parts])]
        (penalty, scale), _ = _choose(axes, words_at, features, True, True, indices)
        choices.append((scale, penalty))
    return choices


def _choose(
    axes: list[list[float]],
    words_at: _DevDecoder,
    features: Features,
    widen: bool,
    is_averaged: bool,
    indices: Sequence[int] | None = None,
) -> tuple[GridPoint, list[int]]:
    """The penalty and scale by these dev utterances, and the axes on whose edge the best lies."""
    if all(len(axis) == 1 for axis in axes):
        return tuple(axis[0] for axis in axes), []
    places = {index: place for place, index in enumerate(features.indices("dev"))}
    indices = [*places] if indices is None else indices
    references = [features.utterances[index].words for index in indices]
    counts: dict[GridPoint, float] = {}

    def errors(points: list[GridPoint]) -> list[float]:
        for point, words in zip(points, words_at(points), strict=True):
            counts[point] = total_errors(references, [words[places[index]] for index in indices])
        return [counts[point] for point in points]

    best, at_edge = search_grid(axes, errors, widen, (False, True))
    return weighted_center(counts) if is_averaged else best, at_edge


def _dev_decoder(
    recognizer: Recognizer, features: Features, lattices: SplitLattices | None
) -> _DevDecoder:
    """Lattices are made and rescored once, and reweighted once for each point."""
    if lattices and lattices.split != "dev":
        raise ValueError(f"weights are tuned on the dev set, not on '{lattices.split}'")
    shards = cache(partial(_dev_lattices, recognizer, features, lattices))
    known: dict[GridPoint, Sequence[tuple[str, ...]]] = {}

    def words_at(points: list[GridPoint]) -> Iterable[Sequence[tuple[str, ...]]]:
        if not recognizer.makes_lattices:
            grammars = (with_weights(recognizer.grammar, *point) for point in points)
            return _dev_words([replace(recognizer, grammar=each) for each in grammars], features)
        if new := [point for point in points if point not in known]:
            words = chain.from_iterable(map_shards(_reweighted, (recognizer, new), shards()))
            known.update(zip(new, zip(*words, strict=True), strict=True))
        return [known[point] for point in points]

    return words_at


def _axes(
    grammar: GrammarWeights,
    on_lattices: bool,
    penalties: Sequence[float] | None,
    scales: Sequence[float] | None,
) -> tuple[list[list[float]], tuple[str, ...]]:
    """The penalties and scales to try, and notes on given ones that can change nothing."""
    if any(values is not None and not values for values in (penalties, scales)):
        raise ValueError("penalties and scales each need at least one value")
    usual_penalties, usual_scales = _LATTICE_GRID if on_lattices else _PATH_GRID
    notes: tuple[str, ...] = ()
    if not (grammar.loop or on_lattices):
        notes += ignored_notes(tune, "for isolated words", penalties=penalties)
        penalties = [grammar.insertion_penalty]
    if grammar.language_model == "none":
        notes += ignored_notes(tune, "as all words are equally likely", scales=scales)
        scales = [grammar.lm_scale]
    penalties = sorted(penalties or usual_penalties, reverse=True)
    return [penalties, sorted(scales or usual_scales)], notes


def _dev_words(
    recognizers: Sequence[Recognizer], features: Features
) -> Iterable[Sequence[tuple[str, ...]]]:
    """Each recogniser's words for each dev utterance. They differ in their weights alone."""
    if not (viterbi := plain_viterbi(recognizers[0].decoder)):
        paths = dev_paths(recognizers, features)
        return zip(*([*map(words_of, each)] for each in paths), strict=True)
    graphs = [cast(PathDecoder, recognizer.decoder).graph for recognizer in recognizers]
    search = ReweightedSearch(graphs, viterbi.model.log_transitions)
    batches = viterbi.scored_batches(features[index] for index in features.indices("dev"))
    return search.best_words(batches)


def dev_paths(
    recognizers: Sequence[Recognizer], features: Features
) -> Iterator[list[Hypothesis | None]]:
    """Each dev utterance's best path by each recogniser. They differ in their weights alone."""
    decoders = [cast(PathDecoder, recognizer.decoder) for recognizer in recognizers]
    for index in features.indices("dev"):
        scores = decoders[0].scores(features[index])
        yield [decoder.best_path(scores) for decoder in decoders]


def with_weights(grammar: GrammarWeights, penalty: float, scale: float) -> GrammarWeights:
    """Return the grammar with this insertion penalty and LM scale, and a beam that suits them."""
    if isinstance(grammar, DecodingGraph):  # what a beam holds depends on the scale
        width = grammar.beam.width * max(scale / grammar.lm_scale, 1)
        grammar = replace(grammar, beam=replace(grammar.beam, width=width))
    return replace(grammar, insertion_penalty=penalty, lm_scale=scale)


def _dev_lattices(
    recognizer: Recognizer, features: Features, lattices: SplitLattices | None
) -> list[tuple[np.ndarray, LatticeArchive]]:
    lattices = lattices or generate_lattices(recognizer, features, "dev")
    archive = rescore(recognizer, features, lattices)
    return [(s.indices, archive.take(s.indices)) for s in features.shards(features.indices("dev"))]


def _reweighted(
    recognizer: Recognizer, points: Sequence[GridPoint], shard: tuple[np.ndarray, LatticeArchive]
) -> list[list[tuple[str, ...]]]:
    """Each utterance's words under each penalty and scale."""
    indices, lattices = shard
    return [
        [recognizer.words_of(lattice, (scale, penalty)) for penalty, scale in points]
        for lattice in map(lattices.get, indices.tolist())
    ]
