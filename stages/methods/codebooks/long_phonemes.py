"""Long phonemes, which share the short ones' HMMs and differ in duration (Kurimo, section 4.1).

A lexicon writes a long phoneme twice, as Finnish spelling does.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from ...corpora.corpus import Lexicon
from ...corpora.splits import AnyDataset
from ...declarations import uses
from ...decoding.decode import score_split
from ...decoding.recognizer import Recognizer
from ...features.features import Features
from ...graph.grammar import Grammar
from ...hmm.model import Model
from ...search.align import Aligner
from ...significance.errors import error_table

LONG = ":"
"""The suffix of a long phoneme in references and hypotheses."""


def _with_lengths(units: Sequence[str]) -> tuple[str, ...]:
    return tuple(unit + LONG * (len([*run]) > 1) for unit, run in groupby(units))


def _shortened(units: Sequence[str]) -> tuple[str, ...]:
    return tuple(unit for unit, _ in groupby(units))


@uses("each", audio=False)
def merge_doubled_phonemes(dataset: AnyDataset) -> AnyDataset:
    """Write each long phoneme of the lexicon once, so that it takes one pass through its HMM."""
    lexicon = {w: tuple(dict.fromkeys(map(_shortened, v))) for w, v in dataset.lexicon.items()}
    return dataset.with_fields(lexicon=lexicon)


def _readings(words: Sequence[str], phonemes: tuple, lexicon: Lexicon) -> Iterator[tuple[str, ...]]:
    """The pronunciations of these words, with lengths, that have just these phonemes."""
    pending: list[tuple[int, tuple[str, ...]]] = [(0, ())]
    while pending:
        done, read = pending.pop()
        if done == len(words):
            yield from [read] * (len(read) == len(phonemes))
            continue
        for units in reversed(lexicon[words[done]]):
            short = _shortened(units)
            if phonemes[len(read) : len(read) + len(short)] == short:
                pending.append((done + 1, read + _with_lengths(units)))


def duration_threshold(durations: Sequence[int], is_long: Sequence[bool]) -> float:
    """Return the frames above which a phoneme is best called long; infinite if it never is.

    Of the thresholds with the fewest errors on these examples, it is the middle one.
    """
    frames, long = np.array(durations), np.array(is_long)
    if long.all() or not long.any():
        return 0.0 if long.all() else np.inf
    thresholds = np.arange(frames.max() + 1) + 0.5
    errors = ((frames > thresholds[:, None]) != long).sum(axis=1)
    best = thresholds[errors == errors.min()]
    return np.inf if best[-1] > frames.max() else float(best[len(best) // 2])


def decode_with_lengths(
    model: Model, features: Features, grammar: Grammar, words: Features, split: str = "test"
) -> pd.DataFrame:
    """Recognise phonemes, and call one long if it lasts longer than its threshold.

    The thresholds come from a forced alignment of the training set. `words` is the same speech with
    word transcripts, and a lexicon that still doubles the long phonemes. The table has the split
    twice: the column `lengths` says whether errors of length are `counted` or `ignored`.
    """
    spoken = {utterance.id: utterance.words for utterance in words.utterances}

    def reference(index: int) -> tuple[str, ...]:
        utterance = features.utterances[index]
        readings = _readings(spoken.get(utterance.id, ()), utterance.words, words.lexicon)
        if (reading := next(readings, None)) is None:
            raise ValueError(f"the phonemes of {utterance.id} are no pronunciation of its words")
        return reading

    examples: dict[str, list[tuple[int, bool]]] = defaultdict(list)
    align = Aligner(model.topology, beams=None)
    for index in features.indices("train"):
        phonemes = features.utterances[index].words
        if path := align(model, features[index], phonemes):
            spans = zip(phonemes, reference(index), path.word_spans.tolist(), strict=True)
            for phoneme, marked, (start, end) in spans:
                examples[phoneme].append((end - start, marked != phoneme))
    limits = {p: duration_threshold(*zip(*each, strict=True)) for p, each in examples.items()}

    indices, recognizer = features.indices(split), Recognizer(model, grammar)
    paths = [recognizer.search(features[index]) for index in indices]
    found = [[*zip(path.words, path.spans, strict=True)] if path else [] for path in paths]
    plain = score_split(features, [[phoneme for phoneme, _ in each] for each in found], split)
    hypotheses = [
        [p + LONG * (end - start > limits.get(p, np.inf)) for p, (start, end) in each]
        for each in found
    ]
    counted = error_table(plain["id"], map(reference, indices), hypotheses)
    tables = plain.assign(**counted, lengths="counted"), plain.assign(lengths="ignored")
    return pd.concat(tables, ignore_index=True)
