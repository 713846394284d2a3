"""The checks that decode every recording."""

import hashlib
from pathlib import Path

from ..corpus import AudioSource, Corpus
from ..errors import collect_errors, first_few
from ..media.audio import read_waveform
from ..media.speech import cut_recording, limit_notes
from ..media.video import read_video
from .builder import CorpusBuilder, CorpusEntry, file_error


def validate_corpus(corpus: Corpus) -> Corpus:
    """Any reader's corpus after every check, with their notes added. Raises `Faults`."""
    builder = CorpusBuilder(corpus.name, None, corpus.raw_format, notes=list(corpus.notes))
    builder.lexicon = corpus.lexicon
    for recording in corpus.recordings:
        in_file = isinstance(recording.audio, Path)
        builder.add(recording, str(recording.audio) if in_file else recording.utterance.id)
    builder.check()
    validate_media(builder)
    return builder.build()


def validate_media(builder: CorpusBuilder) -> None:
    """Note damaged media, spans beyond a file's end, and the same samples in two splits."""
    in_file: dict[AudioSource, list[CorpusEntry]] = {}
    for entry in builder.entries:
        in_file.setdefault(entry.recording.source(builder.raw_format), []).append(entry)
    alike: dict[bytes, list[CorpusEntry]] = {}
    silent, odd = [], []
    for (media, raw_format, channel), entries in in_file.items():
        if isinstance(media, Path) and file_error(media):
            continue  # already noted
        with collect_errors(
            builder.errors, "" if entries[0].place == str(media) else entries[0].place
        ):
            samples, rate, notes = read_waveform(media, raw_format, channel)
            odd += notes
            for entry in entries:
                with collect_errors(builder.errors, entry.place):
                    part = cut_recording(entry.recording, samples, rate)
                    alike.setdefault(hashlib.sha256(part.data).digest(), []).append(entry)
                    if part.min() == part.max():
                        silent.append(entry.recording.utterance.id)
    builder.notes += limit_notes(odd)
    repeated = []
    for first, *others in alike.values():
        for other in others:
            if first.split == other.split:
                repeated.append(f"{first.recording.utterance.id} = {other.recording.utterance.id}")
            elif first.track != other.track:  # else already noted
                builder.report_leak(first, other)
    if repeated:
        builder.notes.append(f"The same audio is there more than once: {first_few(repeated)}.")
    if silent:
        builder.notes.append(f"These recordings are digital silence: {first_few(silent)}.")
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
    if flawed:
        builder.notes.append(f"These videos have corrupt or missing frames: {first_few(flawed)}.")
