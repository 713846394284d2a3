"""Reads a manifest's column of audio channels."""

from collections.abc import Mapping, Sequence

from ..media.decoders import AudioHeader
from .builder import CorpusBuilder
from .columns import Row
from .table import ManifestTable

_SIDES = {"a": 0, "b": 1, "l": 0, "r": 1, "left": 0, "right": 1, "mix": None, "both": None}
_MAX_CHANNELS = 64
_ADVICE = "corpus.columns.channel=none in a run, else --column channel=none, mixes the channels"


def channel_names(
    table: ManifestTable, rows: Sequence[Row], is_named: bool, builder: CorpusBuilder
) -> dict[str, int | None]:
    """Map what a cell may hold to its channel from 0, or to None for the mix.

    The map is empty if the column holds something else, such as `telephone`.
    """
    if not (cells := [_plain(row["channel"]) for _, row in rows if row.get("channel")]):
        return {}
    first, heading = int("0" not in cells), table.chosen["channel"]
    names = _SIDES | {str(first + number): number for number in range(_MAX_CHANNELS)}
    if not is_named and 2 * sum(cell in names for cell in cells) < len(cells):
        builder.notes.append(
            f"The manifest's '{heading}' names no audio channels, and is not used."
        )
        return {}
    counted = f", counted from {first}" * any(map(str.isdecimal, cells))
    builder.notes.append(
        f"The manifest's '{heading}' chooses the channel of audio that has several{counted}; "
        f"{_ADVICE}."
    )
    return names


def row_channel(
    cell: str, names: Mapping[str, int | None], header: AudioHeader | None
) -> int | None:
    """Return a row's channel from 0. A mono file is taken for that channel, already split off."""
    if header is None or header.channels == 1:
        return None
    if _plain(cell) not in names:
        raise ValueError(f"channel '{cell}' is not a number, A, B, left, right or mix")
    if (channel := names[_plain(cell)]) is not None and channel >= header.channels:
        counted = ", which count from 0 as a row has 0" * ("0" in names)
        raise ValueError(f"channel {cell} is named, and the audio has {header.channels}{counted}")
    return channel


def _plain(cell: str) -> str:
    """pandas writes `1.0` in a column that has empty cells."""
    return cell.lower().removesuffix(".0")
