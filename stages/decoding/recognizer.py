"""A trained model with its grammar, a first pass and rescorers: all that recognition needs."""

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from ..corpora.media.audio import resample
from ..features.speech_detection import nonspeech_spans
from ..features.vad import NoSignalError, normalize_recording, segment_recording
from ..graph.grammar import GrammarWeights
from ..hmm.emission import Occupancy
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..reprs import ShortRepr
from ..search.align import AlignedPath, Aligner
from ..search.lattice import Lattice
from ..search.trellis import Hypothesis
from ..validation import Rules
from .decoders import GrammarSearch, ViterbiDecoder, batch_decoder, require_hclg
from .protocols import FirstPass, LatticeDecoder, PathDecoder, Rescorer, SpeakerLattices
from .rescoring import AcousticRescorer


@dataclass(frozen=True)
class TimedWord:
    """A word or phone, with its start and end in seconds."""

    word: str
    start: float
    end: float


class NoSpeechWarning(UserWarning):
    """A recogniser found `words` words in a stretch, from `start` to `end`, that is not speech."""

    def __init__(self, start: float, end: float, words: int) -> None:
        super().__init__(start, end, words)
        self.start, self.end, self.words = start, end, words

    def __str__(self) -> str:
        found = f"{self.words} words were" if self.words > 1 else "a word was"
        place = f"from {self.start:.2f} to {self.end:.2f} s"
        return f"there seems to be no speech {place}, where {found} recognised"


