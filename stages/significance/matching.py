"""Pair a reference's transcripts with those of any recognisers, by id."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from ..corpora.faults import Faults, in_file_order, noting, some
from ..corpora.layouts.files import AUDIO_SUFFIXES
from ..corpora.texts.text import read_lines
from ..corpora.texts.transcripts import (
    HTK_SILENCES,
    PARSERS,
    SENTENCE_MARKS,
    Transcript,
    detect_format,
)

Words = tuple[str, ...]


@dataclass(frozen=True)
class Matched:
    """`hypotheses` has a list for each system, in the order of `ids`."""

    ids: list[str]
    references: list[Words]
    hypotheses: list[list[Words]]
    notes: list[str]


def match_transcripts(
    reference: Path,
    hypotheses: Sequence[Path],
    missing: str = "error",
    ignore: Iterable[str] = (),
    case_sensitive: bool = False,
    file_format: str | None = None,
    encoding: str | None = None,
) -> Matched:
    """`missing` says what an id that a file lacks is: an `error`, `empty`, or one to `skip`."""
    faults: list[str] = []
    notes: list[str] = []
    paths = [reference, *hypotheses]
    files = []
    for path in paths:
        with noting(faults):
            files.append(_read(path, file_format, encoding, faults))
    if faults:
        raise Faults(in_file_order(faults))
    spoken, *systems = files
    if not spoken:
        raise ValueError(f"{reference}: the reference has no utterances")
    systems = [_with_ids_of(spoken, s, p, notes) for s, p in zip(systems, hypotheses, strict=True)]
    for system, path in zip(systems, hypotheses, strict=True):
        _compare_ids(spoken, system, reference, path, missing, faults, notes)
    if faults:
        raise Faults(faults)
    ids = [name for name in spoken if missing != "skip" or all(name in s for s in systems)]
    if not ids:
        raise ValueError(f"{reference}: none of its ids is in every hypothesis file")

    def vocabulary(transcripts: dict[str, Transcript]) -> set[str]:
        return {word for transcript in transcripts.values() for word in transcript.words}

    fold = str if case_sensitive else str.lower
    dropped = {fold(word) for word in (*ignore, *SENTENCE_MARKS)}
    used = set().union(*map(vocabulary, files))
    if len(set(map(fold, used))) < len(used):
        notes.append("Letter case is ignored; --case-sensitive counts it.")
    if silences := sorted(word for word in used & HTK_SILENCES if fold(word) not in dropped):
        notes.append(f"{some(silences)} count as words; --ignore WORD leaves one out.")
    references, *recognised = (
        [
            tuple(
                w for w in map(fold, file[name].words if name in file else ()) if w not in dropped
            )
            for name in ids
        ]
        for file in (spoken, *systems)
    )
    return Matched(ids, references, recognised, notes)


def _read(
    path: Path, file_format: str | None, encoding: str | None, faults: list[str]
) -> dict[str, Transcript]:
    lines = read_lines(path, encoding)
    transcripts: dict[str, Transcript] = {}
    for found in PARSERS[file_format or detect_format(lines)](lines, faults):
        first = transcripts.setdefault(found.id, found)
        if first is not found:
            faults.append(f"{found.place}: duplicate id '{found.id}', first at {first.place}")
        if re.search(r"\{.*/.*\}", " ".join(found.words)):
            faults.append(f"{found.place}: alternatives in braces are not supported; choose one")
    return transcripts


def _with_ids_of(
    spoken: dict[str, Transcript], system: dict[str, Transcript], path: Path, notes: list[str]
) -> dict[str, Transcript]:
    """Some tools put a file's whole path in the id, change its case, or write a space as %20."""

    def bare(name: str) -> str:
        stem, dot, suffix = re.split(r"[\\/]", unquote(name).lower())[-1].rpartition(".")
        return stem if dot + suffix in AUDIO_SUFFIXES else stem + dot + suffix

    names = {bare(name): name for name in spoken}
    if len(names) < len(spoken) or len(set(map(bare, system))) < len(system):
        return system
    renamed = {names.get(bare(name), name): found for name, found in system.items()}
    if changed := [f"{t.id} = {name}" for name, t in renamed.items() if t.id != name]:
        notes.append(f"{path}: ids are matched without folders and case: {some(changed, 1)}.")
    return renamed


def _compare_ids(
    spoken: dict[str, Transcript],
    system: dict[str, Transcript],
    reference: Path,
    path: Path,
    missing: str,
    faults: list[str],
    notes: list[str],
) -> None:
    absent = [name for name in spoken if name not in system]
    extra = [name for name in system if name not in spoken]
    if absent:
        fault = f"{path} lacks {len(absent)} of the {len(spoken)} ids in {reference}"
        fault += f" ({some(absent)})"
        if missing == "error":
            advice = "--missing empty counts their words as deleted, and --missing skip omits them"
            faults.append(f"{spoken[absent[0]].place}: {fault}; {advice}")
        else:
            fate = "count as empty" if missing == "empty" else "are scored for no system"
            notes.append(f"{fault}; they {fate}.")
    if extra:
        fault = f"{system[extra[0]].place}: {reference} lacks {len(extra)} of its ids"
        fault += f" ({some(extra)})"
        if missing == "skip":
            notes.append(f"{fault}; they are not scored.")
        else:
            faults.append(f"{fault}; --missing skip omits them")
