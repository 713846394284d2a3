"""A file's words in master label files (MLF), by HTK's rule: the first pattern that fits."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..texts.htk_names import is_pattern, matches
from ..texts.text import read_lines
from ..texts.transcripts import Transcript, detect_format, parse_mlf
from .builder import CorpusBuilder


class MlfIndex:
    def __init__(self, paths: Sequence[Path], builder: CorpusBuilder) -> None:
        self._by_stem: dict[str, list[tuple[int, Transcript]]] = {}
        self._general: list[tuple[int, Transcript]] = []
        self._users: dict[str, str] = {}
        self.cross_folder_matches: list[str] = []
        """The files that were given an entry of another folder."""
        entries: list[Transcript] = []
        for path in paths:
            lines = read_lines(path, builder.encoding)
            if detect_format(lines) != "mlf":
                raise ValueError(f"{path}:1: an MLF begins with the line #!MLF!#")
            entries += parse_mlf(lines, builder.errors, builder.encoding)
        for number, entry in enumerate(entries):
            stem = entry.pattern.rpartition("/")[2]
            group = self._general if is_pattern(stem) else self._by_stem.setdefault(stem, [])
            group.append((number, entry))

    def find(self, file: str, location: Path) -> Transcript:
        """`file` is the script's name for what is at `location`."""
        name = re.sub(r"\\+", "/", re.sub(r"\.[^./\\]*$", "", file))
        stem = name.rpartition("/")[2]
        alike = self._by_stem.get(stem, [])
        names = name, (location.parent / stem).as_posix()
        candidates = [entry for _, entry in sorted([*alike, *self._general])]
        fitting = [one for one in candidates if any(matches(one.pattern, n) for n in names)]
        if twice := [one for one in fitting[1:] if one.pattern == fitting[0].pattern]:
            raise ValueError(f"duplicate id '{stem}', at {fitting[0].place} and {twice[0].place}")
        found = fitting[0] if fitting else self._elsewhere(name, [entry for _, entry in alike])
        if not is_pattern(found.pattern) and self._users.setdefault(found.place, name) != name:
            raise ValueError(
                f"'{name}' and '{self._users[found.place]}' have only one entry in the MLF, "
                f"at {found.place}"
            )
        return found

    def _elsewhere(self, name: str, alike: list[Transcript]) -> Transcript:
        """With `-L`, labels lie in another folder than the audio. A wildcard would allow for it."""
        parts = name.split("/")
        found = [entry for entry in alike if not is_pattern(entry.pattern)]
        if not found:
            near = f"; '{alike[0].pattern}' at {alike[0].place} does not match it" if alike else ""
            raise ValueError(f"'{name if alike else parts[-1]}' has no entry in the MLF{near}")
        for depth in range(2, len(parts) + 1):
            if len(found) > 1:
                found = [t for t in found if t.id.split("/")[-depth:] == parts[-depth:]] or found
        if len(found) > 1:
            raise ValueError(
                f"'{name}' has no entry of its own in the MLF, and could take that at "
                f"{found[0].place} or at {found[1].place}"
            )
        if "/" in found[0].id:
            self.cross_folder_matches.append(f"{name} = {found[0].id}")
        return found[0]
