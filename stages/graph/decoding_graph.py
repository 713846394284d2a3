"""Grammars for the beam search: any n-gram model, over a vocabulary of any size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..corpora.corpus import Lexicon
from ..corpora.faults import some
from ..corpora.texts.lexicon import as_lexicon, is_spelled, spell
from ..corpora.texts.prose import read_sentences, spelled_as, spellings
from ..features.features import Features
from ..hmm.model import Model
from ..hmm.topology import LARGEST_LEXICON, Topology
from ..lm.arpa import read_arpa
from ..lm.kneser_ney import commonest_words, kneser_ney
from ..lm.ngrams import END, MARKS, START, Ngrams, from_rows
from ..lm.pron_probs import Habits
from ..validation import Rules
from .grammar import EDGE, Grammar
from .hclg import compile_graph
from .pruning import Beam
from .search_graph import STATE, WORD, SearchGraph
from .trellis_graph import Graph

_LEAST_SAYABLE = 0.1
"""Of a language model's words. With fewer, it and the lexicon are not meant for each other."""
_LARGE_TEXT, _LARGE_TEXT_COUNTS = 200_000, (3, 4)
"""From so many sentences on, rare n-grams are dropped, or the graph would take gigabytes."""
_USUAL_SCALE = 15.0


@dataclass(frozen=True, kw_only=True)
class CompiledGrammar(Grammar):
    """A grammar with its graph for one topology. The graph's words are numbered as in `words`.

    `dictionary` is all that the model can say, also outside the vocabulary, for alignment. It has
    a line for each pronunciation, with tabs between the word and each unit: one text loads fast.
    """

    network: SearchGraph
    words: tuple[str, ...]
    states: int
    dictionary: str
    beam: Beam = field(default_factory=Beam)

    @cached_property
    def lexicon(self) -> Lexicon:
        lines = (line.split("\t") for line in self.dictionary.split("\n"))
        return as_lexicon((fields[0], tuple(fields[1:])) for fields in lines)

    def graph(self, topology: Topology) -> Graph:
        raise ValueError(
            "this needs the exact search, and the language model is one for the beam search: "
            "choose lm=loop, unigram or bigram, without lm.text or lm.path, on a small vocabulary"
        )

    def validation_rules(self) -> Rules:
        yield from super().validation_rules()
        yield max(abs(self.scale), abs(self.penalty)) < 1e6, "a usable scale and penalty"
        yield self.network.arcs[:, STATE].max() < self.states, "the states of its graph"
        yield self.network.arcs[:, WORD].max() < len(self.words), "the words of its graph"
        yield self.lexicon.keys() >= set(self.words), "a pronunciation for each word"


def choose_ngrams(
    features: Features,
    order: int = 3,
    text: Path | Sequence[Path] | None = None,
    path: Path | None = None,
    corpus_text: Sequence[Path] = (),
    most_words: int = 30_000,
    min_counts: Sequence[int] | None = None,
    encoding: str | None = None,
) -> Ngrams:
    """The ARPA file at `path`, or else Kneser-Ney n-grams. At `order` 0 all words are equal.

    They come from the training transcripts and the `text`, or without one the `corpus_text`.
    The vocabulary is their commonest words that the lexicon has.
    """
    if path is not None:
        if text:
            raise ValueError("give a language model's file or text to estimate one from, not both")
        return read_arpa(path, encoding)
    spoken = [" ".join(features.utterances[index].words) for index in features.indices("train")]
    # A spelled lexicon says any word, and lists the test set's, which must not be searched for.
    any_word = is_spelled(features.lexicon)
    known = set(commonest_words(spoken) if any_word or not features.lexicon else features.lexicon)
    files = [text] if isinstance(text, Path) else text or corpus_text
    more = read_sentences(files, "auto" if text else "prose", encoding)
    sentences = [*spoken, *spelled_as(more.sentences, known)]
    words = commonest_words(sentences, most_words, None if any_word else known)
    if len(known) <= LARGEST_LEXICON and not any_word:  # every word of a task's own may be said
        words = sorted(known)
    if order == 0:
        note = "With lm=loop, the text gives only the vocabulary; lm=trigram also learns from it."
        return replace(ngrams_of(Grammar(), words), notes=(note,) if text else ())
    if min_counts is None:
        min_counts = _LARGE_TEXT_COUNTS if len(sentences) >= _LARGE_TEXT else ()
    model = kneser_ney(sentences, order, words, min_counts)
    return replace(model, notes=(*more.notes, *model.notes))


def ngrams_of(grammar: Grammar, words: Sequence[str]) -> Ngrams:
    """The weights that the exact search gives these words, before its scale and penalty."""
    names = (*MARKS, *(word for word in words if word not in MARKS))
    numbers = {word: number for number, word in enumerate(names)}
    in_pairs = grammar.loop and grammar.language_model == "bigram"
    alone = np.array([grammar.log_probability(word) for word in names])
    alone[numbers[START]], back_offs = -np.inf, np.zeros(len(names))
    alone[numbers[END]] *= in_pairs
    pairs: dict[tuple[str, str], float] = {}
    if not grammar.loop:
        back_offs[:] = -np.inf
        for word in names[len(MARKS) :]:
            pairs[START, word], pairs[word, END] = grammar.log_probability(word), 0
    for previous, followers in grammar.followers.items() if in_pairs else ():
        if (history := START if previous == EDGE else previous) in numbers:
            back_offs[numbers[history]] = math.log(grammar.back_off(previous))
            for word in followers.keys() & numbers.keys():
                pairs[history, word] = grammar.log_probability(word, previous)
    rows = [np.arange(len(names))[:, None], np.array([[numbers[w] for w in p] for p in pairs], int)]
    values = [alone / math.log(10), np.array([*pairs.values()]) / math.log(10)]
    weights = [back_offs / math.log(10), np.zeros(len(pairs))]
    order = 2 if pairs else 1
    return from_rows(names, rows[:order], values[:order], weights[:order])


