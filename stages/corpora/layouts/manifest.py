"""Reads a manifest, which is a CSV, TSV or JSON table with a row for each utterance."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Literal

from ..corpus import Recording, Utterance
from ..errors import collect_errors
from .builder import SPLIT_NAMES, CorpusBuilder, CorpusEntry, check_utterance_count, paths_by_split
from .columns import Columns, Row
from .files import children, header_of, listed_file_ids, locate
from .manifest_channels import channel_names, row_channel
from .manifest_ids import with_distinct_ids
from .table import NAMING_ADVICE, ManifestTable, read_table
from .time_columns import TIME_COLUMNS, check_unused, in_milliseconds, settle_offset
from .times import TimeParser, check_span

TimeUnit = Literal["auto", "seconds", "milliseconds", "samples"]

_COLUMNS: Columns = {
    "audio": (
        *("audio_filepath", "audio_path", "audio_file", "wav", "path", "file", "filename"),
        *("wav_filename", "file_name", "audio_file_name", "wav_path", "filepath", "file_path"),
    ),
    "text": ("transcript", "transcription", "sentence", "words", "word", "wrd", "label"),
    "id": ("utt_id", "utterance_id"),
    "speaker": ("speaker_id", "spk", "spk_id", "client_id"),
    "split": ("set", "subset"),
    **TIME_COLUMNS,
    "channel": ("channel_id", "chan", "audio_channel"),
    "video": ("video_path", "video_file"),
}
_TIMES = ("start", "end", "duration")
_SUFFIXES = (".csv", ".tsv", ".jsonl", ".json")
_ROOT = re.compile(r"(\$data_root|\{data_root\})[\\/]*")  # SpeechBrain's


def manifests_in(folder: Path) -> dict[str, Path]:
    """Find a folder's manifests, by split.

    They are Hugging Face's `[SPLIT/]metadata.csv`, or tables named for their splits.
    """

    def tables(directory: Path) -> list[Path]:
        return [file for file in children(directory) if file.suffix.lower() in _SUFFIXES]

    parts = [directory for directory in children(folder) if directory.name.lower() in SPLIT_NAMES]
    metadata = {p: t for p in (folder, *parts) for t in tables(p) if t.stem == "metadata"}
    if folder in metadata:
        return {"": metadata[folder]}
    if metadata:
        return {SPLIT_NAMES[directory.name.lower()]: table for directory, table in metadata.items()}
    named = [table for table in tables(folder) if table.stem.lower() in SPLIT_NAMES]
    return paths_by_split(named, folder) if named else {}


def is_manifest(path: Path, encoding: str | None = None) -> bool:
    """Tell whether a file is a table with columns for the audio and the text."""
    if path.suffix.lower() in _SUFFIXES:
        with suppress(ValueError, OSError):
            read_table(path, _COLUMNS, ("audio", "text"), encoding, [])
            return True
    return False


def scan_manifest(
    path: Path,
    builder: CorpusBuilder,
    split: str = "",
    columns: Mapping[str, str | None] | None = None,
    audio_root: Path | None = None,
    time_unit: TimeUnit = "auto",
) -> None:
    """Add the rows of a manifest, or of a folder's manifests, to the builder.

    Paths are relative to the manifest. `split`, if given, is that of every row.
    """
    if path.is_dir():
        if not (parts := manifests_in(path)):
            raise ValueError(f"{path}: the folder has no metadata.csv or train.csv; name the table")
        for name, part in parts.items():
            scan_manifest(part, builder, split or name, columns, audio_root, time_unit)
        return
    named = {column: heading for column, heading in (columns or {}).items() if heading}
    known = [column for column in _COLUMNS if column != "offset"]  # that is a start or an end
    if unknown := [column for column in named if column not in known]:
        raise ValueError(f"a manifest has no column '{unknown[0]}', but {', '.join(known)}")
    text = builder.text(path)
    table = read_table(path, _COLUMNS, ("audio", "text"), None, builder.errors, named, text)
    check_utterance_count(table.length, path)
    rows = list(table.rows)
    check_utterance_count(len(rows), path)
    builder.notes += settle_offset(table, rows, named, path)
    check_unused(table, rows, named, path)
    _describe_columns(table, named, path, builder)
    times = [row.get(column, "") for _, row in rows for column in _TIMES]
    seconds = TimeParser.for_values(times, comma_expected=table.delimiter == ";")
    files = [_find(row["audio"], path, audio_root) for _, row in rows]
    probe = cache(header_of)
    rates = {key: 1000 if in_milliseconds(table.chosen.get(key, "")) else 1 for key in _TIMES}
    if time_unit != "auto" or set(rates.values()) == {1}:
        time_unit = _unit_of(rows, files, seconds, builder) if time_unit == "auto" else time_unit
        rates |= dict.fromkeys(_TIMES[:2], 1000 if time_unit == "milliseconds" else 1)
    names = listed_file_ids([row["audio"] for _, row in rows], path, builder.ids())
    channels = channel_names(table, rows, "channel" in named, builder)
    entries, unnamed = list[CorpusEntry](), set[int]()
    for (place, row), audio, name in zip(rows, files, names, strict=True):
        if not row["audio"]:
            builder.errors.append(f"{place}: the row names no audio file")
            continue
        if re.match(r"\w\w+://", row["audio"]):
            builder.errors.append(f"{place}: {row['audio']} is an address; download the file first")
            continue
        errors = len(builder.errors)
        if not row["text"]:
            builder.errors.append(f"{place}: the row has no text; write <sil> if nothing is said")
        label = row.get("split", "").lower()
        if label and label not in SPLIT_NAMES and not builder.skips_faults:
            builder.errors.append(f"{place}: split '{row['split']}' is not train, dev or test")
        start = end = None
        with collect_errors(builder.errors, place):
            if time_unit != "samples":
                start, end = _span(row, seconds, rates)
            elif row.get("start") != row.get("end"):  # else SpeechBrain reads the whole file
                header = probe(audio, builder.raw_format)
                rate = header.rate if header else 1
                start, end = _span(row, seconds, rates | dict.fromkeys(_TIMES[:2], rate))
        channel = None
        if channels and row.get("channel"):
            with collect_errors(builder.errors, place):
                channel = row_channel(row["channel"], channels, probe(audio, builder.raw_format))
        if builder.skips_faults and len(builder.errors) > errors:
            continue
        utterance = Utterance(
            row.get("id") or (name if start is None else f"{name}-{round(start * 1000):07d}"),
            tuple(row["text"].split()),
            row.get("speaker", ""),
            split or SPLIT_NAMES.get(label, ""),
        )
        video = _find(row["video"], path, audio_root) if row.get("video") else None
        if not row.get("id"):
            unnamed.add(len(entries))
        recording = Recording(utterance, audio, start, end, video, channel)
        entries.append(CorpusEntry(recording, place, place))
    for entry in with_distinct_ids(entries, unnamed, builder.errors):
        builder.add(*entry)
    unsplit = sum(not row.get("split") for _, row in rows)
    if not split and 0 < unsplit < len(rows):
        builder.notes.append(f"{unsplit} rows of the manifest have no split and count as training.")


def _describe_columns(
    table: ManifestTable, named: dict[str, str], path: Path, builder: CorpusBuilder
) -> None:
    for column, heading in named.items():
        if column not in table.chosen and heading != "none":
            builder.errors.append(f"{path}: it has no column '{heading}'")
    for column, heading in table.chosen.items():
        others = [name for name in _COLUMNS[column] if name in table.ignored]
        if others and heading != column and column not in named:
            builder.notes.append(
                f"The manifest's {column} is taken from '{heading}', and not from "
                f"'{others[0]}'; {NAMING_ADVICE}."
            )
    builder.warn("Columns of the manifest that are not used", table.ignored)


def _find(name: str, manifest: Path, root: Path | None) -> Path:
    """Common Voice keeps its files in `clips`. SpeechBrain's root is sought upwards."""
    folders = [manifest.parent, manifest.parent / "clips"]
    if rooted := _ROOT.match(name):
        name, folders = name[rooted.end() :], [*manifest.absolute().parents[:3], Path.cwd()]
    return locate(name, [root] if root else folders)