@dataclass(frozen=True)
class Recognizer(ShortRepr):
    """A first pass and a list of rescorers, over a model and a grammar. `models/` holds these.

    `lattice_weights` are the LM scale and the insertion penalty that pick a lattice's best path,
    if they differ from the grammar's, with which the first pass searches.
    """

    model: Model
    grammar: GrammarWeights
    _: KW_ONLY
    first_pass: FirstPass = field(default_factory=GrammarSearch)
    rescorers: tuple[Rescorer, ...] = ()
    lattice_weights: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.makes_lattices and self.rescorers:
            raise ValueError("rescorers need lattices, from a beam search over make_hclg's graph")

    @cached_property
    def decoder(self) -> PathDecoder | LatticeDecoder:
        """The first pass's search."""
        return self.first_pass.decoder(self.model, self.grammar)

    @property
    def makes_lattices(self) -> bool:
        """Whether the first pass gives lattices, and not only best paths."""
        return hasattr(self.decoder, "lattices")

    @property
    def si_model(self) -> Model:
        """The speaker-independent model, for a speaker of whom nothing is known."""
        return getattr(self.first_pass, "si_model", self.model)

    @cached_property
    def full_topology(self) -> Topology:
        """The model's topology, with every word that the grammar's lexicon can pronounce."""
        topology = self.model.topology
        return replace(topology, lexicon=getattr(self.grammar, "lexicon", topology.lexicon))

    def with_notes(self, *notes: str) -> Self:
        """A copy with more notes for the report."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def adapt(
        self, utterances: Sequence[np.ndarray], occupancies: Sequence[Occupancy | None]
    ) -> tuple[Model, Sequence[np.ndarray]]:
        """The model and frames for one speaker, adapted by an alignment if the first pass can."""
        adapt = getattr(self.decoder, "adapt", None)
        return adapt(utterances, occupancies) if adapt else (self.model, utterances)

    def recognize(self, utterances: Sequence[np.ndarray]) -> list[tuple[str, ...]]:
        """The words in each of one speaker's utterances; none where no path fits."""
        if self.makes_lattices:
            return [self.words_of(lattice) for lattice in self.lattices(utterances)]
        if viterbi := batch_decoder(self.decoder):
            return viterbi.recognize(utterances)
        return [path.words if (path := self.search(frames)) else () for frames in utterances]

    def first_pass_lattices(self, utterances: Sequence[np.ndarray]) -> SpeakerLattices:
        """One speaker's lattices before any rescoring."""
        return self._lattice_decoder.lattices(utterances)

    def lattices(
        self, utterances: Sequence[np.ndarray], first_pass: SpeakerLattices | None = None
    ) -> Sequence[Lattice | None]:
        """One speaker's lattices after all rescorers. A `first_pass` result spares the search."""
        first_pass = first_pass or self.first_pass_lattices(utterances)
        lattices: Sequence[Lattice | None] = first_pass.lattices
        frames = self._lattice_decoder.rescoring_frames(utterances, first_pass.transform)
        for rescorer in self.rescorers:
            if frames is not None:
                lattices = rescorer.rescore(self.model, self.grammar, frames, lattices)
        return lattices

    def words_of(
        self, lattice: Lattice | None, weights: tuple[float, float] | None = None
    ) -> tuple[str, ...]:
        """The words on a lattice's best path. `weights` are another LM scale and penalty."""
        if lattice is None:
            return ()
        hclg = require_hclg(self.grammar)
        weights = weights or self.lattice_weights or (hclg.lm_scale, hclg.insertion_penalty)
        numbers = lattice.words(lattice.best_path(lattice.weights(*weights)))
        words = (hclg.words[number] for number in numbers.tolist())
        return tuple(word for word in words if word not in self.model.topology.fillers)

    def search(self, frames: np.ndarray) -> Hypothesis | None:
        """One utterance's best path, with its words' frames; None if no path fits."""
        if not self.makes_lattices:
            decoder = cast(PathDecoder, self.decoder)
            return decoder.best_path(decoder.scores(frames))
        ((words, path),) = self._aligned_words([frames])
        if path is None:
            return None
        exits = np.isin(np.arange(len(frames)), path.starts - 1)
        spans = tuple(map(tuple, path.word_spans.tolist()))
        return Hypothesis(words, spans, path.occupancy.states, exits, path.score)

    def transcribe_frames(self, frames: np.ndarray, frame_rate: float) -> list[TimedWord]:
        """The words in one utterance's features, with their times."""
        return [
            TimedWord(word, start / frame_rate, end / frame_rate)
            for word, (start, end) in self._word_spans(frames)
        ]

    def transcribe(self, samples: np.ndarray, rate: float, fit: bool = True) -> list[TimedWord]:
        """The words in a recording, with their times.

        The samples are mono, at any rate, with full scale at 1. With `fit`, their level and pauses
        are normalised to suit the model, and a beam search takes them sentence by sentence. Words
        in a stretch without speech give a `NoSpeechWarning`.
        """
        words = self._timed_words(samples, rate, fit)
        middles = [(word.start + word.end) / 2 for word in words]
        for start, end in nonspeech_spans(samples, rate).tolist() if words else ():
            if count := sum(start <= middle <= end for middle in middles):
                warnings.warn(NoSpeechWarning(start, end, count), stacklevel=2)
        return words

    def _timed_words(self, samples: np.ndarray, rate: float, fit: bool) -> list[TimedWord]:
        front_end = self.model.front_end
        if front_end is None:
            raise ValueError("this model's features cannot be made from audio alone")
        if not fit:
            frames = front_end(resample(samples, rate, front_end.sample_rate))
            return self.transcribe_frames(frames, front_end.frame_rate)
        if self.makes_lattices:
            segments = segment_recording(samples, rate, front_end)
            aligned = self._aligned_words([segment.frames for segment in segments])
            spans = [[*zip(w, p.word_spans if p else (), strict=True)] for w, p in aligned]
        else:
            segments = [normalize_recording(samples, rate, front_end, self._best_path_scores)]
            spans = [self._word_spans(segments[0].frames)]
        return [
            TimedWord(word, *segment.span(*segment.trimmed(start, end)))
            for segment, words in zip(segments, spans, strict=True)
            for word, (start, end) in words
            if not self.grammar.loop or segment.has_speech(start, end)
        ]

    @property
    def _lattice_decoder(self) -> LatticeDecoder:
        require_hclg(self.grammar)
        return cast(LatticeDecoder, self.decoder)

    def _word_spans(self, frames: np.ndarray) -> list[tuple[str, tuple[int, int]]]:
        if (path := self.search(frames)) is None:
            raise NoSignalError(f"no word of the model fits {len(frames)} frames")
        return list(zip(path.words, path.spans, strict=True))

    def _aligned_words(
        self, utterances: Sequence[np.ndarray]
    ) -> list[tuple[tuple[str, ...], AlignedPath | None]]:
        """A lattice's words do not stand at their own times, so they are aligned."""
        aligner, paths = Aligner(self.full_topology), []
        for frames, words in zip(utterances, self.recognize(utterances), strict=True):
            # The last word of a recording that breaks off may not fit in whole.
            while not (path := aligner(self.si_model, frames, words)) and words:
                words = words[:-1]
            paths.append((words, path))
        return paths

    @cached_property
    def _viterbi(self) -> ViterbiDecoder:
        return ViterbiDecoder(self.model, self.grammar)

    def _best_path_scores(self, frames: np.ndarray) -> np.ndarray | None:
        scores = self._viterbi.scores(frames)
        if (path := self._viterbi.best_path(scores)) is None:
            return None
        columns = np.searchsorted(self._viterbi.graph.states, path.states)
        return scores[np.arange(len(frames)), columns]

    def validation_rules(self) -> Rules:
        yield hasattr(self.first_pass, "decoder"), "a first pass"
        yield all(hasattr(part, "rescore") for part in self.rescorers), "rescorers that rescore"
        units = {unit for unit, frames in self.model.topology.min_unit_frames.items() if frames}
        lexicon = getattr(self.grammar, "lexicon", {})
        pronunciations = (phones for variants in lexicon.values() for phones in variants)
        yield all(p and units.issuperset(p) for p in pronunciations), "the units of its dictionary"
        for part in (self.first_pass, *self.rescorers):
            if hasattr(part, "model_rules"):
                yield from part.model_rules(self.model)


def make_recognizer(
    model: Model, grammar: GrammarWeights, rescorers: Sequence[Rescorer] = ()
) -> Recognizer:
    """Join a model and a grammar or decoding graph in a recogniser, which can be saved."""
    return Recognizer(replace(model, checkpoints=()), grammar, rescorers=tuple(rescorers))


def as_recognizer(
    model: Model | Recognizer, grammar: GrammarWeights | None, rescoring: bool = False
) -> Recognizer:
    """The recogniser that a stage is given, either whole or as a model and a grammar.

    When `rescoring` given lattices, a model gets a rescorer, without which it would go unused.
    """
    if not isinstance(model, Recognizer):
        if grammar is None:
            raise ValueError("a model needs a grammar to be decoded with; a recogniser has its own")
        return make_recognizer(model, grammar, [AcousticRescorer()] if rescoring else [])
    if rescoring:
        require_hclg(grammar or model.grammar)
    return model if grammar is None else replace(model, grammar=grammar, lattice_weights=None)
