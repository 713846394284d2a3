"""Tells apart the rows of a manifest that have no id, and whose file and start give the same."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from ..corpus import Recording
from ..grouping import group_by
from .builder import CorpusEntry

_SUFFIXES: tuple[Callable[[Recording], str], ...] = (
    lambda r: r.audio.suffix[1:] if isinstance(r.audio, Path) else "",
    lambda r: "_".join(r.utterance.speaker.split()),
    lambda r: "mix" if r.channel is None else f"ch{r.channel + 1}",
    lambda r: "end" if r.end is None else f"{round(r.end * 1000):07d}",
)


def with_distinct_ids(
    entries: Sequence[CorpusEntry], unnamed: Collection[int], errors: list[str]
) -> list[CorpusEntry]:
    """Add to the ids of the `unnamed` entries what tells them apart. A repeated row is an error."""
    result = dict(enumerate(entries))

    def clashes() -> list[list[int]]:
        by_id = group_by(sorted(unnamed), lambda n: result[n].recording.utterance.id)
        return [same for same in by_id.values() if len(same) > 1]

    # One whole track under two speakers' names is a mistake, which is reported as a duplicate id.
    whole = {n for n in unnamed if entries[n].recording.start is None}
    tracks = group_by(whole, lambda n: (entries[n].track, entries[n].recording.end))
    repeated = {n for same in tracks.values() if len(same) > 1 for n in same}
    unnamed = set(unnamed) - repeated
    for suffix in _SUFFIXES:
        for same in clashes():
            added = {n: suffix(result[n].recording) for n in same}
            for n in same if len(set(added.values())) > 1 else ():
                recording = result[n].recording
                name = f"{recording.utterance.id}-{added[n]}".removesuffix("-")
                result[n] = result[n]._replace(recording=recording.relabel(id=name))
    for first, *others in clashes():
        errors += [
            f"{result.pop(n).place}: the row has the same audio, times and speaker as "
            f"{entries[first].place}; remove one, or tell them apart in a column 'id'"
            for n in others
        ]
    return list(result.values())