def _unit_of(
    rows: Sequence[Row], files: Sequence[Path], seconds: TimeParser, builder: CorpusBuilder
) -> TimeUnit:
    """Seconds, unless whole numbers agree with the durations in another unit."""
    spans = []
    for (_, row), file in zip(rows[:100], files, strict=False):
        with suppress(ValueError, KeyError):  # a bad time is reported with its row
            start, end, duration = (seconds(row[key], key) for key in _TIMES)
            if start.is_integer() and end.is_integer():
                spans.append((end - start, duration, file))
    units: set[TimeUnit] = set()
    for length, duration, file in spans:
        header = header_of(file, builder.raw_format) if length > 2 * duration else None
        rates: dict[TimeUnit, int] = {"milliseconds": 1000, "samples": header.rate if header else 1}
        fits = [unit for unit, rate in rates.items() if abs(length / rate - duration) < 0.051]
        units.add("samples" if not length else fits[0] if fits and header else "seconds")
    if len(units) != 1 or (unit := units.pop()) == "seconds":
        return "seconds"
    builder.notes.append(
        f"The manifest's start and end are taken to be in {unit}, as its durations show; "
        "corpus.time_unit in a run, else --time-unit, says otherwise."
    )
    return unit


def _span(
    row: dict[str, str], seconds: TimeParser, rates: dict[str, int]
) -> tuple[float | None, float | None]:
    """Each column counts its `rates` to a second."""
    start, end = (seconds(row[k], k) / rates[k] if row.get(k) else None for k in _TIMES[:2])
    if start is not None and end is None and row.get("duration"):
        end = start + seconds(row["duration"], "duration") / rates["duration"]
    check_span(start, end)
    return start, end
