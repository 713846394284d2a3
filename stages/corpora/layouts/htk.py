"""An HTK script file, with its words in master label files (MLF)."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..corpus import Recording, Utterance
from ..faults import noting
from ..media.audio import probe_audio
from ..texts.text import Line, read_lines
from ..texts.transcripts import HTK_SILENCES, Transcript, detect_format, parse_mlf
from .files import children, listed_names, locate
from .listing import Listing, by_split

FEATURE_SUFFIXES = (".mfc", ".mfcc", ".plp", ".fbank", ".fea", ".lpc", ".htk")

_EXTENDED = re.compile(r"(?:([^=]+)=)?(.+?)(?:\[(\d+),(\d+)\])?")


@dataclass(frozen=True)
class ScriptEntry:
    """`name` is the logical file name. `span` is the first and last frame or sample, if given."""

    name: str
    path: Path
    span: tuple[int, int] | None
    place: str


def script_entries(path: Path, lines: Sequence[Line]) -> Iterator[ScriptEntry]:
    """Lines of `FILE`, `NAME=FILE[FIRST,LAST]`, or HCopy's `SOURCE TARGET`."""
    folders = [path.parent, Path.cwd(), path.absolute().parent.parent]
    for place, text in lines:
        pair = re.fullmatch(r'"([^"]+)"(?:\s+\S.*)?|(.+?\.\w+)\s+.+\.\w+', text)
        if pair and not locate(text, folders).exists():
            text = pair[1] or pair[2]
        extended = _EXTENDED.fullmatch(text)
        if extended is None or locate(text, folders).exists():
            yield ScriptEntry(text, locate(text, folders), None, place)
        else:
            name, file, first, last = extended.groups()
            span = (int(first), int(last)) if first else None
            yield ScriptEntry(name or file, locate(file, folders), span, place)


def labelled_entries(
    path: Path, labels: Sequence[Path], listing: Listing, split: str
) -> Iterator[tuple[ScriptEntry, Utterance, str]]:
    """Each entry of a script, or of a folder's scripts, with its utterance and its words' line.

    Without `labels`, the MLF is the one named like the script, or else the only one beside it.
    """
    scripts = {"": path}
    if path.is_dir():
        scripts = by_split([p for p in children(path) if p.suffix.lower() == ".scp"], path)
    for name, script in scripts.items():
        entries = list(script_entries(script, listing.lines(script)))
        transcripts = _transcripts(labels or [_labels_beside(script)], listing)
        ids = listed_names([entry.name for entry in entries], script, listing.ids())
        for entry, unique in zip(entries, ids, strict=True):
            with noting(listing.faults, entry.place):
                found = _find(entry.name, transcripts)
                listing.fillers |= HTK_SILENCES.intersection(found.words)
                yield entry, Utterance(unique, found.words, "", split or name), found.place


def list_htk(path: Path, listing: Listing, split: str = "", labels: Sequence[Path] = ()) -> None:
    """A script of audio files."""
    for entry, utterance, text_place in labelled_entries(path, labels, listing, split):
        if entry.path.suffix.lower() in FEATURE_SUFFIXES:
            raise ValueError(
                f"{entry.place}: {entry.path.name} holds features, and a corpus is audio; list "
                "the audio, or use the stage htk.features.read_htk_features"
            )
        start = end = None
        if entry.span and entry.path.is_file():
            with noting(listing.faults, entry.place):
                rate = probe_audio(entry.path, listing.raw_format).rate
                start, end = entry.span[0] / rate, (entry.span[1] + 1) / rate
        listing.add(Recording(utterance, entry.path, start, end), entry.place, text_place)


def _labels_beside(script: Path) -> Path:
    beside = [p for p in children(script.parent) if p.suffix.lower() == ".mlf"]
    found = [p for p in beside if p.stem == script.stem] or beside
    if len(found) != 1:
        raise ValueError(
            f"{script}: {len(found)} MLF files lie beside it; name the one with the words "
            "(corpus.labels=FILE in a run, else --labels FILE)"
        )
    return found[0]


def _transcripts(labels: Sequence[Path], listing: Listing) -> dict[str, list[Transcript]]:
    """By the file's name without folders."""
    by_stem: dict[str, list[Transcript]] = {}
    for path in labels:
        lines = read_lines(path, listing.encoding)
        if detect_format(lines) != "mlf":
            raise ValueError(f"{path}:1: an MLF begins with the line #!MLF!#")
        for transcript in parse_mlf(lines, listing.faults):
            by_stem.setdefault(transcript.id.rpartition("/")[2], []).append(transcript)
    return by_stem


def _find(name: str, by_stem: dict[str, list[Transcript]]) -> Transcript:
    """Labels often lie in another folder than the audio, so folders only break ties."""
    parts = re.split(r"[\\/]+", re.sub(r"\.[^./\\]*$", "", name))
    found = by_stem.get(parts[-1], [])
    if not found:
        raise ValueError(f"'{parts[-1]}' has no entry in the MLF")
    for depth in range(2, len(parts) + 1):
        if len(found) > 1:
            found = [t for t in found if t.id.split("/")[-depth:] == parts[-depth:]] or found
    if len(found) > 1:
        raise ValueError(f"duplicate id '{parts[-1]}', at {found[0].place} and {found[1].place}")
    return found[0]
