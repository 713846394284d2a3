"""A manifest: a table with a row for each utterance."""

import re
from pathlib import Path

from ..corpus import Recording, Utterance
from ..faults import noting, some
from .files import listed_names, locate
from .listing import SPLIT_NAMES, Listing, check_size
from .table import Columns, read_table
from .times import Seconds, check_span

_COLUMNS: Columns = {
    "audio": ("audio_filepath", "audio_path", "audio_file", "wav", "path", "file", "filename"),
    "text": ("transcript", "transcription", "sentence", "words", "word", "label"),
    "id": ("utt_id", "utterance_id"),
    "speaker": ("speaker_id", "spk", "spk_id", "client_id"),
    "split": ("set", "subset"),
    "start": ("start_time", "offset"),
    "end": ("end_time", "stop"),
    "duration": (),
    "video": ("video_path", "video_file"),
}


def list_manifest(path: Path, listing: Listing, split: str = "") -> None:
    """Paths are relative to the manifest. `split`, if given, is that of every row."""
    table = read_table(path, _COLUMNS, ("audio", "text"), listing.encoding, listing.faults)
    check_size(table.length // (1 if table.delimiter else len(_COLUMNS)), path)
    rows = list(table.rows)
    check_size(len(rows), path)
    times = [row.get(column, "") for _, row in rows for column in ("start", "end", "duration")]
    seconds = Seconds.like(times, comma_expected=table.delimiter == ";")
    names = listed_names([row["audio"] for _, row in rows], path, listing.ids())
    for (place, row), name in zip(rows, names, strict=True):
        if not row["audio"]:
            listing.faults.append(f"{place}: the row names no audio file")
            continue
        if re.match(r"\w\w+://", row["audio"]):
            listing.faults.append(f"{place}: {row['audio']} is an address; download the file first")
            continue
        if not row["text"]:
            listing.faults.append(f"{place}: the row has no text; write <sil> if nothing is said")
        label = row.get("split", "").lower()
        if label and label not in SPLIT_NAMES:
            listing.faults.append(f"{place}: split '{row['split']}' is not train, dev or test")
        start = end = None
        with noting(listing.faults, place):
            start, end = _span(row, seconds)
        utterance = Utterance(
            row.get("id") or (name if start is None else f"{name}-{round(start * 1000):07d}"),
            tuple(row["text"].split()),
            row.get("speaker", ""),
            split or SPLIT_NAMES.get(label, ""),
        )
        video = locate(row["video"], [path.parent]) if row.get("video") else None
        audio = locate(row["audio"], [path.parent])
        listing.add(Recording(utterance, audio, start, end, video), place)
    if table.ignored:
        listing.notes.append(f"Columns of the manifest that are not used: {some(table.ignored)}.")
    unsplit = sum(not row.get("split") for _, row in rows)
    if not split and 0 < unsplit < len(rows):
        listing.notes.append(f"{unsplit} rows of the manifest have no split and count as training.")


def _span(row: dict[str, str], seconds: Seconds) -> tuple[float | None, float | None]:
    start, end = (seconds(row[key], key) if row.get(key) else None for key in ("start", "end"))
    if start is not None and end is None and row.get("duration"):
        end = start + seconds(row["duration"], "duration")
    check_span(start, end)
    return start, end
