"""Recognising a split, and counting its errors."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from ..corpora.dataset import Shard
from ..features.features import Features
from ..graph.decoding_graph import CompiledGrammar
from ..graph.grammar import Grammar
from ..graph.trellis_graph import Graph
from ..hmm.model import Model
from ..parallel import even_runs, map_shards
from ..search.trellis import Hypothesis, best_path, check_longest
from ..significance.errors import error_table, total_errors
from .recognizer import BeamRecognizer, Recognizer

_BATCH_FRAMES = 2048
_SEARCH_SHARE = 1 / 8
"""The beam search takes long and leaves large lattices, so its shards are small."""


def utterance_scores(
    model: Model,
    features: Features | Shard,
    indices: Sequence[int],
    states: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """Each utterance's (frames, states) log-likelihoods. Short ones are computed together."""
    waiting, bounds = [], [0]
    for position, index in enumerate(indices, start=1):
        waiting.append(features[index])
        bounds.append(bounds[-1] + len(waiting[-1]))
        if bounds[-1] >= _BATCH_FRAMES or position == len(indices):
            scores = model.emission.log_likelihoods(np.concatenate(waiting), states)
            yield from np.split(scores, bounds[1:-1])
            waiting, bounds = [], [0]


def words_of(hypothesis: Hypothesis | None) -> tuple[str, ...]:
    """An utterance that no path fits is recognised as nothing, so its words are deletions."""
    return hypothesis.words if hypothesis else ()


def recognise(
    model: Model, features: Features, grammar: Grammar, split: str = "test"
) -> list[tuple[str, ...]]:
    """The best word string of each utterance of a split."""
    if isinstance(grammar, CompiledGrammar):
        return recognise_with(BeamRecognizer(model, grammar), features, split)
    graph = grammar.graph(model.topology)
    check_longest(features, features.indices(split), graph)
    shards = features.shards(features.indices(split))
    return [*chain(*map_shards(_best_words, (model.bare, graph), shards))]


def _best_words(model: Model, graph: Graph, shard: Shard) -> list[tuple[str, ...]]:
    return [
        words_of(best_path(scores, graph, model.log_transitions))
        for scores in utterance_scores(model, shard, range(len(shard)), graph.states)
    ]


def speaker_shards(
    features: Features, split: str, share: float = _SEARCH_SHARE
) -> list[list[Shard]]:
    """Each speaker's utterances, in groups that hold about `share` of a training shard."""
    speakers = [
        features.shard(own) for own in features.by_speaker(features.indices(split)).values()
    ]
    sizes = [speaker.lengths.sum() for speaker in speakers]
    return [speakers[run] for run in even_runs(sizes, share * features.shard_rows)]


def recognise_with(
    recognizer: Recognizer, features: Features, split: str = "test"
) -> list[tuple[str, ...]]:
    """As `recognise`, by the recogniser's own search, one speaker at a time."""
    is_exact = not isinstance(recognizer, BeamRecognizer)
    if is_exact:
        check_longest(features, features.indices(split), recognizer.graph)
    shards = speaker_shards(features, split, 1 if is_exact else _SEARCH_SHARE)
    found = dict(chain(*map_shards(_speakers_words, (recognizer,), shards)))
    return [found[index] for index in features.indices(split)]


def _speakers_words(
    recognizer: Recognizer, speakers: Sequence[Shard]
) -> list[tuple[int, tuple[str, ...]]]:
    return [
        pair
        for own in speakers
        for pair in zip(own.indices.tolist(), recognizer.recognise(list(own)), strict=True)
    ]


def score_split(
    features: Features, hypotheses: Sequence[Sequence[str]], split: str = "test"
) -> pd.DataFrame:
    """The table of errors that reports read, with a row for each utterance of the split."""
    utterances = [features.utterances[index] for index in features.indices(split)]
    table = error_table([u.id for u in utterances], [u.words for u in utterances], hypotheses)
    table.insert(0, "corpus", features.corpus)
    table.insert(1, "condition", features.condition)
    table.insert(3, "speaker", [u.speaker for u in utterances])
    return table


def error_rate(features: Features, hypotheses: Sequence[Sequence[str]], split: str) -> float:
    """Errors in per cent of the split's words."""
    references = [features.utterances[index].words for index in features.indices(split)]
    return 100 * total_errors(references, hypotheses) / max(sum(map(len, references)), 1)


def decode(model: Model, features: Features, grammar: Grammar, split: str = "test") -> pd.DataFrame:
    """Recognise a split by Viterbi search, and count each utterance's errors."""
    return score_split(features, recognise(model, features, grammar, split), split)


def decode_with(recognizer: Recognizer, features: Features, split: str = "test") -> pd.DataFrame:
    """As `decode`, by the recogniser's own search."""
    return score_split(features, recognise_with(recognizer, features, split), split)


def decode_checkpoints(
    model: Model, features: Features, grammar: Grammar, split: str = "test", every: int = 1
) -> pd.DataFrame:
    """As `decode`, for `every` so many epochs that the last trainer kept, with a column `epoch`."""
    if not model.checkpoints:
        raise ValueError("the model has no checkpoints: train it with keep_checkpoints=true")
    if every < 1:
        raise ValueError(f"every must be at least 1, not {every}")
    tables = [
        decode(kept, features, grammar, split).assign(epoch=len(kept.epochs))
        for kept in model.checkpoints[every - 1 :: every] or model.checkpoints[-1:]
    ]
    return pd.concat(tables, ignore_index=True)
