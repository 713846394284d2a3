"""Reads INDspeech_DIGIT_CDSR, Indonesian connected digits that follow AURORA2's design."""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from ..corpus import Corpus, Recording, Utterance, ZipMember
from ..errors import first_few
from ..texts.text import read_lines
from .downloads import ensure_corpus

_NAME = "indonesian_digits"
_TEST_SETS = (1, 2, 3, 4)


def read_indonesian_digits(
    path: Path,
    download: bool = True,
    train_speakers: Sequence[str] = (),
    test_sets: Sequence[int] = _TEST_SETS,
    max_words: int | None = None,
) -> Corpus:
    """Read the Indonesian connected digits in their official training and test sets.

    `train_speakers` keeps only those of the training set, and `max_words` only the strings of at
    most so many digits. A speaker id that is in both sets is left out of training. The audio stays
    in the speakers' zip archives.
    """
    if not test_sets or set(test_sets) - set(_TEST_SETS):
        raise ValueError(f"test_sets must be some of 1, 2, 3 and 4, not {list(test_sets)}")
    if max_words is not None and max_words < 1:
        raise ValueError(f"max_words must be at least 1, not {max_words}")
    ensure_corpus(_NAME, path, download)
    trained, notes = _training_speakers(path, train_speakers)
    parts = {"train": trained} | {f"test{n}": _speakers(path, f"test{n}") for n in test_sets}
    recordings = [
        recording
        for part, speakers in parts.items()
        for speaker in speakers
        for recording in _recordings(path, part, speaker)
        if max_words is None or len(recording.utterance.words) <= max_words
    ]
    if len(parts) <= len(_TEST_SETS):
        notes.append(f"The test set of {_NAME} is limited to {', '.join([*parts][1:])}.")
    if max_words is not None:
        notes.append(f"Of {_NAME}, only the strings with {max_words} or fewer digits are used.")
    return Corpus(_NAME, tuple(sorted(recordings, key=lambda r: r.utterance.id)), notes=(*notes,))


def _speakers(path: Path, part: str) -> list[str]:
    return [text.strip() for _, text in read_lines(path / f"lst/{part}_spk.lst")]


def _training_speakers(path: Path, chosen: Sequence[str]) -> tuple[list[str], list[str]]:
    """The speakers to train on, and notes on those that are left out."""
    listed = _speakers(path, "train")
    if unknown := sorted(set(chosen) - set(listed)):
        raise ValueError(f"{_NAME} has no training speaker {first_few(unknown)}")
    present = [s for s in listed if (path / f"speech/train/{s}.zip").is_file()]
    if absent := sorted(set(chosen) - set(present)):
        raise FileNotFoundError(f"{path / 'speech/train'} has no archive of {first_few(absent)}")
    speakers = [s for s in present if s in chosen or not chosen]
    notes = []
    if len(speakers) < len(listed):
        cause = "are chosen" if chosen else "are in this copy"
        notes.append(f"Of the {len(listed)} training speakers of {_NAME}, {len(speakers)} {cause}.")
    tested = {speaker for n in _TEST_SETS for speaker in _speakers(path, f"test{n}")}
    if shared := [s for s in speakers if s in tested]:
        notes.append(f"The test sets also have {', '.join(shared)}, so training leaves them out.")
    if shared == speakers:
        raise ValueError(f"the test sets have every training speaker: {first_few(shared)}")
    return [s for s in speakers if s not in tested], notes


@contextmanager
def _archive(file: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(file) as archive:
            yield archive
    except zipfile.BadZipFile as error:
        raise ValueError(f"{file} is not a whole zip archive ({error})") from error


def _members(archive: zipfile.ZipFile, suffix: str) -> dict[str, str]:
    """By their stems, the members with this suffix, except hidden ones."""
    paths = {name: PurePosixPath(name) for name in archive.namelist()}
    return {p.stem: name for name, p in paths.items() if p.suffix == suffix and p.name[0] != "."}


def _recordings(path: Path, part: str, speaker: str) -> Iterator[Recording]:
    speech, text = (path / kind / part / f"{speaker}.zip" for kind in ("speech", "text"))
    with _archive(speech) as archive:
        sounds = _members(archive, ".wav")
    with _archive(text) as archive:
        transcripts = {stem: archive.read(n) for stem, n in _members(archive, ".txt").items()}
    if unpaired := sorted(sounds.keys() ^ transcripts.keys()):
        raise ValueError(f"only one of {speech} and {text} has {first_few(unpaired)}")
    for stem, member in sounds.items():
        tokens = transcripts[stem].decode("utf-8-sig", "replace").split()
        if len(tokens) < 3 or (tokens[0], tokens[-1]) != ("|S|", "|E|"):
            raise ValueError(f"{text}: expected the words of {stem} between |S| and |E|")
        # A few names occur in two test sets, so the id has the set's name too.
        words, split = tuple(map(str.lower, tokens[1:-1])), part.rstrip("1234")
        utterance = Utterance(f"{stem}_{part}", words, speaker, split)
        yield Recording(utterance, ZipMember(speech, member))
