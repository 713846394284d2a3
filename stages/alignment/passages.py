"""Divides a recording and its transcript into passages that match, and leaves out the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from ..corpora.media.pauses import true_runs
from ..hmm.garbage import ONLINE_GARBAGE, ScoredFrames
from ..hmm.model import Model
from ..reprs import ShortRepr
from .run_edges import redraw_edges
from .spotting import Run, spot_runs

JUMP_COST = 0.06
"""Of leaving the transcript, and of entering it, in spreads times seconds."""
_MIN_RUN_SECONDS, _MIN_MOVED_WORDS = 0.8, 4
"""A shorter run may be a few common words within other speech."""
_MIN_EDGE_SHARE = 0.4
"""Words next to a jump must gain this share of what the recording's words gain in a frame."""
_MAX_RATE_RATIO = 2.0
"""Text and sound that did not match are still aligned if their lengths agree within this factor."""
_MAX_SLOWNESS, _MAX_DRAWL_SECONDS = 6, 0.6
"""A word lasts at most this multiple of its shortest duration, and this much more."""
_MIN_GAIN = 0.1
"""In spreads a frame. If words gain less, the model cannot tell the text from other speech."""
_MAX_COPIES = 200
_PIECE_SECONDS, _MIN_CUT_SECONDS = 30, 0.1


@dataclass(frozen=True)
class Passage(ShortRepr):
    """Consecutive words, and the frames in which they are to be aligned.

    A `moved` passage is spoken at another place than the transcript has it. `cuts` are pauses at
    which it may be divided, each as the next word and a frame.
    """

    words: range
    frames: range
    moved: bool = False
    cuts: tuple[tuple[int, int], ...] = ()

    def pieces(self, frame_rate: float) -> Iterator["Passage"]:
        """Divide a long passage, so that the time and memory of each search are bounded."""
        word, frame, size = self.words.start, self.frames.start, _PIECE_SECONDS * frame_rate
        for next_word, cut in self.cuts:
            if min(cut - frame, self.frames.stop - cut) >= size:
                yield Passage(range(word, next_word), range(frame, cut), self.moved)
                word, frame = next_word, cut
        yield Passage(range(word, self.words.stop), range(frame, self.frames.stop), self.moved)


