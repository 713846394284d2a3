"""Looks up a file's transcript in master label files (MLF)."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..texts.htk_names import is_pattern, matches
from ..texts.text import read_lines
from ..texts.transcripts import Transcript, detect_format, parse_mlf, reading_notes
from .builder import CorpusBuilder


class MlfIndex:
    """Finds transcripts in MLFs by HTK's rule, which takes the first pattern that matches."""

    def __init__(self, paths: Sequence[Path], builder: CorpusBuilder) -> None:
        self._by_stem: dict[str, list[tuple[int, Transcript]]] = {}
        self._wildcards: list[tuple[int, Transcript]] = []
        self._used_by: dict[str, str] = {}
        self.cross_folder_matches: list[str] = []
        """The files that were given an entry of another folder."""
        entries: list[Transcript] = []
        for path in paths:
            lines = read_lines(path, builder.encoding)
            if detect_format(lines) != "mlf":
                raise ValueError(f"{path}:1: an MLF begins with the line #!MLF!#")
            entries += parse_mlf(lines, builder.errors, builder.encoding)
        builder.notes += reading_notes(entries)
        builder.found_transcripts |= {
            entry.place: f"{entry.id} ({entry.place})" for entry in entries
        }
        for number, entry in enumerate(entries):
            stem = entry.pattern.rpartition("/")[2]
            group = self._wildcards if is_pattern(stem) else self._by_stem.setdefault(stem, [])
            group.append((number, entry))

    def find(self, file: str, location: Path) -> Transcript:
        """Return the transcript of the file at `location`, which the script calls `file`."""
        name = re.sub(r"\\+", "/", re.sub(r"\.[^./\\]*$", "", file))
        stem = name.rpartition("/")[2]
        same_stem = self._by_stem.get(stem, [])
        names = name, (location.parent / stem).as_posix()
        candidates = [t for _, t in sorted([*same_stem, *self._wildcards])]
        hits = [t for t in candidates if any(matches(t.pattern, n) for n in names)]
        if twice := [t for t in hits[1:] if t.pattern == hits[0].pattern]:
            raise ValueError(f"duplicate id '{stem}', at {hits[0].place} and {twice[0].place}")
        entry = hits[0] if hits else self._in_other_folder(name, [t for _, t in same_stem])
        if not is_pattern(entry.pattern) and self._used_by.setdefault(entry.place, name) != name:
            raise ValueError(
                f"'{name}' and '{self._used_by[entry.place]}' have only one entry in the MLF, "
                f"at {entry.place}"
            )
        return entry

    def _in_other_folder(self, name: str, same_stem: list[Transcript]) -> Transcript:
        """With `-L`, labels lie in another folder than the audio. A wildcard would allow for it."""
        parts = name.split("/")
        hits = [entry for entry in same_stem if not is_pattern(entry.pattern)]
        if not hits:
            near = "".join(f"; '{t.pattern}' at {t.place} does not match it" for t in same_stem[:1])
            raise ValueError(f"'{name if same_stem else parts[-1]}' has no entry in the MLF{near}")
        for depth in range(2, len(parts) + 1):
            if len(hits) > 1:
                hits = [t for t in hits if t.id.split("/")[-depth:] == parts[-depth:]] or hits
        if len(hits) > 1:
            raise ValueError(
                f"'{name}' has no entry of its own in the MLF, and could take that at "
                f"{hits[0].place} or at {hits[1].place}"
            )
        if "/" in hits[0].id:
            self.cross_folder_matches.append(f"{name} = {hits[0].id}")
        return hits[0]
