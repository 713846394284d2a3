"""Find the files that a listing names, also when it was written on another system."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence, Set
from pathlib import Path

AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".sph", ".nist", ".wv1", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac"),
    *(".aif", ".aiff", ".au", ".caf", ".webm", ".wma", ".raw", ".pcm"),
)


def locate(name: str, folders: Sequence[Path]) -> Path:
    """The first file that `name` can mean under one of the folders, or else its plain reading."""
    name = os.path.expanduser(name)
    slashed = re.sub(r"\\+", "/", name)
    spellings = dict.fromkeys([name, slashed, unicodedata.normalize("NFD", slashed)])
    for folder in folders:
        for spelling in spellings:
            if os.path.exists(folder / spelling):
                return (folder / spelling).absolute()
    return (folders[0] / slashed).absolute()


def child(folder: Path, name: str) -> Path | None:
    """The folder's entry of this name in any letter case: discs are mounted both ways."""
    return next((path for path in children(folder) if path.name.lower() == name.lower()), None)


def children(folder: Path) -> list[Path]:
    """A folder's entries in order, without hidden ones and what macOS adds to archives."""
    if not folder.is_dir():
        return []
    return sorted(p for p in folder.iterdir() if not p.name.startswith((".", "__MACOSX")))


def walk(folder: Path, suffixes: Sequence[str] = AUDIO_SUFFIXES) -> Iterator[Path]:
    """The files with these suffixes at any depth, in order."""
    for path in children(folder):
        if path.is_dir():
            if not (path.is_symlink() and folder.resolve().is_relative_to(path.resolve())):
                yield from walk(path, suffixes)
        elif path.suffix.lower() in suffixes:
            yield path


def plain_name(name: str) -> str:
    """A file's name as text files spell it: macOS stores accents apart from their letters."""
    return unicodedata.normalize("NFC", os.fsencode(name).decode(errors="backslashreplace"))


def short_names(paths: Sequence[str], taken: Set[str] = frozenset()) -> list[str]:
    """Ids for files: their names without extension, with as many folders as tell them apart."""
    parts = [re.split(r"[\\/]+", re.sub(r"\.[^./\\]*$", "", path)) for path in paths]
    distinct = len(set(map(tuple, parts)))
    names: list[str] = []
    for depth in range(1, max(map(len, parts), default=0) + 1):
        names = ["/".join(pieces[-depth:]) for pieces in parts]
        if len(set(names)) == distinct and taken.isdisjoint(names):
            break
    return names


def listed_names(names: Sequence[str], listed_in: Path, taken: Set[str]) -> list[str]:
    """Ids for the files that a list names. Lists in two folders may use the same names."""
    if taken.isdisjoint(ids := short_names(names, taken)):
        return ids
    folder = plain_name(str(listed_in.absolute().parent))
    return short_names([f"{folder}/{name}" for name in names], taken)
