"""Denominator lattices: the training set, decoded once, for discriminative training."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from ..corpora.dataset import Shard
from ..declarations import uses
from ..decoding.recognizer import Recognizer
from ..features.features import Features
from ..graph.decoding_graph import grammar_to_ngrams, make_hclg
from ..graph.grammar import Grammar, make_grammar
from ..hmm.model import Model
from ..parallel import map_shards
from ..reprs import ShortRepr
from ..search.align import FRAMES, Alignment
from ..search.lattice import LANGUAGE, TRANSITIONS, Lattice
from ..search.lattice_archive import LatticeArchive, pack_lattices


@dataclass(frozen=True)
class DenominatorLattices(ShortRepr):
    """The denominator lattice and the numerator path of each training utterance.

    `lattices` and `correct`, the transcripts' alignments, are keyed by the utterance's index in the
    features. The lattices' words are numbered as in `words`, and weighted by `grammar`.
    """

    BY_POSITION = True

    lattices: LatticeArchive
    correct: LatticeArchive
    words: tuple[str, ...]
    grammar: Grammar

    @property
    def mean_frames(self) -> float:
        """The mean length of an utterance, by which a per-frame loss shrinks the gradient."""
        return float(np.mean([path.times[-1] for path in self.correct.values()]))

    def take(self, indices: Sequence[int]) -> "DenominatorLattices":
        """Keep just enough to score these utterances, which leaves out the word list."""
        lattices, correct = self.lattices.take(indices), self.correct.take(indices)
        return DenominatorLattices(lattices, correct, (), Grammar(lm_scale=self.grammar.lm_scale))

    def words_along(self, lattice: Lattice, arcs: np.ndarray) -> tuple[str, ...]:
        """Return the words on these arcs of a lattice."""
        return tuple(self.words[number] for number in lattice.words(arcs).tolist())

    def rescored(self, index: int, model: Model, frames: np.ndarray) -> tuple[Lattice, Lattice]:
        """Return an utterance's lattice and correct path, with this model's acoustic scores."""
        lattice, correct = self.lattices[index], self.correct[index]
        lattice.check(frames)
        # Side by side as one graph, since the lattice has most of the correct path's states.
        shift = np.array([len(lattice.times), len(lattice.times), 0, 0], lattice.arcs.dtype)
        both = Lattice(
            np.concatenate([lattice.arcs, correct.arcs + shift]),
            np.concatenate([lattice.scores, correct.scores]),
            np.concatenate([lattice.times, correct.times]),
        )
        scores, count = both.rescored(model.emission, frames).scores, len(lattice.arcs)
        return replace(lattice, scores=scores[:count]), replace(correct, scores=scores[count:])


@uses("train_dev")
def make_denominator_lattices(
    model: Model,
    features: Features,
    alignment: Alignment,
    lm_scale: float = 12.0,
    beam: float = 130.0,
    max_active: int = 1500,
    lattice_beam: float = 70.0,
) -> DenominatorLattices:
    """Decode the training set to lattices, for MCE and MMI, as make_denlats.sh does.

    The LM is a unigram of the transcripts. A longer history would predict them so well that few
    competing hypotheses would be left.
    """
    alignment.check(features)
    unigram = make_grammar(features, "loop", "unigram", lm_scale=lm_scale)
    ngrams = grammar_to_ngrams(unigram, list(model.topology.lexicon))
    hclg = make_hclg(model, features, ngrams, None, lm_scale, 0, beam, max_active, lattice_beam)
    recognizer, shards = Recognizer(model.stripped, hclg), features.shards(alignment.indices)
    decoded = chain.from_iterable(map_shards(_decode_shard, (recognizer,), shards))
    lattices = pack_lattices(zip(alignment.indices.tolist(), decoded, strict=True))

    def correct_paths() -> Iterator[tuple[int, Lattice]]:
        for part in alignment.parts(features):
            for index, path in _linear_lattices(model, part):
                if index in lattices:
                    words = features.utterances[index].words
                    path.scores[0, LANGUAGE] = unigram.weight(words) / lm_scale
                    yield index, path

    grammar = replace(unigram, bigram_counts={})
    return DenominatorLattices(lattices, pack_lattices(correct_paths()), hclg.words, grammar)


def _decode_shard(recognizer: Recognizer, shard: Shard) -> Sequence[Lattice | None]:
    return recognizer.lattices(list(shard))


def _linear_lattices(model: Model, alignment: Alignment) -> Iterator[tuple[int, Lattice]]:
    """Yield each alignment as a lattice with one path, as yet without acoustic scores."""
    states, frames = alignment.visited_states(model.topology), alignment.visits[:, FRAMES]
    log_loop, log_exit = model.log_transitions[states].T
    scores = np.zeros((len(states), 3), np.float32)
    scores[:, TRANSITIONS] = (frames - 1) * log_loop + log_exit
    spans = pairwise(alignment.bounds)
    for index, (first, end) in zip(alignment.indices.tolist(), spans, strict=True):
        nodes = np.arange(end - first)
        arcs = np.column_stack([nodes, nodes + 1, states[first:end], np.full_like(nodes, -1)])
        times = np.append(0, np.cumsum(frames[first:end])).astype(np.int32)
        yield index, Lattice(arcs.astype(np.int32), scores[first:end].copy(), times)
