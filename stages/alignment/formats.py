"""Writes word and phone times as CTM lines and as Praat's TextGrids."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ..decoding.recognizer import TimedWord

_DIGITS = 3


def ctm_lines(name: str, items: Sequence[TimedWord], digits: int = _DIGITS) -> list[str]:
    """Format timed words as the CTM lines of one recording.

    The ends are rounded before the duration is taken, so that neighbours meet exactly.
    """
    lines = []
    for item in items:
        start, end = round(item.start, digits), round(item.end, digits)
        times = f"{start:.{digits}f} {end - start:.{digits}f}"
        lines.append(f"{_field(name)} 1 {times} {_field(item.word)}")
    return lines


def _field(text: str) -> str:
    return "_".join(text.split())


def write_textgrid(path: Path, tiers: Mapping[str, Sequence[TimedWord]], seconds: float) -> None:
    """Write a TextGrid whose tiers run from 0 to `seconds`, with empty intervals in the gaps."""
    from praatio.textgrid import IntervalTier, Textgrid

    grid = Textgrid(0, seconds)
    for name, items in tiers.items():
        spans = [(round(i.start, _DIGITS), round(i.end, _DIGITS), i.word) for i in items]
        spans = [(start, min(end, seconds), label) for start, end, label in spans]
        grid.addTier(IntervalTier(name, [span for span in spans if span[0] < span[1]], 0, seconds))
    path.parent.mkdir(parents=True, exist_ok=True)
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)
