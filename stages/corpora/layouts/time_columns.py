"""Finds the columns of a manifest that hold a segment's times, and what `offset` means there."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from .columns import Columns, Row
from .table import ManifestTable

_STARTS, _ENDS = ("start", "begin", "onset", "tmin", "xmin"), ("end", "stop", "tmax", "xmax")
_UNITS = ("", "_s", "_sec", "_secs", "_seconds", "_ss_msec", "_hh_mm_ss_ms")  # the last are ELAN's
_MILLISECONDS = ("_ms", "_msec", "_milliseconds")
_ADVICE = "corpus.columns.{0}=HEADING in a run, else --column {0}=HEADING"


def _headings(*words: str) -> tuple[str, ...]:
    units = (*_UNITS, *_MILLISECONDS)
    return tuple(w + time + unit for unit in units for w in words for time in ("", "_time", "time"))


TIME_COLUMNS: Columns = {
    "start": _headings(*_STARTS),
    "end": _headings(*_ENDS),
    "duration": _headings("duration", "dur"),
    "offset": _headings("offset"),
}


def in_milliseconds(heading: str) -> bool:
    """Tell whether a heading, such as `start_ms`, says that its times are in milliseconds."""
    return heading.endswith(_MILLISECONDS) and not heading.endswith(_UNITS[1:])


def settle_offset(
    table: ManifestTable, rows: Sequence[Row], named: Mapping[str, str], path: Path
) -> list[str]:
    """Make the column `offset` the start or the end, by the columns beside it. Return notes.

    To NeMo it is a segment's start, and to phoneticians its end.
    """
    chosen = table.chosen
    if (heading := chosen.pop("offset", None)) is None:
        return []
    has_start, has_end = (column in chosen or column in named for column in ("start", "end"))
    may_be_extra = "duration" in chosen and "onset" not in chosen.get("start", "")
    is_extra = may_be_extra and not any(_spans_duration(row) for _, row in rows)
    if has_start and (has_end or "start" not in chosen or is_extra):
        table.ignored[heading] = None
        return []
    if has_start:
        column, reason = "end", f"'{chosen['start']}' is the start"
    elif has_end or "duration" in chosen:
        column, reason = "start", f"'{chosen.get('end') or chosen.get('duration')}' goes with it"
    elif chosen["audio"] == "audio_filepath":
        column, reason = "start", "the other headings are NeMo's"
    elif not any(row.get("offset", "").strip("0.,") for _, row in rows):
        column, reason = "start", "it is always 0"
    else:
        raise ValueError(
            f"{path}: nothing shows whether '{heading}' is a segment's start or its end; say which "
            f"with {_ADVICE.format('start')}, or the same with end"
        )
    chosen[column] = heading
    for _, row in rows:
        row[column] = row.pop("offset", "")
    return [
        f"The manifest's '{heading}' is taken for a segment's {column}, as {reason}; "
        f"{_ADVICE.format(column)}, says otherwise."
    ]


def _spans_duration(row: Mapping[str, str]) -> bool:
    """Whether the duration, in any usual unit, runs from the start to the offset."""
    try:
        start, end, duration = (
            float(row[key].replace(",", ".")) for key in ("start", "offset", "duration")
        )
    except (ValueError, KeyError):
        return False
    return any(math.isclose(end - start, duration * unit, rel_tol=0.02) for unit in (1, 1e-3, 1e3))


def check_unused(
    table: ManifestTable, rows: Sequence[Row], named: Mapping[str, str], path: Path
) -> None:
    """Refuse a table of segments whose start or end seems to be under an unknown heading."""
    chosen = table.chosen
    shares_audio = len({row["audio"] for _, row in rows}) < len(rows)
    has_end = "end" in chosen or ("start" in chosen and "duration" in chosen)
    for column, words, is_known, is_needed in (
        ("start", (*_STARTS, "from"), "start" in chosen, "end" in chosen),
        ("end", (*_ENDS, "offset", "to", "length"), has_end, "start" in chosen),
    ):
        if is_known or column in named or not (is_needed or (shares_audio and column == "start")):
            continue
        for heading in table.ignored:
            if re.search(rf"(^|_)({'|'.join(words)})($|_)", heading):
                raise ValueError(
                    f"{path}: the rows are segments, and '{heading}' may be their {column}; say so "
                    f"with {_ADVICE.format(column)}, or give the heading none"
                )