def cuts_of(spans: np.ndarray, first_word: int, frame_rate: float) -> tuple[tuple[int, int], ...]:
    """Return the middles of the pauses between words with these (words, 2) frames, as `cuts`."""
    ends, starts = spans[:-1, 1], spans[1:, 0]
    pauses = np.flatnonzero(starts - ends >= _MIN_CUT_SECONDS * frame_rate).tolist()
    return tuple((first_word + i + 1, int(ends[i] + starts[i]) // 2) for i in pauses)


def find_passages(
    model: Model, scored: ScoredFrames, is_speech: np.ndarray, words: Sequence[str], rate: float
) -> list[Passage]:
    """Return the passages in the order of time; none if nothing matches.

    `model` has the filler and the words, and `rate` is the frame rate.
    """
    cost, whole = (
        JUMP_COST * scored.spread * rate,
        Passage(range(len(words)), range(len(is_speech))),
    )
    known = np.array([model.topology.lexicon[word] != ((ONLINE_GARBAGE,),) for word in words])
    lengths = np.array([model.topology.min_word_frames(word) for word in words])

    def spot(part: Passage) -> list[Run]:
        """The runs in a part, counted from its start. An overlong word has only fitted a noise."""
        text = words[part.words.start : part.words.stop]
        runs = spot_runs(model, scored.part(part.frames), text, cost)
        for run in runs:
            limits = _MAX_SLOWNESS * lengths[part.words][run.words] + _MAX_DRAWL_SECONDS * rate
            run.gains[np.diff(run.spans)[:, 0] > limits] = 0
        return runs

    if not (runs := spot(whole)):
        return []
    word_frames = sum(np.diff(run.spans).sum() for run in runs)
    usual = max(sum(run.gains.sum() for run in runs), 0) / word_frames

    if usual < _MIN_GAIN * scored.spread:
        return []

    def matches(runs: list[Run], part: Passage) -> tuple[list[Run], list[Run]]:
        """The runs in a part that are no chance, in the text's order and out of it."""
        kept = (_trimmed(run, part, known[part.words], usual, rate) for run in runs)
        text = words[part.words.start : part.words.stop]
        return _sort_runs([*filter(None, kept)], text, usual * rate)

    ordered, moved = matches(runs, whole)
    if not ordered and not moved:
        return []

    @cache
    def search_gap(numbers: range, frames: range) -> list[Run]:
        """A search of a gap alone can afford a wide beam."""
        gap = Passage(numbers, frames)
        if not gap.words or not is_speech[gap.frames].any():
            return []
        # A lone word amid other sound may have fitted a musical note.
        runs = [
            run
            for run in spot(gap)
            if len(run.words) > 1 or run.frames.start == 0 or run.frames.stop == len(frames)
        ]
        runs, _ = matches(runs, gap)
        return [run.shifted(gap.words.start, gap.frames.start) for run in runs]

    redraw_edges(ordered, moved, whole.words, whole.frames, search_gap, _MIN_CUT_SECONDS * rate)
    ordered.sort(key=lambda run: run.frames.start)
    passages = [
        Passage(run.words, run.frames, is_moved, cuts_of(run.spans, run.first_word, rate))
        for runs, is_moved in ((ordered, False), (moved, True))
        for run in runs
    ]
    found = [*ordered, *moved]
    speech = sum(is_speech[run.frames].sum() for run in found)
    slowness = speech / sum(lengths[run.words].sum() for run in found)
    for gap in _gaps(ordered, moved, whole):
        needed, heard = lengths[gap.words].sum(), is_speech[gap.frames].sum()
        expected = needed * slowness
        fits = expected / _MAX_RATE_RATIO <= heard <= expected * _MAX_RATE_RATIO
        fits |= not known[gap.words].any()
        if gap.words and fits and needed <= len(gap.frames):
            passages.append(gap)
    return _joined(sorted(passages, key=lambda passage: passage.frames.start))


def _trimmed(run: Run, part: Passage, known: np.ndarray, usual: float, rate: float) -> Run | None:
    """Drop the words next to a jump that fit by chance, and unknown words, which fit anywhere.

    `usual` is a frame's gain in the recording's words. A short run counts only where both the text
    and the frames of the searched `part` begin or end.
    """
    surplus = (run.gains - _MIN_EDGE_SHARE * usual * np.diff(run.spans)[:, 0]) * known[run.words]
    totals = np.append(0, np.cumsum(surplus))
    opens = run.first_word == run.frames.start == 0
    closes = (run.words.stop, run.frames.stop) == (len(part.words), len(part.frames))
    end = len(run.words) if closes else int(totals.argmax())
    first = 0 if opens else end - int(totals[end::-1].argmin())
    is_long = totals[end] - totals[first] >= (1 - _MIN_EDGE_SHARE) * usual * _MIN_RUN_SECONDS * rate
    return run.only(run.words[first:end]) if first < end and (opens or closes or is_long) else None


def _gaps(ordered: list[Run], moved: list[Run], whole: Passage) -> list[Passage]:
    """The words and frames between the ordered runs, where no moved run has any of them."""
    words = [
        0,
        *(edge for r in ordered for edge in (r.words.start, r.words.stop)),
        whole.words.stop,
    ]
    frames = [0, *(edge for r in ordered for edge in (r.frames.start, r.frames.stop))]
    frames.append(whole.frames.stop)
    gaps = [
        Passage(range(*words[i : i + 2]), range(*frames[i : i + 2]))
        for i in range(0, len(words), 2)
    ]
    return [
        gap
        for gap in gaps
        if not any(r.first_word in gap.words or r.frames.start in gap.frames for r in moved)
    ]


def _joined(passages: list[Passage]) -> list[Passage]:
    joined = passages[:1]
    for passage in passages[1:]:
        last = joined[-1]
        meet = (last.words.stop, last.frames.stop) == (passage.words.start, passage.frames.start)
        if meet and last.moved == passage.moved:
            words = range(last.words.start, passage.words.stop)
            frames = range(last.frames.start, passage.frames.stop)
            joined[-1] = Passage(words, frames, last.moved, last.cuts + passage.cuts)
        else:
            joined.append(passage)
    return joined


def _sort_runs(runs: list[Run], words: Sequence[str], second: float) -> tuple[list[Run], list[Run]]:
    """Give each word to one run at most. Return the runs in the text's order, and the others.

    `second` is what a second of speech usually gains.
    """
    numbers = np.unique(np.array(words, object), return_inverse=True)[1]
    copies = [_copies(run, numbers) for run in runs]
    chain = _best_chain(copies)
    ordered = list(chain.values())
    # Of words that are read twice, the second reading counts.
    ordered[:-1] = [
        run.only(range(run.first_word, min(run.words.stop, after.first_word)))
        for run, after in pairwise(ordered)
    ]
    is_free, moved = np.ones(len(words), bool), []
    for run in ordered:
        is_free[run.words] = False
    others = [group for number, group in enumerate(copies) if number not in chain]
    for group in sorted(others, key=lambda group: -group[0].gains.sum()):
        run = max(group, key=lambda copy: is_free[copy.words].sum())
        if len(free := true_runs(is_free[run.words]) + run.first_word):
            run = run.only(range(*free[np.diff(free).argmax()]))
            if len(run.words) >= _MIN_MOVED_WORDS and run.gains.sum() >= _MIN_RUN_SECONDS * second:
                is_free[run.words] = False
                moved.append(run)
    return ordered, moved


def _copies(run: Run, numbers: np.ndarray) -> list[Run]:
    """The run at each place where the text has its words, as in a refrain or a repeated list."""
    starts = np.arange(len(numbers) - len(run.words) + 1)
    for offset, number in enumerate(numbers[run.words]):
        if len(starts := starts[numbers[starts + offset] == number]) == 1:
            break
    return [replace(run, first_word=start) for start in starts[:_MAX_COPIES].tolist()]


def _best_chain(copies: list[list[Run]]) -> dict[int, Run]:
    """Choose copies that advance through the text and gain most. Keys are places in `copies`."""
    owners = np.repeat(np.arange(len(copies)), [len(group) for group in copies])
    runs = [run for group in copies for run in group]
    firsts, ends = np.array([(r.words.start, r.words.stop) for r in runs]).reshape(-1, 2).T
    gains = np.array([max(run.gains.sum(), 1.0) for run in runs])
    # Among copies, the one that skips no words is likeliest.
    totals, previous = gains + 0.1 * (firsts == 0), np.full(len(runs), -1)
    for i in range(len(runs)):
        before = np.flatnonzero((owners < owners[i]) & (firsts < firsts[i]) & (ends <= ends[i]))
        repeated = np.maximum(ends[before] - firsts[i], 0) / (ends - firsts)[before]
        options = totals[before] - repeated * gains[before] + 0.1 * (ends[before] == firsts[i])
        if len(before) and options.max() + gains[i] > totals[i]:
            totals[i], previous[i] = options.max() + gains[i], before[options.argmax()]
    chain, last = {}, int(totals.argmax()) if runs else -1
    while last >= 0:
        chain[int(owners[last])], last = runs[last], previous[last]
    return dict(reversed(chain.items()))
