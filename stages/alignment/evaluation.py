"""Measures an aligner on a corpus with reference times, as a table of errors for reports."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from ..corpora.corpus import Corpus, Recording, Utterance
from ..corpora.errors import first_few
from ..corpora.layouts.builder import SPLIT_NAMES
from ..corpora.layouts.files import normalize_name, walk
from ..corpora.named.timit import read_timit_sample
from ..corpora.texts.textgrid import Interval
from ..decoding.recognizer import Recognizer
from ..lm.lexicon_lookup import Pronouncer
from ..reprs import ShortRepr
from .boundary_errors import SILENCES, BoundaryMeasure
from .phone_sets import read_phone_map
from .recordings import align_corpus
from .results import WordAlignment
from .time_files import TimeReader, Times
from .word_alignment import WordAligner

Split = Literal["dev", "test"]
Spans = tuple[tuple[float, float, str], ...]
"""Intervals as plain tuples, which can be stored."""


@dataclass(frozen=True)
class TimedCorpus(ShortRepr):
    """A corpus with each recording's reference `words` and `phones`, and new names for phones."""

    corpus: Corpus
    words: tuple[Spans, ...]
    phones: tuple[Spans, ...]
    phone_map: dict[str, str]

    @property
    def notes(self) -> tuple[str, ...]:
        """The corpus's notes."""
        return self.corpus.notes


@dataclass(frozen=True)
class BoundaryResult(ShortRepr):
    """The table `errors`, with a row for each utterance, and notes on what was not aligned."""

    errors: pd.DataFrame
    notes: tuple[str, ...]


def read_timed_corpus(
    corpus: str,
    split: Split,
    root: Path,
    download: bool = True,
    word_tier: str | None = None,
    phone_tier: str | None = None,
    phone_map: Path | None = None,
    encoding: str | None = None,
) -> TimedCorpus:
    """Read one split of a corpus with reference times. Its words are the transcripts.

    `corpus` is `timit_sample`, which is in `root`, or a folder in which each recording has a
    TextGrid or a `.wrd` file beside it. Unless that has folders `dev` and `test`, its speakers, or
    else its recordings, go to the two in turn.
    """
    read, notes = TimeReader(encoding, word_tier, phone_tier), list[str]()
    if corpus == "timit_sample" and not Path(corpus).exists():
        name, whole = corpus, read_timit_sample(root / corpus, download=download)
        recordings, times = list(whole.recordings), read(root / corpus)
    else:
        folder = Path(corpus).expanduser().absolute()
        name, times = normalize_name(folder.name), read(folder)
        recordings = _with_splits(_recordings(folder, times, notes), name, notes)
    if not (chosen := tuple(r for r in recordings if r.utterance.split == split)):
        raise ValueError(f"{corpus} has no {split} set; reference.splits names those to measure")
    names = read_phone_map(phone_map, encoding) if phone_map else {}
    own = [times[recording.utterance.id] for recording in chosen]
    words = tuple(tuple((*word,) for word in each.words) for each in own)
    phones = tuple(tuple((*phone,) for phone in each.phones or ()) for each in own)
    return TimedCorpus(Corpus(name, chosen, notes=(*read.notes, *notes)), words, phones, names)


def _recordings(folder: Path, times: dict[str, Times], notes: list[str]) -> list[Recording]:
    files = {
        normalize_name(a.relative_to(folder).with_suffix("").as_posix()): a for a in walk(folder)
    }
    recordings, lacking = [], []
    for key, own in times.items():
        words = (word.label for word in own.words if word.label.casefold() not in SILENCES)
        if audio := files.get(key) or files.get(key.removesuffix(f" - {own.speaker}")):
            split = SPLIT_NAMES.get(key.partition("/")[0].lower(), "") if "/" in key else ""
            speaker = "" if own.speaker.lower() in SPLIT_NAMES else own.speaker
            utterance = Utterance(key, tuple(" ".join(words).split()), speaker, split)
            recordings.append(Recording(utterance, audio))
        else:
            lacking.append(key)
    if not recordings:
        raise ValueError(f"{folder}: no audio file lies beside the times of {first_few(lacking)}")
    if lacking:
        notes.append(f"Reference times without audio are not used: {first_few(lacking)}.")
    return recordings


def _with_splits(recordings: list[Recording], name: str, notes: list[str]) -> list[Recording]:
    if any(recording.utterance.split in ("dev", "test") for recording in recordings):
        return recordings
    speakers = [recording.utterance.speaker for recording in recordings]
    by_speaker = all(speakers) and len(set(speakers)) > 1
    keys = speakers if by_speaker else [recording.utterance.id for recording in recordings]
    splits = {key: ("dev", "test")[i % 2] for i, key in enumerate(sorted(set(keys)))}
    what = "speakers" if by_speaker else "recordings"
    notes.append(f"{name} has no folders dev and test, so its {what} go to the two in turn.")
    return [r.relabel(split=splits[key]) for r, key in zip(recordings, keys, strict=True)]


def measure_boundaries(
    recognizer: Recognizer, reference: TimedCorpus, voice: str | None = None
) -> BoundaryResult:
    """Align a corpus as `hmmlab align` does, and sum each utterance's boundary errors.

    They are those of `hmmlab score --boundaries`. An utterance that cannot be aligned is scored as
    with `--missing empty`, so that failing never pays. `voice` is as `--espeak`.
    """
    corpus, measure = reference.corpus, BoundaryMeasure(phone_map=reference.phone_map)
    pronounce = Pronouncer(recognizer.full_topology.lexicon, voice=voice)
    found = pronounce(utterance.words for utterance in corpus.utterances)
    pairs = zip(corpus.recordings, found.transcripts, strict=True)
    shown = [recording.relabel(words=words) for recording, words in pairs]
    aligned = align_corpus(shown, WordAligner(recognizer, {}), found.lexicon, corpus.raw_format)
    results = {result.recording.utterance.id: result for result in aligned}
    rows, unmatched = [], 0
    for utterance, *spans in zip(corpus.utterances, reference.words, reference.phones, strict=True):
        true = Times(tuple(map(Interval._make, spans[0])), tuple(map(Interval._make, spans[1])))
        times = times_of(results[utterance.id].timing)
        words, phones = measure.words(true, times), measure.phones(true, times)
        unmatched += int((~words.is_matched).sum())
        rows.append(
            {"corpus": corpus.name, "condition": "clean", "id": utterance.id}
            | {"speaker": utterance.speaker}
            | {"word_boundaries": words.ms.size, "word_boundary_ms": abs(words.ms).sum()}
            | {"phone_boundaries": phones.ms.size, "phone_boundary_ms": abs(phones.ms).sum()}
        )
    notes = []
    if failed := [f"{key} ({result.failure})" for key, result in results.items() if result.failure]:
        notes.append(f"Not aligned, and scored at time 0: {first_few(failed, 3)}.")
    if unmatched:
        notes.append(f"{unmatched} words of {corpus.name} were not placed, and are scored anyway.")
    if found.unknown:
        notes.append(f"Words of {corpus.name} lack a pronunciation: {first_few(found.unknown)}.")
    return BoundaryResult(pd.DataFrame(rows), tuple(notes))


def times_of(alignment: WordAlignment | None) -> Times:
    """Return an alignment's times, rounded to milliseconds as in the files of `hmmlab align`."""
    words, phones = (
        tuple(Interval(round(item.start, 3), round(item.end, 3), item.word) for item in items)
        for items in ((alignment.words, alignment.units) if alignment else ((), ()))
    )
    return Times(words, phones)
