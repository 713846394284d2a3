"""Decodes a split, and counts its errors."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise

import numpy as np
import pandas as pd

from ..corpora.dataset import Dataset, Shard
from ..declarations import uses
from ..features.features import Features
from ..graph.grammar import GrammarWeights
from ..hmm.model import Model
from ..hmm.scoring import scored_batches
from ..search.trellis import Hypothesis, check_longest
from ..significance.errors import error_table, total_errors
from .decoders import batch_decoder
from .lattices import SpeakerShard, SplitLattices, map_speakers, rescore
from .recognizer import Recognizer, as_recognizer


@uses("split")
def decode(
    model: Model | Recognizer,
    features: Features,
    grammar: GrammarWeights | None = None,
    split: str = "test",
    lattices: SplitLattices | None = None,
    every: int | None = None,
) -> pd.DataFrame:
    """Decode a split, as decode.sh or HVite does, and count errors for the word error rate (WER).

    It takes a recogniser, or a model and a grammar. The table has a row for each utterance. With
    the split's `lattices`, from `generate_lattices`, the first pass is skipped and they are
    rescored. With `every`, the model's checkpoints are decoded in its place, at intervals of so
    many epochs, and the table has a column `epoch`.
    """
    if every is None:
        return score_split(features, recognize(model, features, grammar, split, lattices), split)
    if not (checkpoints := getattr(model, "checkpoints", ())):
        raise ValueError("the model has no checkpoints: train it with keep_checkpoints=true")
    if every < 1:
        raise ValueError(f"every must be at least 1, not {every}")
    tables = [
        decode(checkpoint, features, grammar, split, lattices).assign(epoch=len(checkpoint.epochs))
        for checkpoint in checkpoints[every - 1 :: every] or checkpoints[-1:]
    ]
    return pd.concat(tables, ignore_index=True)


@uses("split")
def decode_with_weights(
    model: Recognizer,
    features: Features,
    lattices: SplitLattices,
    weights: Sequence[Sequence[float]],
    split: str = "test",
) -> pd.DataFrame:
    """Rescore a split's lattices once, and count the errors under each LM scale and penalty.

    The table repeats the split for each pair of `weights`, with the columns `lm_scale` and
    `penalty`. A claim takes the repeats for training runs.
    """
    if lattices.split != split:
        raise ValueError(f"the lattices are of the split '{lattices.split}', not of '{split}'")
    if not weights or any(len(pair) != 2 for pair in weights):
        raise ValueError("weights must be a list of pairs: an LM scale and an insertion penalty")
    archive, indices, tables = rescore(model, features, lattices), features.indices(split), []
    for scale, penalty in weights:
        words = [model.words_of(archive.get(index), (scale, penalty)) for index in indices]
        tables.append(score_split(features, words, split).assign(lm_scale=scale, penalty=penalty))
    return pd.concat(tables, ignore_index=True)


def recognize(
    model: Model | Recognizer,
    features: Features,
    grammar: GrammarWeights | None = None,
    split: str = "test",
    lattices: SplitLattices | None = None,
) -> list[tuple[str, ...]]:
    """The words that `decode` finds in each utterance of a split."""
    recognizer = as_recognizer(model, grammar, rescoring=bool(lattices))
    if graph := getattr(recognizer.decoder, "graph", None):
        check_longest(features, features.indices(split), graph)
    results = map_speakers(_words, recognizer, features, split, lattices)
    words = dict(pair for result in results for pair in zip(*result, strict=True))
    return [words[index] for index in features.indices(split)]


def _words(recognizer: Recognizer, shard: SpeakerShard) -> list[list[tuple[str, ...]]]:
    if batch_decoder(recognizer.decoder):  # it adapts to no one, so speakers can share a batch
        words = iter(recognizer.recognize([*chain(*shard.speakers)]))
        return [[*islice(words, len(speaker))] for speaker in shard.speakers]
    if shard.lattices is None:
        return [recognizer.recognize(utterances) for utterances, _ in shard]
    return [[*map(recognizer.words_of, recognizer.lattices(*speaker))] for speaker in shard]


def score_split(
    features: Dataset, hypotheses: Sequence[Sequence[str]], split: str = "test"
) -> pd.DataFrame:
    """Score hypotheses against a split's transcripts: the table of errors that reports read."""
    utterances = [features.utterances[index] for index in features.indices(split)]
    table = error_table([u.id for u in utterances], [u.words for u in utterances], hypotheses)
    table.insert(0, "corpus", features.corpus)
    table.insert(1, "condition", features.condition)
    table.insert(3, "speaker", [u.speaker for u in utterances])
    return table


def error_rate(features: Features, hypotheses: Sequence[Sequence[str]], split: str) -> float:
    """The WER of hypotheses for a split, in per cent."""
    references = [features.utterances[index].words for index in features.indices(split)]
    return 100 * total_errors(references, hypotheses) / max(sum(map(len, references)), 1)


def words_of(hypothesis: Hypothesis | None) -> tuple[str, ...]:
    """A path's words. An utterance that no path fits has none, so its words are deletions."""
    return hypothesis.words if hypothesis else ()


def utterance_scores(
    model: Model,
    features: Features | Shard,
    indices: Sequence[int],
    states: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """Each utterance's (frames, states) log-likelihoods. A framewise model gets them in batches."""
    for scores, bounds in scored_batches(model.emission, (features[i] for i in indices), states):
        yield from (scores[start:end] for start, end in pairwise(bounds.tolist()))
