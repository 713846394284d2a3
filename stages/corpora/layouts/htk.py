"""Reads an HTK script file (.scp), with its transcripts in master label files (MLF)."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..corpus import Recording, Utterance
from ..errors import collect_errors
from ..media.audio import probe_audio
from ..texts.htk_names import FIELD, unescape
from ..texts.text import Line
from ..texts.transcripts import HTK_SILENCES
from .builder import CorpusBuilder, paths_by_split
from .files import AUDIO_SUFFIXES, children, listed_file_ids, locate
from .labels import MlfIndex

FEATURE_SUFFIXES = (".mfc", ".mfcc", ".plp", ".fbank", ".fea", ".lpc", ".htk")

_EXTENDED = re.compile(r"(?:([^=]+)=)?(.+?)(?:\[(\d+),(\d+)\])?")


@dataclass(frozen=True)
class ScriptEntry:
    """One file of an HTK script.

    `name` is the logical file name. `span` is the first and last frame or sample, if given.
    """

    name: str
    path: Path
    span: tuple[int, int] | None
    place: str


def script_entries(path: Path, lines: Sequence[Line]) -> Iterator[ScriptEntry]:
    """Parse an HTK script, whose names are `FILE` or `NAME=FILE[FIRST,LAST]`.

    Of HCopy's `SOURCE TARGET`, only the source is taken.
    """
    folders = [path.parent, Path.cwd(), path.absolute().parent.parent]
    for place, line in lines:
        for text in _names(line, folders):
            extended = _EXTENDED.fullmatch(text)
            if extended is None or os.path.exists(locate(text, folders)):
                yield ScriptEntry(text, locate(text, folders), None, place)
            else:
                name, file, first, last = extended.groups()
                span = (int(first), int(last)) if first else None
                yield ScriptEntry(name or file, locate(file, folders), span, place)


def _names(line: str, folders: list[Path]) -> list[str]:
    """HTK splits names at spaces. People also write names that hold spaces, without quotes."""

    def decode(field: str) -> str:
        plain = field[1:-1] if re.fullmatch(r"""(["']).+\1""", field) else field
        escaped = re.search(r"""\\([23][0-7]{2}|['" ])""", field)  # other backslashes are Windows'
        return unescape(field) if escaped and not os.path.exists(locate(plain, folders)) else plain

    if not re.search(r"""[\s"'\\]""", line) or os.path.exists(locate(line, folders)):
        return [line]
    names: list[str] = []
    pending: list[str] = []
    for field in FIELD.findall(line):
        pending.append(decode(field))
        name = " ".join(pending)
        if re.search(r"""(\.\w+|[]"'])$""", field) or os.path.isfile(locate(name, folders)):
            names, pending = [*names, name], []
    names += [" ".join(pending)] * bool(pending)
    if len(names) == 2:
        source, target = (Path(re.sub(r"\[.*\]$", "", name)).suffix.lower() for name in names)
        if source != target and target not in AUDIO_SUFFIXES and source not in FEATURE_SUFFIXES:
            return names[:1]
    return names


def labeled_entries(
    path: Path, labels: Sequence[Path], builder: CorpusBuilder, split: str
) -> Iterator[tuple[ScriptEntry, Utterance, str]]:
    """Yield each entry of a script, or of a folder's scripts, with its utterance.

    The third value is the `file:line` of the transcript.

    Without `labels`, the MLF is the one named like the script, or else the only one beside it.
    """
    scripts = {"": path}
    if path.is_dir():
        scripts = paths_by_split([p for p in children(path) if p.suffix.lower() == ".scp"], path)
    for name, script in scripts.items():
        entries = list(script_entries(script, builder.lines(script)))
        transcripts = MlfIndex(labels or [_labels_beside(script)], builder)
        ids = listed_file_ids([entry.name for entry in entries], script, builder.ids())
        for entry, unique in zip(entries, ids, strict=True):
            with collect_errors(builder.errors, entry.place):
                text = transcripts.find(entry.name, entry.path)
                builder.fillers |= HTK_SILENCES.intersection(text.words)
                yield entry, Utterance(unique, text.words, "", split or name), text.place
        builder.warn("MLF entries are matched across folders", transcripts.cross_folder_matches, 2)


def scan_htk(
    path: Path, builder: CorpusBuilder, split: str = "", labels: Sequence[Path] = ()
) -> None:
    """Add the audio files of an HTK script to the builder, with their words from `labels`."""
    for entry, utterance, text_place in labeled_entries(path, labels, builder, split):
        if entry.path.suffix.lower() in FEATURE_SUFFIXES:
            problem = (
                f"{entry.place}: {entry.path.name} holds features, and a corpus is audio; list "
                "the audio, or use the stage htk.features.read_htk_features"
            )
            if not builder.skips_faults:
                raise ValueError(problem)
            builder.errors.append(problem)
            continue
        start = end = None
        if entry.span and entry.path.is_file():
            with collect_errors(builder.errors, entry.place):
                rate = probe_audio(entry.path, builder.raw_format).rate
                start, end = entry.span[0] / rate, (entry.span[1] + 1) / rate
        builder.add(Recording(utterance, entry.path, start, end), entry.place, text_place)


def _labels_beside(script: Path) -> Path:
    beside = [p for p in children(script.parent) if p.suffix.lower() == ".mlf"]
    matches = [p for p in beside if p.stem == script.stem] or beside
    if len(matches) != 1:
        raise ValueError(
            f"{script}: {len(matches)} MLF files lie beside it; name the one with the words "
            "(corpus.labels=FILE in a run, else --labels FILE)"
        )
    return matches[0]
