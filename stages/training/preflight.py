"""Checks a corpus for what would stop the baseline's training or decoding, or be skipped."""

from dataclasses import replace

from ..corpora.corpus import Corpus, Recording
from ..corpora.errors import CorpusErrors, collect_errors, first_few
from ..corpora.layouts.files import header_of
from ..corpora.media.audio import media_name, read_waveform
from ..corpora.parts import text_of
from ..corpora.splits import require_test_set
from ..graph.grammar import Grammar
from ..graph.training_graphs import compile_training_graph, min_frames
from ..hmm.topology import make_topology
from ..search.trellis import check_trellis_size

_WINDOW_SECONDS, _SHIFT_SECONDS = 0.025, 0.01
_MAX_UNCHECKED_FRAMES = 1000
"""So few frames cannot overflow the trellis of any transcript that they are enough for."""


def check_trainable(corpus: Corpus) -> Corpus:
    """Check that the baseline can train on and decode a corpus that has its splits.

    Returns the corpus with further notes, or raises `CorpusErrors`.
    """
    notes, errors, short = list(corpus.notes), list[str](), []
    try:
        require_test_set(corpus)
    except ValueError as error:
        notes.append(f"A run would stop: {error}.")
    try:
        topology = make_topology(text_of(corpus, "all"))
    except ValueError as error:
        return replace(corpus, notes=(*corpus.notes, f"A run would stop: {error}."))
    decoding_graph = Grammar().graph(topology)
    for recording in corpus.recordings:
        frames = _count_frames(corpus, recording)
        utterance, graphs = recording.utterance, [decoding_graph]
        if utterance.split == "train":
            if frames < min_frames(topology, utterance.words):
                short.append(utterance.id)
            large = frames > _MAX_UNCHECKED_FRAMES
            graphs = [compile_training_graph(topology, utterance.words)] if large else []
        with collect_errors(errors, media_name(recording.audio)):
            for graph in graphs:
                check_trellis_size(frames, graph, utterance.id)
    if errors:
        raise CorpusErrors(errors)
    if short:
        notes.append(f"Training leaves out what is too short for its words: {first_few(short)}.")
    return replace(corpus, notes=tuple(notes))


def _count_frames(corpus: Corpus, recording: Recording) -> int:
    source, end = recording.source(corpus.raw_format), recording.end
    if end is None and (header := header_of(*source[:2])):
        end = header.seconds
    if end is None:
        samples, rate, _ = read_waveform(*source)
        end = len(samples) / rate
    seconds = end - (recording.start or 0) - _WINDOW_SECONDS
    return max(int(seconds // _SHIFT_SECONDS) + 1, 0)
