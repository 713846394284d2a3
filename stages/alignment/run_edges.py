"""Decides which run has the words and the frames next to a jump in the transcript.

Sentences often begin or end with like words, so a search may follow the wrong sentence for a few
words before it jumps. A reader jumps at a pause, so a word belongs first to the run from which no
pause separates it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .spotting import Run

_MAX_EDGE_WORDS = 4
"""So many words next to a jump may be another sentence's."""


class _Edge(NamedTuple):
    """The start of a run in a list, or its end if `after`."""

    group: list[Run]
    number: int
    after: bool

    @property
    def run(self) -> Run:
        return self.group[self.number]


def redraw_edges(
    ordered: list[Run],
    moved: list[Run],
    words: range,
    frames: range,
    search: Callable[[range, range], list[Run]],
    pause: float,
) -> None:
    """Take the words next to each jump from their run, and give them out again. Changes the lists.

    `words` and `frames` are the whole recording's. `search` finds the runs in some of them, and
    `pause` is the shortest pause in frames.
    """
    for group in (ordered, moved):
        group[:] = [_without_edges(run, words, frames, pause) for run in group]

    def beside(run: Run, after: bool, with_pauses: bool = False) -> list[Run]:
        """Search the gap. What another run takes for a pause may be this one's last sounds."""
        runs = [*ordered, *moved]
        taken = [range(r.spans[0, 0], r.spans[-1, 1]) if with_pauses else r.frames for r in runs]
        return search(
            _free(run.words, after, [other.words for other in runs], words.stop),
            _free(run.frames, after, taken, frames.stop),
        )

    def continued(edge: _Edge) -> Run:
        found = beside(edge.run, edge.after, with_pauses=True)
        return _continued(edge.run, found, edge.after, pause)

    def gain_and_length(edge: _Edge) -> tuple[float, int]:
        """Unknown words gain nothing, and go where they have most room."""
        found = beside(edge.run, edge.after)
        gain = sum(run.gains.sum() for run in found)
        return max(gain, 0), sum(np.diff(run.spans).sum() for run in found)

    places = [(group, i) for group in (ordered, moved) for i in range(len(group))]
    edges = [_Edge(*place, after) for place in places for after in (False, True)]
    # Two runs may claim the same words or frames, so the claim that gains most comes first.
    for edge in sorted(edges, key=lambda e: e.run.gains.sum() - continued(e).gains.sum()):
        run = continued(edge)
        for group, i in places:
            other = group[i].frames
            overlaps = other.start < run.frames.stop and run.frames.start < other.stop
            if overlaps and group[i] is not edge.run:
                run, group[i] = _without_overlap(run, group[i])
        edge.group[edge.number] = run
    for edge in sorted(edges, key=gain_and_length, reverse=True):
        edge.group.extend(beside(edge.run, edge.after))


def _without_overlap(run: Run, other: Run) -> tuple[Run, Run]:
    """Divide the pause that two runs share."""
    if run.spans[0, 0] > other.spans[0, 0]:
        return _without_overlap(other, run)[::-1]
    middle = (run.spans[-1, 1] + other.spans[0, 0]) // 2
    cut = int(np.clip(middle, other.frames.start, run.frames.stop))
    before, after = range(run.frames.start, cut), range(cut, other.frames.stop)
    return replace(run, frames=before), replace(other, frames=after)


def _pauses(run: Run, pause: float) -> list[int]:
    """The numbers of the run's words that follow a pause, but for its first."""
    lengths = run.spans[1:, 0] - run.spans[:-1, 1]
    return [run.first_word + 1 + i for i in np.flatnonzero(lengths >= pause).tolist()]


def _without_edges(run: Run, words: range, frames: range, pause: float) -> Run:
    """Drop the few words next to each jump, up to a pause if there is one among them."""
    most, pauses = min(_MAX_EDGE_WORDS, (len(run.words) - 1) // 2), _pauses(run, pause)
    first, end = run.words.start, run.words.stop
    if (first, run.frames.start) != (words.start, frames.start):
        first = max((p for p in pauses if p <= first + most), default=first + most)
    if (end, run.frames.stop) != (words.stop, frames.stop):
        end = min((p for p in pauses if p >= end - most), default=end - most)
    return run.only(range(first, end))


def _continued(run: Run, found: list[Run], after: bool, pause: float) -> Run:
    """Add the `found` words that adjoin the run without a pause, as far as they gain."""
    if not found:
        return run
    other = found[0 if after else -1]
    left, right = (run, other) if after else (other, run)
    if (left.words.stop, left.frames.stop) != (right.words.start, right.frames.start):
        return run
    spans, gains = np.vstack([left.spans, right.spans]), np.append(left.gains, right.gains)
    both = Run(left.first_word, spans, range(left.frames.start, right.frames.stop), gains)
    first, end, pauses = run.words.start, run.words.stop, _pauses(both, pause)
    if after:
        count = min((p for p in pauses if p >= end), default=both.words.stop) - end
        end += int(np.append(0, np.cumsum(other.gains[:count])).argmax())
    else:
        count = first - max((p for p in pauses if p <= first), default=both.words.start)
        first -= int(np.append(0, np.cumsum(other.gains[::-1][:count])).argmax())
    return both.only(range(first, end))


def _free(own: range, after: bool, taken: list[range], limit: int) -> range:
    """The words or frames before or after a run's own, up to the nearest that are taken."""
    if after:
        return range(own.stop, min([limit, *(r.start for r in taken if r.start >= own.stop)]))
    return range(max([0, *(r.stop for r in taken if r.stop <= own.start)]), own.start)
