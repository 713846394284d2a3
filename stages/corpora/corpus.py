"""Defines what a corpus reader returns: the transcripts, and where each utterance's audio is."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..reprs import ShortRepr

Lexicon = dict[str, tuple[tuple[str, ...], ...]]
"""Each word's pronunciations, as sequences of units."""


@dataclass(frozen=True)
class ZipMember:
    """A file that is read straight from a zip archive."""

    archive: Path
    name: str

    def __str__(self) -> str:
        return f"{self.archive}/{self.name}"


Media = Path | ZipMember | bytes
"""A file, one in an archive, or for a synthetic corpus the content of one."""


@dataclass(frozen=True)
class Utterance:
    """An utterance's id, transcript, speaker and split.

    `speaker` is empty if unknown. `split` is train, dev or test, or empty until assigned.
    `copy_of` is the id of the utterance that this is a perturbed copy of, if it is one.
    """

    id: str
    words: tuple[str, ...]
    speaker: str = ""
    split: str = ""
    copy_of: str = field(default="", kw_only=True)


@dataclass(frozen=True)
class RawFormat:
    """Describes audio without a header. `dtype` is `ulaw`, `alaw` or NumPy's, such as `>i2`."""

    rate: int
    dtype: str = "<i2"
    channels: int = 1


class AudioSource(NamedTuple):
    """A file with the format and channel to read, which together determine its samples."""

    media: Media
    raw_format: RawFormat | None
    channel: int | None


@dataclass(frozen=True)
class Recording(ShortRepr):
    """An utterance with its audio, and optionally its video.

    `start` and `end`, in seconds, cut it from a longer file. `channel` counts from 0; without it,
    all are mixed. `raw_format` overrides that of the corpus.
    """

    utterance: Utterance
    audio: Media
    start: float | None = None
    end: float | None = None
    video: Media | None = None
    channel: int | None = None
    raw_format: RawFormat | None = None

    def source(self, default_format: RawFormat | None) -> AudioSource:
        """Return what to read. `default_format` applies if the recording has no raw format."""
        return AudioSource(self.audio, self.raw_format or default_format, self.channel)

    def relabel(self, **changes: Any) -> Self:
        """Return a copy whose utterance has these fields changed."""
        return replace(self, utterance=replace(self.utterance, **changes))


@dataclass(frozen=True)
class SplitOrigin:
    """Records that a split was held out by us, and not given by the corpus.

    `note` is the entry of `notes` that says how, or why it `failed`. A stage that replaces the
    splits withdraws that note.
    """

    split: str
    note: str
    failed: bool = False


@dataclass(frozen=True)
class Corpus(ShortRepr):
    """A list of recordings with an optional lexicon, before any audio is loaded.

    `notes` are remarks for the report. `split_origins` says how the splits that the corpus lacked
    were made. `lm_text` names the open text corpus for its language model, such as `novels`.
    `isolated_words` is set only where the transcripts are left out: whether each of the training
    set's is one word.
    """

    name: str
    recordings: tuple[Recording, ...]
    lexicon: Lexicon = field(default_factory=dict)
    raw_format: RawFormat | None = None
    notes: tuple[str, ...] = ()
    split_origins: tuple[SplitOrigin, ...] = field(default=(), kw_only=True)
    lm_text: str = field(default="", kw_only=True)
    isolated_words: bool | None = field(default=None, kw_only=True)

    @property
    def utterances(self) -> list[Utterance]:
        """The utterance of each recording."""
        return [recording.utterance for recording in self.recordings]


def trains_on_isolated_words(utterances: Iterable[Utterance]) -> bool:
    """Whether each training transcript is one word."""
    return all(len(u.words) == 1 for u in utterances if u.split == "train")


def require_lexicon(corpus: Corpus) -> Corpus:
    """Check that the corpus has a lexicon, and return it.

    As a source stage, this refuses a corpus before anything runs.
    """
    if not corpus.lexicon:
        raise no_lexicon_error(corpus.name)
    return corpus


def no_lexicon_error(corpus: str) -> ValueError:
    """Make the error for phone models of a corpus without a lexicon."""
    return ValueError(
        f"phone models need a lexicon, and corpus {corpus} has none: "
        "a corpus of your own takes corpus.lexicon=FILE, or corpus.lexicon=letters"
    )
