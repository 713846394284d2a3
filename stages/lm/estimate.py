"""The language model of an experiment: read from an ARPA file, or estimated from text."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..corpora.texts.lexicon import is_grapheme_lexicon
from ..corpora.texts.lm_text import Ids, Style, read_sentences, unknown_notes
from ..corpora.texts.prose import read_prose
from ..corpora.texts.remarks import Parentheses, is_remark
from ..declarations import uses
from ..features.features import Features
from ..hmm.topology import MAX_LEXICON_WORDS
from ..ignored import ignored_notes
from .arpa import read_arpa
from .kneser_ney import kneser_ney, top_words
from .ngrams import SPECIAL_WORDS, START, Ngrams, from_rows

_LARGE_TEXT, _LARGE_TEXT_COUNTS = 200_000, (3, 4)
"""From this many sentences on, rare n-grams are dropped, or the HCLG would take gigabytes."""


@uses("train_dev")
def load_or_estimate_lm(
    features: Features,
    order: int = 3,
    text: Path | Sequence[Path] | None = None,
    path: Path | None = None,
    corpus_text: Sequence[Path] = (),
    max_words: int = 30_000,
    min_counts: Sequence[int] | None = None,
    encoding: str | None = None,
    style: Style = "auto",
    ids: Ids = "auto",
    parentheses: Parentheses = "auto",
) -> Ngrams:
    """Read the ARPA language model at `path`, or estimate a Kneser-Ney n-gram LM from text.

    The n-grams come from the training transcripts and the `text`, or without one the `corpus_text`.
    The vocabulary is their `max_words` most frequent words that the lexicon has. At `order` 0 all
    words are equally likely. `style`, `ids` and `parentheses` say how to read the `text`.
    """
    ignored = partial(ignored_notes, load_or_estimate_lm)
    layout = {"style": style, "ids": ids, "parentheses": parentheses}
    if path is not None:
        if text:
            raise ValueError("give a language model's file or text to estimate one from, not both")
        model = read_arpa(path, encoding)
        notes = ignored("beside a path", max_words=max_words, min_counts=min_counts, **layout)
        return replace(model, notes=(*model.notes, *notes))
    transcripts = [
        " ".join(features.utterances[index].words) for index in features.indices("train")
    ]
    # A grapheme lexicon can spell any word. It lists the test set's, which must not leak in.
    graphemic = is_grapheme_lexicon(features.lexicon)
    known = set(top_words(transcripts) if graphemic or not features.lexicon else features.lexicon)
    files = [text] if isinstance(text, Path) else text or corpus_text
    if text:
        extra = read_sentences(files, style, encoding, ids, known, parentheses=parentheses)
        lacking = () if graphemic else unknown_notes(extra.sentences, known)
        extra = replace(extra, notes=(*extra.notes, *lacking))
    else:
        extra = read_prose(files, known, encoding)
    sentences = [*transcripts, *extra.sentences]
    words = top_words(sentences, max_words, None if graphemic else known)
    if graphemic:
        words = [word for word in words if not is_remark(word)]
    notes = () if files else ignored("without a text or path", encoding=encoding)
    notes += () if text else ignored("without a text", **layout)
    if len(known) <= MAX_LEXICON_WORDS and not graphemic:
        words = sorted(known)
        if max_words < len(words):
            notes += ignored("for a small lexicon, which is kept whole", max_words=max_words)
    if order < 2:
        notes += ignored("below order 2", min_counts=min_counts)
    if order == 0:
        note = "With lm=loop, the text gives only the vocabulary; lm=trigram also learns from it."
        return replace(_uniform(words), notes=(note, *notes) if text else notes)
    if min_counts is None:
        min_counts = _LARGE_TEXT_COUNTS if len(sentences) >= _LARGE_TEXT else ()
    model = kneser_ney(sentences, order, words, min_counts)
    return replace(model, notes=(*extra.notes, *model.notes, *notes))


def _uniform(words: Sequence[str]) -> Ngrams:
    """A word loop, in which no word costs anything."""
    names = (*SPECIAL_WORDS, *(word for word in words if word not in SPECIAL_WORDS))
    weights = np.array([-np.inf if name == START else 0.0 for name in names])
    return from_rows(names, [np.arange(len(names))[:, None]], [weights], [np.zeros(len(names))])
