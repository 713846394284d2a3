"""The checks that decode every recording."""

import hashlib
from pathlib import Path

from ..corpus import Corpus, Source
from ..faults import noting, some
from ..media.audio import read_sound
from ..media.speech import cut_recording, first_notes
from ..media.video import read_video
from .listing import Entry, Listing, file_fault


def check_corpus(corpus: Corpus) -> Corpus:
    """Any reader's corpus after every check, with their notes added. Raises `Faults`."""
    listing = Listing(corpus.name, None, corpus.raw_format, notes=list(corpus.notes))
    listing.lexicon = corpus.lexicon
    for recording in corpus.recordings:
        in_file = isinstance(recording.audio, Path)
        listing.add(recording, str(recording.audio) if in_file else recording.utterance.id)
    listing.check()
    check_media(listing)
    return listing.corpus()


def check_media(listing: Listing) -> None:
    """Note damaged media, spans beyond a file's end, and the same samples in two splits."""
    in_file: dict[Source, list[Entry]] = {}
    for entry in listing.entries:
        in_file.setdefault(entry.recording.source(listing.raw_format), []).append(entry)
    alike: dict[bytes, list[Entry]] = {}
    silent, odd = [], []
    for (media, raw_format, channel), entries in in_file.items():
        if isinstance(media, Path) and file_fault(media):
            continue  # already noted
        with noting(listing.faults, "" if entries[0].place == str(media) else entries[0].place):
            samples, rate, notes = read_sound(media, raw_format, channel)
            odd += notes
            for entry in entries:
                with noting(listing.faults, entry.place):
                    part = cut_recording(entry.recording, samples, rate)
                    alike.setdefault(hashlib.sha256(part.data).digest(), []).append(entry)
                    if part.min() == part.max():
                        silent.append(entry.recording.utterance.id)
    listing.notes += first_notes(odd)
    repeated = []
    for first, *others in alike.values():
        for other in others:
            if first.split == other.split:
                repeated.append(f"{first.recording.utterance.id} = {other.recording.utterance.id}")
            elif first.track != other.track:  # else already noted
                listing.note_leak(first, other)
    if repeated:
        listing.notes.append(f"The same audio is there more than once: {some(repeated)}.")
    if silent:
        listing.notes.append(f"These recordings are digital silence: {some(silent)}.")
    _check_videos(listing)


def _check_videos(listing: Listing) -> None:
    flawed = []
    for recording, place, _ in listing.entries:
        video = recording.video
        if video is not None and not (isinstance(video, Path) and file_fault(video)):
            with noting(listing.faults, place):
                clip = read_video(video, recording.start, recording.end)
                if clip.missing or clip.corrupt.any():
                    flawed.append(recording.utterance.id)
    if flawed:
        listing.notes.append(f"These videos have corrupt or missing frames: {some(flawed)}.")
