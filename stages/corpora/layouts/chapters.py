"""LibriSpeech's layout: `[PART/]SPEAKER/CHAPTER/`, with recordings and one `.trans.txt`."""

from collections.abc import Iterator
from pathlib import Path

from ..corpus import Recording, Utterance
from ..faults import noting
from .files import walk
from .listing import Listing, split_in


def chapter_lists(path: Path) -> Iterator[Path]:
    return (file for file in walk(path, (".txt",)) if file.name.endswith(".trans.txt"))


def list_chapters(path: Path, listing: Listing, split: str = "") -> None:
    """A line is an id and its words. A part such as `dev-clean` names its split."""
    lists = list(chapter_lists(path))
    if not lists:
        raise ValueError(f"{path}: no chapter here has a file that ends in .trans.txt")
    for file in lists:
        own = split or split_in(file.relative_to(path).parts[0])
        recordings = {audio.stem: audio for audio in walk(file.parent)}
        with noting(listing.faults):
            for place, text in listing.lines(file):
                name, *words = text.split()
                audio = recordings.get(name, file.parent / f"{name}.flac").absolute()
                utterance = Utterance(name, tuple(words), name.partition("-")[0], own)
                listing.add(Recording(utterance, audio), place)
