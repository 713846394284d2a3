"""What an alignment gives: timed words and phones, confidences, and mismatches with their place."""

from dataclasses import dataclass
from typing import Literal

from ..corpora.corpus import Recording
from ..decoding.recognizer import TimedWord
from ..reprs import ShortRepr

LOW_CONFIDENCE = 0.5
"""A word with a lower confidence should be checked."""
_QUOTED_WORDS = 3

MismatchKind = Literal["not spoken", "not in transcript", "out of order", "poor fit", "no speech"]


@dataclass(frozen=True)
class AlignedWord:
    """A word of a transcript, with a confidence from 0 to 1. One not found has no times."""

    word: str
    start: float | None
    end: float | None
    confidence: float


@dataclass(frozen=True)
class Mismatch:
    """A place where transcript and recording disagree, from `start` to `end` in seconds.

    Its words are the slice `transcript[first_word:end_word]`, which reads `text`. So these fields
    count from 0, whereas `message`, `label` and the tables count from 1. Speech that is not in the
    transcript has an empty slice, and comes before `transcript[first_word]`. For words that are not
    spoken, the times are those of the place where they were expected.
    """

    kind: MismatchKind
    start: float
    end: float
    first_word: int
    end_word: int
    text: str

    @property
    def label(self) -> str:
        """The kind, and the words' numbers from 1 with the first and last few of them."""
        return f"{self.kind}: {self._words}" if self.text else self.kind

    @property
    def message(self) -> str:
        """A sentence that says what is wrong, and where in the recording and in the text."""
        place = f"after word {self.first_word}" if self.first_word else "before the first word"
        times = f"from {self.start:.2f} to {self.end:.2f} s"
        return {
            "not spoken": f"no sound was found for {self._words}, at {self.start:.2f} s",
            "not in transcript": f"the speech {times}, {place}, is not in the transcript",
            "out of order": f"the speech {times} is out of order: it is {self._words}",
            "poor fit": f"the words fit the sound badly {times}: {self._words}",
            "no speech": f"there seems to be no speech {times}, under {self._words}",
        }[self.kind]

    @property
    def _words(self) -> str:
        words = self.text.split()
        if len(words) > 2 * _QUOTED_WORDS + 1:
            words[_QUOTED_WORDS:-_QUOTED_WORDS] = ["..."]
        several = self.end_word - self.first_word > 1
        place = f"words {self.first_word + 1} to" if several else "word"
        return f"{place} {self.end_word} ({' '.join(words)})"


@dataclass(frozen=True)
class WordAlignment(ShortRepr):
    """A recording's word and phone times, with warnings that the transcript may be wrong.

    `words` and `units` are those that have times, in the order of time. `transcript` has every
    word in the order of the text, with its confidence.
    """

    words: tuple[TimedWord, ...]
    units: tuple[TimedWord, ...]
    warnings: tuple[str, ...]
    transcript: tuple[AlignedWord, ...] = ()
    mismatches: tuple[Mismatch, ...] = ()

    @property
    def marks(self) -> tuple[TimedWord, ...]:
        """The mismatches as the intervals of one tier. Those that overlap share an interval."""
        marks: list[TimedWord] = []
        for mismatch in sorted(self.mismatches, key=lambda mismatch: mismatch.start):
            mark = TimedWord(mismatch.label, mismatch.start, mismatch.end)
            if marks and mark.start < marks[-1].end:
                last = marks.pop()
                mark = TimedWord(f"{last.word}; {mark.word}", last.start, max(last.end, mark.end))
            marks.append(mark)
        return tuple(marks)


@dataclass(frozen=True)
class AlignedRecording:
    """The result of aligning one recording.

    `timing` counts from the utterance's start. If it is None, `failure` says why. `notes` name
    the defects of the audio file.
    """

    recording: Recording
    file_seconds: float = 0.0
    timing: WordAlignment | None = None
    failure: str = ""
    notes: tuple[str, ...] = ()
