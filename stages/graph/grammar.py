"""Small grammars for the unpruned Viterbi search: isolated words, word loops and bigrams."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise
from typing import Literal, cast

from ..declarations import uses
from ..features.features import Features
from ..hmm.topology import Topology
from ..ignored import ignored_notes
from ..lm.ngrams import END
from ..reprs import ShortRepr
from ..validation import Rules
from .trellis_graph import GraphBuilder, TrellisGraph

SENTENCE_BOUNDARY = END
"""The token before the first word and after the last, in bigrams."""

LanguageModel = Literal["none", "unigram", "bigram"]


def _bigrams(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    return pairwise((SENTENCE_BOUNDARY, *words, SENTENCE_BOUNDARY))


@dataclass(frozen=True)
class GrammarWeights(ShortRepr, ABC):
    """The LM scale, penalties and bigram counts that `Grammar` and `DecodingGraph` share.

    An utterance is one word of the model, or with `loop` any number of them, with optional silence
    around each. A word adds `insertion_penalty + lm_scale * log probability` to a path's score, and
    a silence adds `silence_penalty`. `bigram_counts[v][w]` counts w after v in training. Unigrams
    are smoothed by adding one, and bigrams are interpolated with them by Witten-Bell.
    """

    loop: bool = True
    insertion_penalty: float = 0.0
    lm_scale: float = 1.0
    silence_penalty: float = 0.0
    language_model: Literal[LanguageModel, "ngrams"] = "none"
    bigram_counts: dict[str, dict[str, int]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    @abstractmethod
    def is_exact(self) -> bool:
        """Whether the unpruned Viterbi search decodes with it, and not the beam search."""

    @cached_property
    def _unigram_counts(self) -> Counter[str]:
        total: Counter[str] = Counter()
        for counts in self.bigram_counts.values():
            total.update(counts)
        return total

    @cached_property
    def _smoothed_total(self) -> int:
        return self._unigram_counts.total() + len(self._unigram_counts) + 1

    def back_off(self, previous: str) -> float:
        """Return the Witten-Bell back-off weight of a history, which is the unigram's share."""
        seen = self.bigram_counts.get(previous)
        return len(seen) / (len(seen) + sum(seen.values())) if seen else 1.0

    def log_probability(self, word: str, previous: str | None = None) -> float:
        """Return the natural log probability of a word after `previous`, or 0 without an LM."""
        if self.language_model == "none":
            return 0.0
        probability = (self._unigram_counts[word] + 1) / self._smoothed_total
        if self.language_model == "bigram" and previous in self.bigram_counts:
            seen, share = self.bigram_counts[previous], self.back_off(previous)
            probability = share * probability + (1 - share) * seen.get(word, 0) / sum(seen.values())
        return math.log(probability)

    def weight(self, words: Sequence[str]) -> float:
        """Return what the grammar adds to any path with these words, apart from its silences."""
        if self.loop and self.language_model == "bigram":
            total = sum(self.log_probability(word, previous) for previous, word in _bigrams(words))
        else:
            total = sum(self.log_probability(word) for word in words)
        return self.lm_scale * total + self.insertion_penalty * len(words)

    def validation_rules(self) -> Rules:
        weights = self.insertion_penalty, self.lm_scale
        yield all(abs(weight) < 1e30 for weight in weights), "a finite penalty and scale"
        yield self.silence_penalty < 1e30, "a finite silence penalty"
        counts = self.bigram_counts.values()
        yield all(0 < n < 1e18 for seen in counts for n in seen.values() or [0]), "positive counts"


@dataclass(frozen=True)
class Grammar(GrammarWeights):
    """A grammar for the unpruned search: one word or a word loop, with optional silence."""

    is_exact = True

    def graph(self, topology: Topology) -> TrellisGraph:
        """Compile the grammar over the topology's lexicon into a graph for the unpruned search."""
        topology = topology.recognizable
        builder = GraphBuilder(topology)
        if self.loop and self.language_model == "bigram":
            self._add_bigram_loop(builder, list(topology.lexicon))
            return builder.build()
        before = builder.add_optional_silence(0, self.silence_penalty)
        after = 0 if self.loop else builder.add_node()
        for word in topology.lexicon:
            builder.add_word(word, before, after, self.weight([word]))
        if not self.loop:
            builder.add_optional_silence(after, self.silence_penalty)
        return builder.build()

    def _add_bigram_loop(self, builder: GraphBuilder, words: list[str]) -> None:
        """Unseen bigrams share a back-off node, which never beats a seen bigram's direct arc."""
        after = {SENTENCE_BOUNDARY: 0} | {word: builder.add_node() for word in words}
        sources = [builder.add_optional_silence(n, self.silence_penalty) for n in after.values()]
        back_off = builder.add_node()
        before = {word: builder.add_node() for word in (*words, SENTENCE_BOUNDARY)}
        for previous, source in zip(after, sources, strict=True):
            builder.add_epsilon(source, back_off, self.lm_scale * math.log(self.back_off(previous)))
            for word in self.bigram_counts.get(previous, ()):
                if word in before:
                    weight = self.lm_scale * self.log_probability(word, previous)
                    builder.add_epsilon(source, before[word], weight)
        for word, target in before.items():
            builder.add_epsilon(back_off, target, self.lm_scale * self.log_probability(word))
        for word in words:
            builder.add_word(word, before[word], after[word], self.insertion_penalty)


def require_exact(grammar: GrammarWeights) -> Grammar:
    """Return the grammar if the unpruned search can use it, and raise for a decoding graph."""
    if not grammar.is_exact:
        raise ValueError(
            "this needs the exact search, and the language model is one for the beam search: "
            "choose lm=loop, unigram or bigram, without lm.text or lm.path, on a small vocabulary"
        )
    return cast(Grammar, grammar)


@uses("train_dev")
def make_grammar(
    features: Features,
    kind: Literal["auto", "isolated", "loop"] = "auto",
    language_model: LanguageModel = "none",
    insertion_penalty: float = 0.0,
    lm_scale: float = 1.0,
) -> Grammar:
    """Make an isolated-word or word-loop grammar, with an optional unigram or bigram LM.

    The counts come from the training transcripts. `auto` gives isolated words if each of those is
    one word.
    """
    if lm_scale < 0:
        raise ValueError(f"lm_scale must not be negative, but is {lm_scale}")
    transcripts = [features.utterances[index].words for index in features.indices("train")]
    bigram_counts: dict[str, dict[str, int]] = {}
    if language_model != "none":
        for (previous, word), count in Counter(chain(*map(_bigrams, transcripts))).items():
            bigram_counts.setdefault(previous, {})[word] = count
    loop = any(len(words) != 1 for words in transcripts) if kind == "auto" else kind == "loop"
    notes: list[str] = []
    if language_model == "none":
        notes += ignored_notes(make_grammar, "without a language model", lm_scale=lm_scale)
    if not loop:
        notes += ignored_notes(make_grammar, "for one word", insertion_penalty=insertion_penalty)
        if language_model == "bigram":
            notes.append("The bigram is used as a unigram, as each utterance is one word.")
    return Grammar(
        loop=loop,
        insertion_penalty=insertion_penalty,
        lm_scale=lm_scale,
        language_model=language_model,
        bigram_counts=bigram_counts,
        notes=tuple(notes),
    )
