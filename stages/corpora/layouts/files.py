"""Finds the files that a corpus lists, even if the list was written on another system."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence, Set
from functools import lru_cache
from pathlib import Path

from ..corpus import Media, RawFormat
from ..media.audio import probe_audio
from ..media.decoders import AudioHeader
from ..texts.text import strip_invisible

AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".sph", ".nist", ".wv1", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac"),
    *(".aif", ".aiff", ".au", ".caf", ".webm", ".wma", ".raw", ".pcm"),
)


def locate(name: str, folders: Sequence[Path]) -> Path:
    """Find the file `name` in the first folder that has it, or else assume the first folder."""
    name = os.path.expanduser(name)
    slashed = re.sub(r"\\+", "/", name)
    spellings = dict.fromkeys([name, slashed, unicodedata.normalize("NFD", slashed)])
    for folder in folders:
        for spelling in spellings:
            if os.path.exists(path := folder / spelling):
                return path.absolute()
    alike = (_match_visible((folder / slashed).absolute()) for folder in folders)
    return next(filter(None, alike), (folders[0] / slashed).absolute())


def _match_visible(path: Path) -> Path | None:
    """Match a path but for invisible characters, which are stripped when text files are read."""
    prefix = Path(path.anchor)
    for part in path.parts[1:]:
        if not os.path.exists(prefix / part):
            if not os.path.isdir(prefix):
                return None
            part = _names_by_visible(prefix, prefix.stat().st_mtime_ns).get(part, part)
        prefix /= part
    return prefix if os.path.exists(prefix) else None


@lru_cache(64)
def _names_by_visible(folder: Path, mtime: int) -> dict[str, str]:
    names = os.listdir(folder) if os.access(folder, os.R_OK) else []
    return {strip_invisible(name): name for name in names if not name.isascii()}


def header_of(media: Media, raw_format: RawFormat | None) -> AudioHeader | None:
    """Read an audio file's header. An unreadable file gives None, and a later check reports it."""
    try:
        is_there = not isinstance(media, Path) or os.path.isfile(media)
        return probe_audio(media, raw_format) if is_there else None
    except (ValueError, OSError):
        return None


def find_child(folder: Path, name: str) -> Path | None:
    """Find a folder's entry by name in any letter case, since discs are mounted both ways."""
    return next((path for path in children(folder) if path.name.lower() == name.lower()), None)


def children(folder: Path) -> list[Path]:
    """List a folder's entries in order, without hidden ones and what macOS adds to archives."""
    if not folder.is_dir():
        return []
    return sorted(p for p in folder.iterdir() if not p.name.startswith((".", "__MACOSX")))


def walk(
    folder: Path, suffixes: Sequence[str] = AUDIO_SUFFIXES, errors: list[str] | None = None
) -> Iterator[Path]:
    """Yield the files with these suffixes at any depth, in order.

    A folder that cannot be read is added to `errors`, if that is given.
    """
    try:
        entries = [(path, path.is_dir()) for path in children(folder)]
    except OSError as error:
        if errors is None:
            raise
        errors.append(f"{folder}: the folder cannot be read ({error.strerror})")
        return
    for path, is_folder in entries:
        if is_folder:
            if not (path.is_symlink() and folder.resolve().is_relative_to(path.resolve())):
                yield from walk(path, suffixes, errors)
        elif path.suffix.lower() in suffixes:
            yield path


def normalize_name(name: str) -> str:
    """Normalise a file's name as text is, since macOS stores accents apart from their letters."""
    return strip_invisible(os.fsencode(name).decode(errors="backslashreplace"))


def file_ids(paths: Sequence[str], taken: Set[str] = frozenset()) -> list[str]:
    """Make an id for each file: its stem, with as many folders as are needed to be unique."""
    parts = [re.split(r"[\\/]+", re.sub(r"\.[^./\\]*$", "", path)) for path in paths]
    distinct = len(set(map(tuple, parts)))
    names: list[str] = []
    for depth in range(1, max(map(len, parts), default=0) + 1):
        names = ["/".join(pieces[-depth:]) for pieces in parts]
        if len(set(names)) == distinct and taken.isdisjoint(names):
            break
    return names


def listed_file_ids(names: Sequence[str], listed_in: Path, taken: Set[str]) -> list[str]:
    """Make ids for the files in a list, adding the list's folder if the ids are `taken`."""
    if taken.isdisjoint(ids := file_ids(names, taken)):
        return ids
    folder = normalize_name(str(listed_in.absolute().parent))
    return file_ids([f"{folder}/{name}" for name in names], taken)
