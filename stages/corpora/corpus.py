"""What a corpus reader returns: transcripts, and where each utterance's sound is."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

Lexicon = dict[str, tuple[tuple[str, ...], ...]]
"""Each word's pronunciations, as sequences of units."""

Media = Path | bytes
"""A file, or for a synthetic corpus the content of one."""


@dataclass(frozen=True)
class Utterance:
    """`speaker` is empty if unknown. `split` is train, dev or test, or empty until assigned."""

    id: str
    words: tuple[str, ...]
    speaker: str = ""
    split: str = ""


@dataclass(frozen=True)
class RawFormat:
    """How to read audio without a header. `dtype` is `ulaw`, `alaw` or NumPy's, such as `>i2`."""

    rate: int
    dtype: str = "<i2"
    channels: int = 1


class AudioSource(NamedTuple):
    """All that decides which samples a file gives."""

    media: Media
    raw_format: RawFormat | None
    channel: int | None


@dataclass(frozen=True)
class Recording:
    """An utterance and its media. `start` and `end`, in seconds, cut it from a longer file.

    `channel` counts from 0; without it, all are mixed. `raw_format` outranks the corpus's.
    """

    utterance: Utterance
    audio: Media
    start: float | None = None
    end: float | None = None
    video: Media | None = None
    channel: int | None = None
    raw_format: RawFormat | None = None

    def source(self, default_format: RawFormat | None) -> "AudioSource":
        return AudioSource(self.audio, self.raw_format or default_format, self.channel)


@dataclass(frozen=True)
class Corpus:
    """Recordings with an optional lexicon. `notes` are remarks for the report."""

    name: str
    recordings: tuple[Recording, ...]
    lexicon: Lexicon = field(default_factory=dict)
    raw_format: RawFormat | None = None
    notes: tuple[str, ...] = ()
