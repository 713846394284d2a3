"""Validates a corpus thoroughly, by decoding every recording."""

import hashlib
from dataclasses import replace
from pathlib import Path

from ..corpus import Corpus
from ..errors import collect_errors
from ..grouping import group_by
from ..media.audio import read_waveform
from ..media.speech import cut_recording, limit_notes
from ..media.video import read_video
from .builder import CorpusBuilder, CorpusEntry, file_error


def validate_corpus(corpus: Corpus) -> Corpus:
    """Run every check on a corpus from any reader, and add their notes. Raises `CorpusErrors`."""
    builder = CorpusBuilder(corpus.name, None, corpus.raw_format, notes=list(corpus.notes))
    builder.lexicon = corpus.lexicon
    for recording in corpus.recordings:
        in_file = isinstance(recording.audio, Path)
        builder.add(recording, str(recording.audio) if in_file else recording.utterance.id)
    builder.check()
    validate_media(builder)
    return replace(builder.build(), split_origins=corpus.split_origins, lm_text=corpus.lm_text)


def validate_media(builder: CorpusBuilder) -> None:
    """Report damaged media, segments beyond a file's end, and the same audio in two splits."""
    in_file = group_by(builder.entries, lambda entry: entry.recording.source(builder.raw_format))
    by_digest: dict[bytes, list[CorpusEntry]] = {}
    silent, warnings = [], []
    for (media, raw_format, channel), entries in in_file.items():
        if isinstance(media, Path) and file_error(media):
            continue  # already reported
        place = "" if entries[0].place == str(media) else entries[0].place
        with collect_errors(builder.errors, place):
            samples, rate, notes = read_waveform(media, raw_format, channel)
            warnings += notes
            for entry in entries:
                with collect_errors(builder.errors, entry.place):
                    part = cut_recording(entry.recording, samples, rate)
                    by_digest.setdefault(hashlib.sha256(part.data).digest(), []).append(entry)
                    if part.min() == part.max():
                        silent.append(entry.recording.utterance.id)
    builder.notes += limit_notes(warnings)
    repeated = []
    for first, *others in by_digest.values():
        for other in others:
            if first.split == other.split:
                repeated.append(f"{first.recording.utterance.id} = {other.recording.utterance.id}")
            elif first.track != other.track:  # else already reported
                builder.report_leak(first, other)
    builder.warn("The same audio is there more than once", repeated)
    builder.warn("These recordings are digital silence", silent)
    _check_videos(builder)


def _check_videos(builder: CorpusBuilder) -> None:
    flawed = []
    for recording, place, _ in builder.entries:
        video = recording.video
        if video is not None and not (isinstance(video, Path) and file_error(video)):
            with collect_errors(builder.errors, place):
                clip = read_video(video, recording.start, recording.end)
                if clip.missing or clip.corrupt.any():
                    flawed.append(recording.utterance.id)
    builder.warn("These videos have corrupt or missing frames", flawed)
