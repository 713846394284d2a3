"""What in a corpus would stop the baseline's training or search, or be left out of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..corpora.corpus import Corpus
from ..corpora.dataset import Dataset
from ..corpora.errors import CorpusErrors, first_few
from ..corpora.layouts.files import header_of
from ..corpora.media.audio import media_name, read_waveform
from ..corpora.splits import require_test_set
from ..graph.grammar import Grammar
from ..graph.training_graphs import compile_training_graph, min_frames
from ..hmm.topology import make_topology
from ..search.trellis import check_trellis_size

_WINDOW_SECONDS, _SHIFT_SECONDS = 0.025, 0.01
_SURELY_SMALL = 1000
"""Frames that fit any transcript which they are enough to say."""


def check_trainable(corpus: Corpus) -> Corpus:
    """A corpus that has its splits, with further notes. Raises `Faults`."""
    utterances = tuple(recording.utterance for recording in corpus.recordings)
    empty = np.zeros(0)
    dataset = Dataset(
        corpus=corpus.name,
        utterances=utterances,
        values=empty,
        bounds=empty,
        rate=1 / _SHIFT_SECONDS,
        lexicon=corpus.lexicon,
    )
    notes, faults, short = list(corpus.notes), [], []
    try:
        require_test_set(corpus)
    except ValueError as error:
        notes.append(f"A run would stop: {error}.")
    try:
        topology = make_topology(dataset)
    except ValueError as error:
        return replace(corpus, notes=(*corpus.notes, f"A run would stop: {error}."))
    search = Grammar().graph(topology)
    for recording, frames in zip(corpus.recordings, _frame_counts(corpus), strict=True):
        utterance, graphs = recording.utterance, [search]
        if utterance.split == "train":
            if frames < min_frames(topology, utterance.words):
                short.append(utterance.id)
            large = frames > _SURELY_SMALL
            graphs = [compile_training_graph(topology, utterance.words)] if large else []
        try:
            for graph in graphs:
                check_trellis_size(frames, graph, utterance.id)
        except ValueError as error:
            faults.append(f"{media_name(recording.audio)}: {error}")
    if faults:
        raise CorpusErrors(faults)
    if short:
        notes.append(f"Training leaves out what is too short for its words: {first_few(short)}.")
    return replace(corpus, notes=tuple(notes))


def _frame_counts(corpus: Corpus) -> Sequence[int]:
    counts = []
    for recording in corpus.recordings:
        source, end = recording.source(corpus.raw_format), recording.end
        if end is None and (header := header_of(*source[:2])):
            end = header.seconds
        if end is None:
            samples, rate, _ = read_waveform(*source)
            end = len(samples) / rate
        seconds = end - (recording.start or 0) - _WINDOW_SECONDS
        counts.append(max(int(seconds // _SHIFT_SECONDS) + 1, 0))
    return counts
