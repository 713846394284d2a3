"""The transcripts of a reference and of its hypotheses, whatever the format of each file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..corpora.errors import CorpusErrors, collect_errors, first_few, in_file_order
from ..corpora.texts import ctm_stm
from ..corpora.texts.htk_names import is_pattern, matches
from ..corpora.texts.text import read_text, split_lines
from ..corpora.texts.transcripts import PARSERS, Transcript, detect_format, parse_mlf

FORMATS = (*PARSERS, *ctm_stm.TIMED_PARSERS, "plain")
_ID_SIGNS = re.compile(r"\d|[^\W\d][-_/.][^\W\d]")


@dataclass
class TranscriptFiles:
    """`by_id` has the reference first. `speakers` are by id, if the reference names them."""

    by_id: list[dict[str, Transcript]]
    speakers: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class _File:
    def __init__(self, path: Path, file_format: str | None, encoding: str | None) -> None:
        self.path, self.text = path, read_text(path, encoding)
        self.lines = split_lines(self.text, path)
        self.format = (
            file_format
            or ctm_stm.detect_timed_format(self.lines, path.suffix)
            or detect_format(self.lines)
        )
        self.first_words = [text.split()[0] for _, text in self.lines]


def read_transcript_files(
    paths: Sequence[Path], file_format: str | None, encoding: str | None, same_ids: bool
) -> TranscriptFiles:
    """The first path is the reference. `same_ids` says that all files should have its ids."""
    faults: list[str] = []
    files = []
    for path in paths:
        with collect_errors(faults):
            files.append(_File(path, file_format, encoding))
    if faults:
        raise CorpusErrors(in_file_order(faults))
    read = TranscriptFiles([])
    if file_format == "plain" or (not file_format and _are_plain(files, same_ids, read.notes)):
        return replace(read, by_id=_sentences(files))
    segments: list[ctm_stm.Segment] = []
    for file in files:
        found: Iterable[Transcript]
        if file.format == "mlf":
            found = parse_mlf(file.lines, faults, encoding)
        elif file.format in PARSERS:
            found = PARSERS[file.format](file.lines, faults)
        elif file is files[0] and file.format == "stm":
            segments = list(ctm_stm.parse_stm(file.lines, faults))
            named = ctm_stm.named_segments(segments)
            found = (Transcript(name, one.words, one.place) for name, one in named.items())
            read.speakers = {name: one.speaker for name, one in named.items()}
        else:
            parts = list(ctm_stm.TIMED_PARSERS[file.format](file.lines, faults))
            found = (
                ctm_stm.assign_to_segments(parts, segments)
                if segments
                else ctm_stm.whole_recordings(parts)
            )
        read.by_id.append(_by_id(found, faults))
        if file is not files[0] and file.format == "ctm":
            _add_wordless(read, file.path)
    if faults:
        raise CorpusErrors(in_file_order(faults))
    read.by_id[0] = _without_patterns(read.by_id[0], read.by_id[1:])
    return read


def _by_id(found: Iterable[Transcript], faults: list[str]) -> dict[str, Transcript]:
    transcripts: dict[str, Transcript] = {}
    for one in found:
        first = transcripts.setdefault(one.id, one)
        if first is not one:
            faults.append(f"{one.place}: duplicate id '{one.id}', first at {first.place}")
        if re.search(r"\{[^{}]*/[^{}]*\}", " ".join(one.words)):
            faults.append(f"{one.place}: alternatives in braces are not supported; choose one")
    return transcripts


def _add_wordless(read: TranscriptFiles, path: Path) -> None:
    """CTM has no line for an utterance in which nothing was recognised."""
    reference, system = read.by_id[0], read.by_id[-1]
    absent = [name for name in reference if name not in system]
    if absent and system.keys() <= reference.keys():
        system.update({name: Transcript(name, (), str(path)) for name in absent})
        read.notes.append(
            f"{path} is CTM, so the ids that it lacks count as empty: {first_few(absent)}."
        )


def _without_patterns(
    reference: dict[str, Transcript], systems: Sequence[dict[str, Transcript]]
) -> dict[str, Transcript]:
    """An MLF entry with wildcards gives its words to each hypothesis that it is first to match."""
    patterns = [one for one in reference.values() if one.pattern and is_pattern(one.id)]
    named, used = dict(reference), set()
    for heard in (one for system in systems for one in system.values() if one.id not in reference):
        fitting = (one for one in patterns if matches(one.pattern, heard.pattern or heard.id))
        if first := next(fitting, None):
            named[heard.id] = replace(first, id=heard.id)
            used.add(first.id)
    return {name: one for name, one in named.items() if name not in used}


def _are_plain(files: Sequence[_File], same_ids: bool, notes: list[str]) -> bool:
    """Whether the lines' first words cannot be ids. If they only may not be, that is noted."""
    ids = files[0].first_words
    if any(file.format != "kaldi" for file in files if file.lines) or not ids:
        return False
    lettered = all(len(word) == 1 for word in ids) and len(set(ids)) == len(ids)
    if lettered or 2 * sum(bool(_ID_SIGNS.search(word)) for word in ids) > len(ids):
        return False
    agree = len(set(ids)) == len(ids) and all(sorted(f.first_words) == sorted(ids) for f in files)
    only_ids = ids == [text for _, text in files[0].lines]
    if (only_ids or (same_ids and not agree)) and _paired_lines(files):
        notes.append(
            "The lines have no ids, so they are paired in order; --format kaldi reads ids."
        )
        return True
    notes.append(
        f"The first word of each line is taken as its id ({first_few(ids, 3)}); "
        "--format plain reads sentences without ids."
    )
    return False


def _paired_lines(files: Sequence[_File]) -> list[tuple[str, ...]]:
    """A blank line is an empty sentence, unless only leaving those out makes the counts agree."""
    whole = [file.text.removesuffix("\n").split("\n") for file in files]
    last = max(len(file.text.rstrip().split("\n")) for file in files)
    for lines in ([own[:last] for own in whole], [[t for _, t in file.lines] for file in files]):
        if len(set(map(len, lines))) == 1:
            return list(zip(*lines, strict=True))
    return []


def _sentences(files: Sequence[_File]) -> list[dict[str, Transcript]]:
    if not (rows := _paired_lines(files)):
        counts = ", ".join(f"{file.path} has {len(file.lines)}" for file in files)
        raise ValueError(f"sentences without ids are paired line by line, but {counts}")
    numbered = [(str(n), row) for n, row in enumerate(rows, start=1) if "".join(row).strip()]
    return [
        {n: Transcript(n, tuple(row[column].split()), f"{file.path}:{n}") for n, row in numbered}
        for column, file in enumerate(files)
    ]
