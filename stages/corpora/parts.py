"""Divides a corpus into separate values, and puts together those that a stage reads.

As in Kaldi's data directories, the audio is apart from the text, and the test set from the others.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .corpus import Corpus, Recording, trains_on_isolated_words
from .dataset import Dataset
from .splits import AnyDataset, keep_splits

Part = Literal["train_dev", "test", "all"]


@dataclass(frozen=True, kw_only=True)
class Text(Dataset):
    """Transcripts with the lexicon: a dataset whose utterances have no samples or frames."""


def audio_of(corpus: Corpus, part: Part) -> Corpus:
    """Keep a part's recordings, without their transcripts and the lexicon."""
    recordings = tuple(recording.relabel(words=()) for recording in _recordings(corpus, part))
    isolated = trains_on_isolated_words(corpus.utterances)
    return Corpus(corpus.name, recordings, raw_format=corpus.raw_format, isolated_words=isolated)


def text_of(corpus: Corpus, part: Part) -> Text:
    """Keep a part's transcripts, and the lexicon.

    The reader's notes may be about the test set, so `train_dev` has only those on how it was made.
    """
    recordings = _recordings(corpus, part)
    notes = corpus.notes if part != "train_dev" else tuple(o.note for o in corpus.split_origins)
    empty = {"values": np.zeros(0, np.float32), "bounds": np.zeros(len(recordings) + 1, np.int64)}
    return Text.from_corpus(replace(corpus, recordings=recordings, notes=notes), rate=0, **empty)


def _recordings(corpus: Corpus, part: Part) -> tuple[Recording, ...]:
    """A dataset cannot be empty, so a part without recordings stands for the whole corpus."""
    is_test = part == "test"
    chosen = tuple(r for r in corpus.recordings if (r.utterance.split == "test") == is_test)
    return chosen if chosen and part != "all" else corpus.recordings


def assemble(parts: Mapping[str, AnyDataset], text: Text | None = None) -> AnyDataset:
    """Join the parts' samples or frames into one dataset, and add the transcripts and the lexicon.

    With `text`, the utterances come in its order, and copies follow the last that is not tested.
    """
    first, *others = parts.values()
    known = {utterance.id for utterance in first.utterances}
    places = [(first, index) for index in range(len(first))]
    places += [(p, i) for p in others for i, u in enumerate(p.utterances) if u.id not in known]
    order, notes = places, [note for part in parts.values() for note in part.notes]
    if text is not None:
        position = {utterance.id: index for index, utterance in enumerate(text.utterances)}
        last = max((i for i, u in enumerate(text.utterances) if u.split != "test"), default=0)
        order = sorted(places, key=lambda p: position.get(p[0].utterances[p[1]].id, last + 0.5))
    utterances = tuple(part.utterances[index] for part, index in order)
    result = first
    if utterances != first.utterances:
        result = first.with_arrays((part[index] for part, index in order), utterances=utterances)
    if text is None:
        return result.with_fields(notes=tuple(dict.fromkeys(notes)))
    words = {utterance.id: utterance.words for utterance in text.utterances}
    return result.with_fields(
        utterances=tuple(replace(u, words=words[u.copy_of or u.id]) for u in utterances),
        lexicon=text.lexicon,
        isolated_words=None,
        notes=tuple(dict.fromkeys((*text.notes, *notes))),
        split_origins=text.split_origins,
    )


def keep_test_set(dataset: AnyDataset) -> AnyDataset:
    """Keep only the test set."""
    return keep_splits(dataset, ["test"])
