"""Many noises and SNRs in one pass over a split, dealt out among its speakers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ..dataset import Speech
from .mixing import add_noise
from .noises import Noises


def mix_multi_condition(
    speech: Speech,
    names: Sequence[str],
    snrs: Sequence[float | None],
    noises: Noises | None = None,
    split: str = "test",
    sessions: int = 1,
    subsample: int = 1,
    offset: int = 0,
    keep_others: bool = False,
    condition: str = "mixed",
    level: Literal["rms", "active"] = "rms",
    seed: int = 0,
) -> Speech:
    """Each speaker of a split in one of the noises at one of the `snrs`, of which None is clean.

    The noises take turns, and so do the SNRs, until each has met each. With several `sessions`, a
    speaker's utterances are dealt into so many, and each counts as a speaker. Of a speaker's
    utterances, one in `subsample` is taken, from the `first`. Each later `first` also moves the
    speaker on by a noise and an SNR. `keep_others` leaves the other splits in place, and clean.
    """
    if not (names and snrs) or min(sessions, subsample) < 1 or not 0 <= offset < subsample:
        raise ValueError(
            "need names and snrs, sessions and subsample from 1, and first below subsample"
        )
    utterances = list(speech.utterances)
    members: dict[tuple[str, float | None], list[int]] = defaultdict(list)
    for turn, (number, own) in enumerate(_sessions(speech, split, sessions, subsample, offset)):
        round_, place = divmod(turn, len(names))
        place += offset
        members[names[place % len(names)], snrs[(place + round_) % len(snrs)]] += own
        for index in own if sessions > 1 and utterances[own[0]].speaker else ():
            one = utterances[index]
            utterances[index] = replace(one, speaker=f"{one.speaker}@session={number}")
    mixed: dict[int, np.ndarray] = {}
    notes = list(speech.notes)
    for (name, snr), own in members.items():
        heard = add_noise(speech.take(own), name, snr, noises, speech, [split], level, seed)
        mixed |= zip(own, heard, strict=True)
        notes += heard.notes
    kept = [i for i, u in enumerate(utterances) if i in mixed or (keep_others and u.split != split)]
    return speech.with_arrays(
        (mixed.get(index, speech[index]) for index in kept),
        utterances=tuple(utterances[index] for index in kept),
        condition=condition,
        notes=tuple(dict.fromkeys(notes)),
    )


def _sessions(
    speech: Speech, split: str, sessions: int, subsample: int, first: int
) -> Iterator[tuple[int, list[int]]]:
    """Each one's number and utterances. One without a speaker is a session of its own."""
    for _, own in sorted(speech.by_speaker(speech.sort_by_id(speech.indices(split))).items()):
        taken = own[first % len(own) :: subsample]
        yield from ((n, taken[n::sessions]) for n in range(min(sessions, len(taken))))
