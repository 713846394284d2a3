"""HCLG decoding graphs for the beam search: any n-gram LM, over a vocabulary of any size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..corpora.corpus import Lexicon
from ..corpora.errors import first_few
from ..corpora.texts.lexicon import grapheme_lexicon, is_grapheme_lexicon
from ..corpora.texts.lm_text import Ids, Style
from ..corpora.texts.prose import case_variants
from ..corpora.texts.remarks import Parentheses
from ..declarations import uses
from ..features.features import Features
from ..hmm.model import Model
from ..hmm.topology import MAX_LEXICON_WORDS, Topology
from ..ignored import ignored_notes
from ..lm.acceptor import WordAcceptor
from ..lm.estimate import load_or_estimate_lm
from ..lm.ngrams import END, SPECIAL_WORDS, START, Ngrams, from_rows
from ..lm.pron_probs import PronSilenceProbs
from ..validation import Rules
from .dictionary import dictionary_text, parse_dictionary
from .grammar import SENTENCE_BOUNDARY, Grammar, GrammarWeights
from .hclg import compile_hclg
from .pruning import Beam, make_beam
from .search_graph import STATE, WORD, SearchGraph

_MIN_COVERAGE = 0.1
"""If the lexicon covers a smaller share of the LM's words, the two do not belong together."""
_DEFAULT_LM_SCALE = 15.0
_DEFAULT_BEAM, _DEFAULT_MAX_ACTIVE, _DEFAULT_LATTICE_BEAM = 190.0, 2000, 130.0


@dataclass(frozen=True, kw_only=True)
class DecodingGraph(GrammarWeights):
    """An HCLG for one topology, with its word list, LM scale, insertion penalty and beam.

    The output labels of `hclg` index `words`, and `states` is the topology's number of tied states.
    `dictionary` holds all pronunciations, including those of words that are not in the LM, for
    alignment. It has a line for each, with tabs between the word and each unit, since one string
    loads fast. `ngrams` and `silprobs` are what it was compiled from, kept so that it can be
    compiled again with another lexicon or LM.
    """

    hclg: SearchGraph
    words: tuple[str, ...]
    states: int
    dictionary: str
    beam: Beam = field(default_factory=Beam)
    ngrams: Ngrams | None = None
    silprobs: PronSilenceProbs | None = None

    is_exact = False

    @cached_property
    def lexicon(self) -> Lexicon:
        """The pronunciations in `dictionary`, by word."""
        return parse_dictionary(self.dictionary)

    def validation_rules(self) -> Rules:
        yield from super().validation_rules()
        largest = max(abs(self.lm_scale), abs(self.insertion_penalty))
        yield largest < 1e6, "a usable scale and penalty"
        yield self.hclg.arcs[:, STATE].max() < self.states, "the states of its graph"
        yield self.hclg.arcs[:, WORD].max() < len(self.words), "the words of its graph"
        yield self.lexicon.keys() >= set(self.words), "a pronunciation for each word"


def grammar_to_ngrams(grammar: Grammar, words: Sequence[str]) -> Ngrams:
    """Convert a grammar over these words to an n-gram LM with the same unscaled weights."""
    names = (*SPECIAL_WORDS, *(word for word in words if word not in SPECIAL_WORDS))
    ids = {word: number for number, word in enumerate(names)}
    is_bigram = grammar.loop and grammar.language_model == "bigram"
    unigrams = np.array([grammar.log_probability(word) for word in names])
    unigrams[ids[START]], back_offs = -np.inf, np.zeros(len(names))
    unigrams[ids[END]] *= is_bigram
    bigrams: dict[tuple[str, str], float] = {}
    if not grammar.loop:
        back_offs[:] = -np.inf
        for word in names[len(SPECIAL_WORDS) :]:
            bigrams[START, word], bigrams[word, END] = grammar.log_probability(word), 0
    for previous, counts in grammar.bigram_counts.items() if is_bigram else ():
        if (history := START if previous == SENTENCE_BOUNDARY else previous) in ids:
            back_offs[ids[history]] = math.log(grammar.back_off(previous))
            for word in counts.keys() & ids.keys():
                bigrams[history, word] = grammar.log_probability(word, previous)
    rows = [np.arange(len(names))[:, None], np.array([[ids[w] for w in p] for p in bigrams], int)]
    values = [unigrams / math.log(10), np.array([*bigrams.values()]) / math.log(10)]
    weights = [back_offs / math.log(10), np.zeros(len(bigrams))]
    order = 2 if bigrams else 1
    return from_rows(names, rows[:order], values[:order], weights[:order])


