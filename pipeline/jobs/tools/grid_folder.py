"""Keeps a folder of TextGrids up to date, and leaves alone every file that hmmlab did not write."""

import json
import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ....stages.corpora.layouts.tiers import aligned_tier
from ....stages.corpora.texts.textgrid import format_textgrid, read_textgrid
from ...storage.files import PARTIAL, digest_of, write_json

RECORD = ".hmmlab-textgrids.json"
_FORMAT = 1


class GridFolder:
    """The output folder for one corpus.

    Its record has the digest and the corpus of each TextGrid written, so a grid that somebody has
    corrected since counts as theirs.
    """

    def __init__(self, folder: Path, corpus: Path) -> None:
        self._folder = folder
        try:
            self._corpus = os.path.relpath(corpus.resolve(), folder.resolve())
        except ValueError:  # on another drive
            self._corpus = str(corpus.resolve())
        self._had_record = os.path.lexists(folder / RECORD)
        self._files = self._read_record()
        self._written: dict[str, list[str]] = {}
        self.set_aside: list[Path] = []

    def _read_record(self) -> dict[str, list[str]]:
        """Without a readable record, no file counts as ours."""
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            record = json.loads((self._folder / RECORD).read_bytes())
            if record["format"] == _FORMAT:
                return {
                    name: [digest, corpus]
                    for name, (digest, corpus) in record["files"].items()
                    if name.endswith(".TextGrid") and not Path(name).anchor
                    if ".." not in Path(name).parts
                }
        return {}

    def _name(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()

    def _is_ours(self, path: Path) -> bool:
        digest, _ = self._files.get(self._name(path), ("", ""))
        return bool(digest) and _digest(path) == digest

    def write(self, path: Path, content: bytes) -> Path:
        """Write a TextGrid, under another name if somebody's file has this one. Return its path."""
        self._set_aside_unrecorded(path, content)
        stem, number = path.stem, 0
        while (
            os.path.lexists(path)
            and not self._is_ours(path)
            and _digest(path) != digest_of(content)
        ):
            number += 1
            path = path.with_name(f"{stem}.aligned{number if number > 1 else ''}.TextGrid")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{os.urandom(6).hex()}{PARTIAL}")  # its own name may be long
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()
        self._written[self._name(path)] = [digest_of(content), self._corpus]
        return path

    def _set_aside_unrecorded(self, path: Path, content: bytes = b"") -> None:
        """The first releases kept no record. What looks like their output is renamed, not lost."""
        backup = path.with_name(f"{path.name}.bak")
        if self._had_record or os.path.lexists(backup) or not _looks_like_output(path):
            return
        if _digest(path) != digest_of(content):
            path.rename(backup)
            self.set_aside.append(path)

    def remove_stale(self, expected: Collection[Path]) -> list[Path]:
        """Remove our earlier grids of this corpus, or at the `expected` paths, unless rewritten."""
        removed = []
        for name, (_, corpus) in self._files.items():
            path = self._folder / name
            is_stale = name not in self._written and (corpus == self._corpus or path in expected)
            if is_stale and self._is_ours(path) and not self._was_rewritten(path):
                path.unlink()
                removed.append(path)
        for path in expected:
            if self._name(path) not in self._written:
                self._set_aside_unrecorded(path)
        return removed

    def _was_rewritten(self, path: Path) -> bool:
        """Some file systems take names that differ in case or accents' form for one name."""
        digest = self._files[self._name(path)][0]
        same = (name for name, (new, _) in self._written.items() if new == digest)
        return any(path.samefile(self._folder / name) for name in same)

    def save_record(self) -> None:
        """Add what was written to the record, which another run may have extended meanwhile."""
        files = self._read_record() | self._written
        present = {name: files[name] for name in files if os.path.exists(self._folder / name)}
        if present or self._had_record:
            write_json(self._folder / RECORD, {"format": _FORMAT, "files": present})


def _digest(path: Path) -> str:
    with suppress(OSError):
        if path.is_file() and not path.is_symlink():
            return digest_of(path.read_bytes())
    return ""


def _looks_like_output(path: Path) -> bool:
    """It has only tiers of words and phones, with boundaries at whole milliseconds."""
    try:
        grid = read_textgrid(path)
    except (ValueError, OSError):
        return False
    starts = (interval.start for tier in grid.tiers for interval in tier.intervals)
    return (
        len(grid.tiers) > 1
        and all(aligned_tier(tier.name) for tier in grid.tiers)
        and all(round(start, 3) == start for start in starts)
        and path.read_bytes().replace(b"\r", b"") == format_textgrid(grid).encode()
    )
