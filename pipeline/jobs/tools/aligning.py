"""The forced aligner of `hmmlab align` and of the Python API."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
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
from ....stages.corpora.texts.text import read_text
from ....stages.decoding.decoders import GrammarSearch
from ....stages.decoding.fmllr import FmllrSearch
from ....stages.decoding.recognizer import Recognizer
from ....stages.features.vad import require_signal
from ....stages.graph.decoding_graph import DecodingGraph
from ....stages.graph.dictionary import Dictionary
from ....stages.lm.lexicon_lookup import Pronounced
from ...messages import say_each
from .recognition import load_recognizer
from .transcript_lookup import TranscriptLookup, oov_warning

File = str | os.PathLike[str]
Audio = File | np.ndarray
Text = str | Sequence[str] | os.PathLike[str]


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

        A string is the text itself, and a `Path` is a file of plain text.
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
        found = self._look_up([_words(text) for _, text in pairs])
        read = [self._signal(audio, rate) for audio, _ in pairs]
        results = self._aligner.align_audio([r[:2] for r in read], found.transcripts, found.lexicon)
        return [
            result and self._with_warnings(result, found, notes)
            for result, (*_, notes) in zip(results, read, strict=True)
        ]

    def align_corpus(
        self,
        recordings: Sequence[Recording],
        raw_format: RawFormat | None = None,
        verbose: bool = False,
    ) -> Iterator[AlignedRecording]:
        """Align a corpus's recordings by speaker, and yield each one's result or failure.

        If `verbose`, OOV words and defects of the audio are also printed, as by `hmmlab align`.
        """
        found = self._look_up(recording.utterance.words for recording in recordings)
        if verbose:
            self._look_up.report(found)
        pairs = zip(recordings, found.transcripts, strict=True)
        shown = [recording.relabel(words=words) for recording, words in pairs]
        results = (
            replace(r, timing=r.timing and self._with_warnings(r.timing, found, r.notes))
            for r in align_corpus(shown, self._aligner, found.lexicon, raw_format)
        )
        return _with_notes(results) if verbose else results

    def _with_warnings(
        self, result: WordAlignment, found: Pronounced, notes: Sequence[str]
    ) -> WordAlignment:
        """Add the warnings on the audio, the lexicon and OOV words to those on mismatches."""
        warnings = [*result.warnings, *notes, *self._look_up.warnings]
        if unknown := sorted({word.word for word in result.transcript}.intersection(found.unknown)):
            warnings.append(oov_warning(unknown, "ForcedAligner's lexicon= or espeak="))
        return replace(result, warnings=tuple(warnings))

    def _signal(self, audio: Audio, rate: int | None) -> tuple[np.ndarray, float, Sequence[str]]:
        """The samples, their rate, and a file's defects."""
        if isinstance(audio, str | os.PathLike):
            return read_signal(Path(audio), self._model_rate)
        if rate is None:
            raise ValueError("an array of samples needs its sample rate, as rate=")
        check_rate(rate)
        require_signal(samples := _mono_samples(np.asarray(audio)), rate)
        return samples, rate, ()


def _words(text: Text) -> Sequence[str]:
    if isinstance(text, os.PathLike):
        if (path := Path(text)).suffix.lower() not in (".txt", ".lab"):
            raise ValueError(f"{path}: give a .txt or .lab file, or the text itself")
        text = read_text(path)
    return text.split() if isinstance(text, str) else text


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
