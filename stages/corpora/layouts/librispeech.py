"""Reads LibriSpeech's layout: `[PART/]SPEAKER/CHAPTER/`, with recordings and a `.trans.txt`."""

from collections.abc import Iterator
from pathlib import Path

from ..corpus import Recording, Utterance
from ..errors import collect_errors
from .builder import CorpusBuilder, split_from_name
from .files import walk


def chapter_transcripts(path: Path, errors: list[str] | None = None) -> Iterator[Path]:
    """Yield the `.trans.txt` file of each chapter below `path`."""
    return (file for file in walk(path, (".txt",), errors) if file.name.endswith(".trans.txt"))


def scan_librispeech(path: Path, builder: CorpusBuilder, split: str = "") -> None:
    """Add every chapter's recordings to the builder.

    A transcript's line is an id and its words. A part such as `dev-clean` names its split.
    """
    lists = list(chapter_transcripts(path, builder.errors))
    if not lists:
        raise ValueError(f"{path}: no chapter here has a file that ends in .trans.txt")
    for file in lists:
        part_split = split or split_from_name(file.relative_to(path).parts[0])
        recordings = {audio.stem: audio for audio in walk(file.parent)}
        with collect_errors(builder.errors):
            for place, text in builder.lines(file):
                name, *words = text.split()
                audio = recordings.get(name, file.parent / f"{name}.flac").absolute()
                utterance = Utterance(name, tuple(words), name.partition("-")[0], part_split)
                builder.add(Recording(utterance, audio), place)
