"""One interface to the two sources of competing hypotheses: a grammar, and lattices."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..decoding.decode import utterance_scores
from ..features.features import Features
from ..graph.grammar import Grammar
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..training.batches import alignable
from .denominator_lattices import DenominatorLattices
from .mce import LatticeMceLoss, MceBatch, MceCriterion, MceLoss, MceResult
from .paths import PathFinder, PathPair, lattice_paths

Denominator = Grammar | DenominatorLattices
"""Where a discriminative trainer finds its competing hypotheses."""

_DEFAULT_CRITERION = MceCriterion()


class DenominatorSearch(NamedTuple):
    """The utterances to train on, notes on the others, and the searches for competitors.

    Each search takes the current model and some of the `indices`.
    """

    indices: list[int]
    notes: tuple[str, ...]
    mce_results: Callable[[Model, Sequence[int]], list[MceResult]]
    path_pairs: Callable[[Model, Sequence[int]], list[PathPair]]
    mce_batch: Callable[[Model, Sequence[int]], MceBatch] | None = None
    """Gives the `mce_results` together, if that is faster than collecting them."""


def denominator_search(
    topology: Topology,
    features: Features,
    denominator: Denominator,
    criterion: MceCriterion = _DEFAULT_CRITERION,
    split: str = "train",
) -> DenominatorSearch:
    """Prepare to find competitors, by decoding with a grammar or by rescoring lattices."""
    if isinstance(denominator, DenominatorLattices):
        if split != "train":
            raise ValueError(f"denominator lattices are of the training split, not of {split}")
        lattice_loss = LatticeMceLoss(denominator, criterion)
        return DenominatorSearch(
            list(denominator.lattices),
            (),
            lambda model, batch: [lattice_loss(model, features, index) for index in batch],
            lambda model, batch: [lattice_paths(denominator, model, features, i) for i in batch],
        )
    loss = MceLoss(topology, denominator, criterion)
    finder = PathFinder(topology, denominator, timed=False)
    words, frames = [utterance.words for utterance in features.utterances], features.values
    bounds = features.bounds.tolist()

    def inputs(batch: Sequence[int]) -> tuple[list[np.ndarray], list[tuple[str, ...]]]:
        return [frames[bounds[i] : bounds[i + 1]] for i in batch], [words[i] for i in batch]

    def mce_results(model: Model, batch: Sequence[int]) -> list[MceResult]:
        return loss.batch(model, *inputs(batch))

    def mce_batch(model: Model, batch: Sequence[int]) -> MceBatch:
        return loss.summed(model, *inputs(batch))

    def path_pairs(model: Model, batch: Sequence[int]) -> list[PathPair]:
        scores = utterance_scores(model, features, batch, finder.graph.states)
        return [finder(model, table, words[i]) for i, table in zip(batch, scores, strict=True)]

    indices, notes = alignable(topology.recognizable, features, split)
    return DenominatorSearch(indices, notes, mce_results, path_pairs, mce_batch)