@uses("train_dev")
def make_hclg(
    model: Model,
    features: Features,
    ngrams: Ngrams,
    silprobs: PronSilenceProbs | None = None,
    lm_scale: float = _DEFAULT_LM_SCALE,
    insertion_penalty: float = 0.0,
    beam: float = _DEFAULT_BEAM,
    max_active: int = _DEFAULT_MAX_ACTIVE,
    lattice_beam: float = _DEFAULT_LATTICE_BEAM,
) -> DecodingGraph:
    """Compile HCLG from an n-gram LM and a model's lexicon, tree and HMMs, as mkgraph.sh does.

    The vocabulary is the LM's words that the features' lexicon has, in any letter case. `silprobs`
    adds pronunciation and silence probabilities. The graph serves any model with this one's
    topology.
    """
    if lm_scale <= 0:
        raise ValueError(f"the beam search needs a positive LM scale, not {lm_scale}")
    graph = compile_graph(model.topology, features.lexicon, ngrams, silprobs)
    limits = make_beam(beam, max_active, lattice_beam)
    return replace(graph, lm_scale=lm_scale, insertion_penalty=insertion_penalty, beam=limits)


def compile_graph(
    topology: Topology,
    lexicon: Lexicon,
    lm: Ngrams | WordAcceptor,
    silprobs: PronSilenceProbs | None = None,
) -> DecodingGraph:
    """Compile an HCLG from n-grams or a grammar's acceptor, with the default weights and beam.

    A word is pronounced as in the topology, or else as in `lexicon`. One that neither has is left
    out of the n-grams, and is an error in a grammar.
    """
    merged = lexicon | topology.lexicon
    if is_grapheme_lexicon(lexicon):
        matched = case_variants(lm.vocabulary, merged)
        merged = grapheme_lexicon(set(lm.vocabulary) - matched.keys()) | merged
    trained = set(topology.lexicon)
    topology = topology.with_words(merged).recognizable
    if isinstance(lm, Ngrams):
        lm, notes = _match_ngrams(lm, topology.lexicon, trained)
        has_lm = np.ptp(lm.levels[0].log_probabilities[len(SPECIAL_WORDS) :]) != 0 or lm.order > 1
    else:
        lm, notes, has_lm = _match_acceptor(lm, topology.lexicon), [], True
    words = tuple(word for word in lm.vocabulary if word in topology.lexicon)
    return DecodingGraph(
        lm_scale=_DEFAULT_LM_SCALE,
        language_model="ngrams" if has_lm or silprobs else "none",
        notes=tuple(notes),
        hclg=compile_hclg(topology, lm, words, silprobs),
        words=words,
        states=topology.states,
        dictionary=dictionary_text(topology.lexicon),
        beam=make_beam(_DEFAULT_BEAM, _DEFAULT_MAX_ACTIVE, _DEFAULT_LATTICE_BEAM),
        ngrams=lm if isinstance(lm, Ngrams) else None,
        silprobs=silprobs,
    )


def _match_ngrams(ngrams: Ngrams, lexicon: Lexicon, known: set[str]) -> tuple[Ngrams, list[str]]:
    """The n-grams in the lexicon's letter case, and notes on the words that either lacks."""
    unigrams = ngrams.levels[0].log_probabilities
    if variants := case_variants(ngrams.vocabulary, lexicon):
        # Of two LM words that differ only in case, the likelier takes the lexicon's spelling.
        ranked = sorted(variants, key=lambda word: (unigrams[ngrams.word_ids[word]], word))
        free = {variants[old]: old for old in ranked if variants[old] not in ngrams.word_ids}
        renamed = {old: new for new, old in free.items()}
        ngrams = replace(ngrams, words=tuple(renamed.get(word, word) for word in ngrams.words))
    words = [word for word in ngrams.vocabulary if word in lexicon]
    oov = [word for word in ngrams.vocabulary if word not in lexicon]
    if len(words) <= _MIN_COVERAGE * min(len(ngrams.vocabulary), len(lexicon)):
        raise ValueError(
            f"the lexicon has only {len(words)} of the language model's {len(ngrams.vocabulary)} "
            f"words: it lacks {first_few(oov)}, and has {first_few(lexicon)}"
        )
    notes = list(ngrams.notes)
    if oov:
        notes.append(
            f"{len(oov)} words of the language model have no pronunciation in the model's "
            f"units, and are not searched: {first_few(oov)}."
        )
    if missing := sorted(known.difference(words)):
        notes.append(f"The language model lacks {len(missing)} known words: {first_few(missing)}.")
    return ngrams, notes


