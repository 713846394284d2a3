"""Grammars for the beam search: any n-gram model, over a vocabulary of any size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..corpora.corpus import Lexicon
from ..corpora.errors import first_few
from ..corpora.texts.lexicon import as_lexicon, grapheme_lexicon, is_grapheme_lexicon
from ..corpora.texts.prose import case_variants
from ..features.features import Features
from ..hmm.model import Model
from ..hmm.topology import LARGEST_LEXICON
from ..lm.estimate import load_or_estimate_lm
from ..lm.ngrams import END, MARKS, START, Ngrams, from_rows
from ..lm.pron_probs import Habits
from ..validation import Rules
from .grammar import SENTENCE_BOUNDARY, Grammar, GrammarWeights
from .hclg import compile_hclg
from .pruning import Beam, make_beam
from .search_graph import STATE, WORD, SearchGraph

_LEAST_SAYABLE = 0.1
"""Of a language model's words. With fewer, it and the lexicon are not meant for each other."""
_USUAL_SCALE = 15.0


@dataclass(frozen=True, kw_only=True)
class DecodingGraph(GrammarWeights):
    """A grammar with its graph for one topology. The graph's words are numbered as in `words`.

    `dictionary` is all that the model can say, also outside the vocabulary, for alignment. It has
    a line for each pronunciation, with tabs between the word and each unit: one text loads fast.
    """

    hclg: SearchGraph
    words: tuple[str, ...]
    states: int
    dictionary: str
    beam: Beam = field(default_factory=Beam)

    is_exact = False

    @cached_property
    def lexicon(self) -> Lexicon:
        lines = (line.split("\t") for line in self.dictionary.split("\n"))
        return as_lexicon((fields[0], tuple(fields[1:])) for fields in lines)

    def validation_rules(self) -> Rules:
        yield from super().validation_rules()
        yield (
            max(abs(self.lm_scale), abs(self.insertion_penalty)) < 1e6,
            "a usable scale and penalty",
        )
        yield self.hclg.arcs[:, STATE].max() < self.states, "the states of its graph"
        yield self.hclg.arcs[:, WORD].max() < len(self.words), "the words of its graph"
        yield self.lexicon.keys() >= set(self.words), "a pronunciation for each word"


def grammar_to_ngrams(grammar: Grammar, words: Sequence[str]) -> Ngrams:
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
    for previous, bigram_counts in grammar.bigram_counts.items() if in_pairs else ():
        if (history := START if previous == SENTENCE_BOUNDARY else previous) in numbers:
            back_offs[numbers[history]] = math.log(grammar.back_off(previous))
            for word in bigram_counts.keys() & numbers.keys():
                pairs[history, word] = grammar.log_probability(word, previous)
    rows = [np.arange(len(names))[:, None], np.array([[numbers[w] for w in p] for p in pairs], int)]
    values = [alone / math.log(10), np.array([*pairs.values()]) / math.log(10)]
    weights = [back_offs / math.log(10), np.zeros(len(pairs))]
    order = 2 if pairs else 1
    return from_rows(names, rows[:order], values[:order], weights[:order])


def make_hclg(
    model: Model,
    features: Features,
    ngrams: Ngrams,
    silprobs: Habits | None = None,
    lm_scale: float = _USUAL_SCALE,
    insertion_penalty: float = 0.0,
    beam: float = 200.0,
    max_active: int = 5000,
    lattice_beam: float = 130.0,
) -> DecodingGraph:
    """The vocabulary is the n-grams' words that the features' lexicon has, in any letter case.

    It serves any model with this one's topology.
    """
    if lm_scale <= 0:
        raise ValueError(f"the beam search needs a positive scale, not {lm_scale}")
    lexicon = features.lexicon | model.topology.lexicon
    if is_grapheme_lexicon(features.lexicon):
        lexicon = (
            grapheme_lexicon(
                set(ngrams.vocabulary) - case_variants(ngrams.vocabulary, lexicon).keys()
            )
            | lexicon
        )
    topology = model.topology.with_words(lexicon).recognisable
    if changed := case_variants(ngrams.vocabulary, topology.lexicon):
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
            f"words: it lacks {first_few(lacking)}, and has {first_few(topology.lexicon)}"
        )
    notes = list(ngrams.notes)
    if lacking:
        notes.append(
            f"{len(lacking)} words of the language model have no pronunciation that the model can "
            f"say, and are not searched: {first_few(lacking)}."
        )
    if unheard:
        notes.append(f"The language model lacks {len(unheard)} known words: {first_few(unheard)}.")
    weighs = np.ptp(ngrams.levels[0].log_probabilities[len(MARKS) :]) != 0 or ngrams.order > 1
    return DecodingGraph(
        lm_scale=lm_scale,
        insertion_penalty=insertion_penalty,
        language_model="ngrams" if weighs or silprobs else "none",
        notes=tuple(notes),
        hclg=compile_hclg(topology, ngrams, words, silprobs),
        words=words,
        states=topology.states,
        dictionary="\n".join(
            "\t".join((w, *u)) for w, own in topology.lexicon.items() for u in own
        ),
        beam=make_beam(beam, max_active, lattice_beam),
    )


def with_beam(
    grammar: DecodingGraph, beam: float, max_active: int, lattice_beam: float
) -> DecodingGraph:
    """The same graph for another search, so that a sweep over beams compiles it once."""
    return replace(grammar, beam=make_beam(beam, max_active, lattice_beam))


def make_hclg_if_needed(
    model: Model,
    features: Features,
    grammar: Grammar,
    order: int | None = None,
    text: Path | Sequence[Path] | None = None,
    path: Path | None = None,
    encoding: str | None = None,
) -> GrammarWeights:
    """`grammar` itself if the exact search can do it, and else one for the beam search.

    That is needed for a large vocabulary, an `order` above 2, more `text`, or an ARPA file.
    Isolated words stay isolated, unless that file says otherwise.
    """
    own_order = {"none": 0, "unigram": 1}.get(grammar.language_model, 2)
    order = own_order if order is None else order
    if path or (grammar.loop and (text or order > 2)):
        ngrams = load_or_estimate_lm(features, order, text, path, encoding=encoding)
        return make_hclg(model, features, ngrams, insertion_penalty=grammar.insertion_penalty)
    if text or order > 2:
        note = "Each utterance is one word, so the text and the n-grams are not used."
        grammar = replace(grammar, notes=(*grammar.notes, note))
    if len(model.topology.lexicon) <= LARGEST_LEXICON:
        return grammar
    kept: dict[str, Any] = {f.name: getattr(grammar, f.name) for f in fields(GrammarWeights)}
    compiled = make_hclg(model, features, grammar_to_ngrams(grammar, list(model.topology.lexicon)))
    kept |= {"lm_scale": _USUAL_SCALE, "notes": (*grammar.notes, *compiled.notes)}
    return replace(compiled, **kept)
