"""The training utterances' rivals, searched once and kept as lattices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from ..corpora.dataset import Shard
from ..decoding.recognizer import BeamRecognizer
from ..features.features import Features
from ..graph.decoding_graph import compile_grammar, ngrams_of
from ..graph.grammar import Grammar, make_grammar
from ..hmm.model import Model
from ..parallel import map_shards
from ..search.align import FRAMES, Alignment
from ..search.lattice import Lattice
from ..search.lattice_archive import Lattices, packed


@dataclass(frozen=True)
class DenominatorLattices:
    """For utterances of the features, by their index: a lattice, and the transcript's own path.

    The lattices' words are numbered as in `words`, and weighed by `grammar`.
    """

    lattices: Lattices
    correct: Lattices
    words: tuple[str, ...]
    grammar: Grammar

    @property
    def mean_frames(self) -> float:
        """Of an utterance. A loss by frame has a gradient that much smaller."""
        return float(np.mean([path.times[-1] for path in self.correct.values()]))

    def take(self, indices: Sequence[int]) -> "DenominatorLattices":
        """For scoring these utterances: it lacks the words."""
        own = self.lattices.take(indices), self.correct.take(indices)
        return DenominatorLattices(*own, (), Grammar(scale=self.grammar.scale))

    def words_along(self, lattice: Lattice, steps: np.ndarray) -> tuple[str, ...]:
        return tuple(self.words[number] for number in lattice.words(steps).tolist())

    def rescored(self, index: int, model: Model, frames: np.ndarray) -> tuple[Lattice, Lattice]:
        rivals, correct = self.lattices[index], self.correct[index]
        return rivals.rescored(model.emission, frames), correct.rescored(model.emission, frames)


def make_denominator_lattices(
    model: Model,
    features: Features,
    alignment: Alignment,
    lm_scale: float = 12.0,
    beam: float = 130.0,
    max_active: int = 1500,
    lattice_beam: float = 70.0,
) -> DenominatorLattices:
    """Under a unigram of the transcripts: a longer history would know them too well."""
    alignment.check(features)
    unigram = make_grammar(features, "loop", "unigram", scale=lm_scale)
    ngrams = ngrams_of(unigram, list(model.topology.lexicon))
    grammar = compile_grammar(
        model, features, ngrams, None, lm_scale, 0, beam, max_active, lattice_beam
    )
    shards = features.shards(alignment.indices)
    found = map_shards(_search_shard, (BeamRecognizer(model.bare, grammar),), shards)
    lattices = packed(zip(alignment.indices.tolist(), chain.from_iterable(found), strict=True))

    def correct() -> Iterator[tuple[int, Lattice]]:
        for index, path in chain.from_iterable(_paths(model, p) for p in alignment.parts(features)):
            if index in lattices:
                path.scores[0, -1] = unigram.weight(features.utterances[index].words) / lm_scale
                yield index, path

    return DenominatorLattices(
        lattices, packed(correct()), grammar.words, replace(unigram, followers={})
    )


def _search_shard(recognizer: BeamRecognizer, shard: Shard) -> tuple[Lattice | None, ...]:
    return recognizer.hear(list(shard)).lattices


def _paths(model: Model, alignment: Alignment) -> Iterator[tuple[int, Lattice]]:
    """Each as a lattice with one path, whose emissions are yet to be scored."""
    states, frames = alignment.visited_states(model.topology), alignment.visits[:, FRAMES]
    stay, leave = model.log_transitions[states].T
    scores = np.column_stack([0 * stay, (frames - 1) * stay + leave, 0 * stay]).astype(np.float32)
    for index, (first, end) in zip(
        alignment.indices.tolist(), pairwise(alignment.bounds), strict=True
    ):
        nodes = np.arange(end - first)
        steps = np.column_stack([nodes, nodes + 1, states[first:end], 0 * nodes - 1]).astype(
            np.int32
        )
        times = np.append(0, np.cumsum(frames[first:end])).astype(np.int32)
        yield index, Lattice(steps, scores[first:end].copy(), times)