def _match_acceptor(acceptor: WordAcceptor, lexicon: Lexicon) -> WordAcceptor:
    acceptor = acceptor.renamed(case_variants(acceptor.vocabulary, lexicon))
    if oov := [word for word in acceptor.vocabulary if word not in lexicon]:
        raise ValueError(
            f"{len(oov)} words of the grammar have no pronunciation in the model's trained units: "
            f"{first_few(oov, 20)}. A lexicon (--lexicon) can give them one"
        )
    return acceptor


def large_grammar_graph(topology: Topology, lexicon: Lexicon, grammar: Grammar) -> DecodingGraph:
    """Compile a grammar to an HCLG, for a vocabulary that is too large for the unpruned search."""
    kept: dict[str, Any] = {f.name: getattr(grammar, f.name) for f in fields(GrammarWeights)}
    hclg = compile_graph(topology, lexicon, grammar_to_ngrams(grammar, list(topology.lexicon)))
    kept |= {"lm_scale": _DEFAULT_LM_SCALE, "notes": (*grammar.notes, *hclg.notes)}
    return replace(hclg, **kept)


def with_beam(
    grammar: DecodingGraph, beam: float, max_active: int, lattice_beam: float
) -> DecodingGraph:
    """Give an HCLG other pruning limits, so that a sweep over beams compiles it only once."""
    return replace(grammar, beam=make_beam(beam, max_active, lattice_beam))


@uses("train_dev")
def make_hclg_if_needed(
    model: Model,
    features: Features,
    grammar: Grammar,
    order: int | None = None,
    text: Path | Sequence[Path] | None = None,
    path: Path | None = None,
    encoding: str | None = None,
    style: Style = "auto",
    ids: Ids = "auto",
    parentheses: Parentheses = "auto",
) -> GrammarWeights:
    """Return `grammar` if the unpruned search can handle the task, and otherwise an HCLG.

    An HCLG is needed for a large vocabulary, an `order` above 2, more `text`, or an ARPA file at
    `path`. Isolated words stay isolated, unless that file says otherwise.
    """
    lm_order = {"none": 0, "unigram": 1}.get(grammar.language_model, 2)
    wanted, notes = lm_order if order is None else order, list[str]()
    result: GrammarWeights = grammar
    reading: dict[str, Any] = {"encoding": encoding, "style": style, "ids": ids}
    reading["parentheses"] = parentheses
    if needs_ngrams := path or (grammar.loop and (text or wanted > 2)):
        ngrams = load_or_estimate_lm(features, wanted, text, path, **reading)
        result = make_hclg(model, features, ngrams, insertion_penalty=grammar.insertion_penalty)
        lm_order = ngrams.order
    elif len(model.topology.lexicon) > MAX_LEXICON_WORDS:
        result = large_grammar_graph(model.topology, features.lexicon, grammar)

    if not needs_ngrams and (text or wanted > 2):
        notes.append("Each utterance is one word, so the text and the n-grams are not used.")
    elif order and order != lm_order:
        notes.append(f"The language model is of order {lm_order}, and not {order} as asked.")
    if not needs_ngrams:
        notes += ignored_notes(make_hclg_if_needed, "as no file is read", **reading)
    if grammar.lm_scale not in (1, result.lm_scale):
        notes.append(f"The HCLG has the LM scale {result.lm_scale:g}, and not the grammar's.")
    return replace(result, notes=(*result.notes, *notes)) if notes else result
