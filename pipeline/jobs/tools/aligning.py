"""The forced aligner of `hmmlab align` and of the Python API."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from copy import deepcopy
from pathlib import Path

import numpy as np

from ....stages.alignment.aligner_model import AlignerSearch
from ....stages.alignment.recordings import align_corpus, read_signal
from ....stages.alignment.results import AlignedRecording as AlignedRecording
from ....stages.alignment.results import WordAlignment
from ....stages.alignment.word_alignment import WordAligner
from ....stages.corpora.corpus import Lexicon, RawFormat, Recording
from ....stages.corpora.media.audio import check_rate
from ....stages.corpora.texts.lexicon import read_lexicon
from ....stages.decoding.decoders import GrammarSearch
from ....stages.decoding.fmllr import FmllrSearch
from ....stages.decoding.recognizer import Recognizer
from ....stages.features.vad import require_signal
from ....stages.graph.decoding_graph import DecodingGraph
from ....stages.graph.dictionary import Dictionary
from ...messages import say_each
from .recognition import load_recognizer
from .transcript_lookup import TranscriptLookup

File = str | os.PathLike[str]
Audio = File | np.ndarray
Text = str | Sequence[str]


class ForcedAligner:
    """A loaded model that finds the times of words, for any number of calls.

    `model` is a model file, a run's folder with one model, or a recogniser. `lexicon`, a file or a
    dictionary, adds pronunciations, and the eSpeak voice `espeak` guesses the remaining ones.
    `trust` is as in `load_recognizer`.
    """

    def __init__(
        self,
        model: File | Recognizer,
        lexicon: File | Lexicon | None = None,
        espeak: str | None = None,
        trust: Collection[str] = (),
    ) -> None:
        if not isinstance(model, Recognizer):
            model = _without_graph(load_recognizer(Path(model), trust))
        extra = read_lexicon(Path(lexicon)) if isinstance(lexicon, str | os.PathLike) else lexicon
        self._aligner = WordAligner(model, {})
        self._model_rate = self._aligner.front_end.sample_rate
        self._look_up = TranscriptLookup(model, extra, espeak)

    def align(self, audio: Audio, text: Text, rate: int | None = None) -> WordAlignment:
        """Align an audio file, or an array of samples at `rate`, to its text.

        Raises a ValueError if the audio is unusable, or if none of the text can be placed in it.
        """
        (alignment,) = self.align_speaker([(audio, text)], rate)
        if alignment is None:
            raise ValueError("the words cannot be fitted to the audio")
        return alignment

    def align_speaker(
        self, utterances: Iterable[tuple[Audio, Text]], rate: int | None = None
    ) -> list[WordAlignment | None]:
        """Align one speaker's (audio, text) pairs, and adapt the model to them all.

        An utterance none of whose text can be placed gives None.
        """
        if not (pairs := list(utterances)):
            return []
        signals = [self._signal(audio, rate) for audio, _ in pairs]
        found = self._look_up(text.split() if isinstance(text, str) else text for _, text in pairs)
        return self._aligner.align_audio(signals, found.transcripts, found.lexicon)

    def align_corpus(
        self, recordings: Sequence[Recording], raw_format: RawFormat | None = None
    ) -> Iterator[AlignedRecording]:
        """Align a corpus's recordings by speaker, and yield each one's result or failure."""
        found = self._look_up(recording.utterance.words for recording in recordings)
        pairs = zip(recordings, found.transcripts, strict=True)
        shown = [recording.relabel(words=words) for recording, words in pairs]
        return _with_notes(align_corpus(shown, self._aligner, found.lexicon, raw_format))

    def _signal(self, audio: Audio, rate: int | None) -> tuple[np.ndarray, float]:
        if isinstance(audio, str | os.PathLike):
            samples, file_rate, notes = read_signal(Path(audio), self._model_rate)
            say_each("warning", notes)
            return samples, file_rate
        if rate is None:
            raise ValueError("an array of samples needs its sample rate, as rate=")
        check_rate(rate)
        require_signal(samples := _mono_samples(np.asarray(audio)), rate)
        return samples, rate


def _without_graph(recognizer: Recognizer) -> Recognizer:
    """Drop HCLG, which aligning does not use and which is most of a large model's memory."""
    grammar, search = recognizer.grammar, recognizer.first_pass
    if not isinstance(grammar, DecodingGraph) or type(search) not in (GrammarSearch, FmllrSearch):
        return recognizer
    kept = Recognizer(recognizer.model, Dictionary(dictionary=grammar.dictionary))
    if isinstance(search, FmllrSearch):
        kept = Recognizer(search.sat_model, kept.grammar, first_pass=AlignerSearch(search.si_model))
    return deepcopy(kept)  # a loaded model's arrays are views of its whole file


def _mono_samples(array: np.ndarray) -> np.ndarray:
    """Float32 samples with full scale at 1. Of two axes, the shorter is the channels."""
    if array.dtype.kind not in "fi" or array.ndim not in (1, 2) or not array.size:
        raise ValueError(f"an array of {array.dtype} in the shape {array.shape} is not audio")
    samples = array.astype(np.float32, copy=False)
    if array.ndim == 2:
        samples = samples.mean(axis=int(np.argmin(array.shape)))
    if not np.isfinite(peak := max(samples.max(), -samples.min())):
        raise ValueError("the audio has samples that are not finite")
    if array.dtype.kind == "i" or peak >= 64:  # also 16-bit values that were cast to float
        samples = samples / np.float32(2**15 if peak <= 2**15 else 2**31)
    return samples


def align_recordings(
    recordings: Sequence[Recording],
    recognizer: Recognizer,
    lexicon: Lexicon,
    raw_format: RawFormat | None = None,
) -> Iterator[AlignedRecording]:
    """Align recordings whose words are already those of `lexicon`, like `align_corpus`."""
    aligner = WordAligner(recognizer, lexicon)
    return _with_notes(align_corpus(recordings, aligner, lexicon, raw_format))


def _with_notes(results: Iterable[AlignedRecording]) -> Iterator[AlignedRecording]:
    """Warn once of each defect of an audio file."""
    said: set[str] = set()
    for result in results:
        say_each("warning", (note for note in result.notes if note not in said))
        said.update(result.notes)
        yield result