def compile_grammar(
    model: Model,
    features: Features,
    ngrams: Ngrams,
    habits: Habits | None = None,
    scale: float = _USUAL_SCALE,
    penalty: float = 0.0,
    beam: float = 200.0,
    most_active: int = 5000,
    lattice_beam: float = 130.0,
) -> CompiledGrammar:
    """The vocabulary is the n-grams' words that the features' lexicon has, in any letter case.

    It serves any model with this one's topology.
    """
    if scale <= 0:
        raise ValueError(f"the beam search needs a positive scale, not {scale}")
    lexicon = features.lexicon | model.topology.lexicon
    if is_spelled(features.lexicon):
        lexicon = (
            spell(set(ngrams.vocabulary) - spellings(ngrams.vocabulary, lexicon).keys()) | lexicon
        )
    topology = model.topology.with_words(lexicon).recognisable
    if changed := spellings(ngrams.vocabulary, topology.lexicon):
        # Of two that the lexicon spells alike, the likelier counts.
        alone = ngrams.levels[0].log_probabilities
        ranked = sorted(changed, key=lambda word: (alone[ngrams.numbers[word]], word))
        free = {changed[old]: old for old in ranked if changed[old] not in ngrams.numbers}
        renamed = {old: new for new, old in free.items()}
        ngrams = replace(ngrams, words=tuple(renamed.get(word, word) for word in ngrams.words))
    words = tuple(word for word in ngrams.vocabulary if word in topology.lexicon)
    lacking = [word for word in ngrams.vocabulary if word not in topology.lexicon]
    unheard = sorted(model.topology.lexicon.keys() - set(words))
    few = len(words) <= _LEAST_SAYABLE * min(len(ngrams.vocabulary), len(topology.lexicon))
    if few or not words:
        raise ValueError(
            f"the lexicon has only {len(words)} of the language model's {len(ngrams.vocabulary)} "
            f"words: it lacks {some(lacking)}, and has {some(topology.lexicon)}"
        )
    notes = list(ngrams.notes)
    if lacking:
        notes.append(
            f"{len(lacking)} words of the language model have no pronunciation that the model can "
            f"say, and are not searched: {some(lacking)}."
        )
    if unheard:
        notes.append(f"The language model lacks {len(unheard)} known words: {some(unheard)}.")
    weighs = np.ptp(ngrams.levels[0].log_probabilities[len(MARKS) :]) != 0 or ngrams.order > 1
    return CompiledGrammar(
        scale=scale,
        penalty=penalty,
        language_model="ngrams" if weighs or habits else "none",
        notes=tuple(notes),
        network=compile_graph(topology, ngrams, words, habits),
        words=words,
        states=topology.states,
        dictionary="\n".join(
            "\t".join((w, *u)) for w, own in topology.lexicon.items() for u in own
        ),
        beam=beam_of(beam, most_active, lattice_beam),
    )


def with_beam(
    grammar: CompiledGrammar, beam: float, most_active: int, lattice_beam: float
) -> CompiledGrammar:
    """The same graph for another search, so that a sweep over beams compiles it once."""
    return replace(grammar, beam=beam_of(beam, most_active, lattice_beam))


def beam_of(width: float, most_active: int, lattice: float) -> Beam:
    return Beam(width, most_active, lattice, most_active // 10)


def grammar_for(
    model: Model,
    features: Features,
    grammar: Grammar,
    order: int | None = None,
    text: Path | Sequence[Path] | None = None,
    path: Path | None = None,
    encoding: str | None = None,
) -> Grammar:
    """`grammar` itself if the exact search can do it, and else one for the beam search.

    That is needed for a large vocabulary, an `order` above 2, more `text`, or an ARPA file.
    Isolated words stay isolated, unless that file says otherwise.
    """
    own_order = {"none": 0, "unigram": 1}.get(grammar.language_model, 2)
    order = own_order if order is None else order
    if path or (grammar.loop and (text or order > 2)):
        ngrams = choose_ngrams(features, order, text, path, encoding=encoding)
        return compile_grammar(model, features, ngrams, penalty=grammar.penalty)
    if text or order > 2:
        note = "Each utterance is one word, so the text and the n-grams are not used."
        grammar = replace(grammar, notes=(*grammar.notes, note))
    if len(model.topology.lexicon) <= LARGEST_LEXICON:
        return grammar
    kept: dict[str, Any] = {f.name: getattr(grammar, f.name) for f in fields(Grammar)}
    compiled = compile_grammar(model, features, ngrams_of(grammar, list(model.topology.lexicon)))
    kept |= {"scale": _USUAL_SCALE, "notes": (*grammar.notes, *compiled.notes)}
    return replace(compiled, **kept)
