"""Makes multi-condition data: one copy of a split, with a noise and an SNR for each speaker."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...declarations import uses
from ...ignored import ignored_notes
from ..dataset import Speech
from .mixing import Level, add_noise
from .noises import Noises


@uses("train_then_test", text=False)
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
    level: Level = "rms",
    seed: int = 0,
) -> Speech:
    """Make a multi-condition set: each speaker of a split gets one noise at one of the `snrs`.

    An SNR of None is clean. Noises and SNRs are assigned round-robin, so that every pair occurs.
    With several `sessions`, a speaker's utterances are divided into that many groups, and each
    counts as a speaker. With `subsample=n`, every nth of a speaker's utterances is kept, from
    `offset`. Each step of `offset` also moves the speaker to the next noise and SNR. `keep_others`
    leaves the other splits in place, and clean.
    """
    utterances = list(speech.utterances)
    members: dict[tuple[str, float | None], list[int]] = defaultdict(list)
    for number, indices, pair in _assigned(speech, names, snrs, split, sessions, subsample, offset):
        members[pair] += indices
        for index in indices if sessions > 1 and utterances[indices[0]].speaker else ():
            speaker = f"{utterances[index].speaker}@session={number}"
            utterances[index] = replace(utterances[index], speaker=speaker)
    mixed: dict[int, np.ndarray] = {}
    notes = list(speech.notes)
    if not any(utterance.speaker for utterance in utterances):
        notes += ignored_notes(mix_multi_condition, "as no speaker is known", sessions=sessions)
    for (name, snr), indices in members.items():
        noisy = add_noise(speech.take(indices), name, snr, noises, speech, [split], level, seed)
        mixed |= zip(indices, noisy, strict=True)
        notes += noisy.notes
    kept = [i for i, u in enumerate(utterances) if i in mixed or (keep_others and u.split != split)]
    return speech.with_arrays(
        (mixed.get(index, speech[index]) for index in kept),
        utterances=tuple(utterances[index] for index in kept),
        condition=condition,
        notes=tuple(dict.fromkeys(notes)),
    )


@uses("split", text=False)
def with_noise_and_snr(
    errors: pd.DataFrame,
    speech: Speech,
    names: Sequence[str],
    snrs: Sequence[float | None],
    split: str = "test",
    sessions: int = 1,
    subsample: int = 1,
    offset: int = 0,
) -> pd.DataFrame:
    """Add the columns `noise` and `snr` to the errors on a multi-condition set.

    `speech` and the settings are those that `mix_multi_condition` was given.
    """
    assigned = _assigned(speech, names, snrs, split, sessions, subsample, offset)
    pairs = {speech.utterances[i].id: pair for _, indices, pair in assigned for i in indices}
    if set(errors["id"]) != pairs.keys():
        raise ValueError("the errors are of other utterances than these settings select")
    noise, snr = zip(*map(pairs.get, errors["id"]), strict=True)
    return errors.assign(
        noise=noise, snr=["clean" if each is None else f"{each:g}" for each in snr]
    )


def _assigned(
    speech: Speech,
    names: Sequence[str],
    snrs: Sequence[float | None],
    split: str,
    sessions: int,
    subsample: int,
    offset: int,
) -> Iterator[tuple[int, list[int], tuple[str, float | None]]]:
    """Each session's number and utterances, with its noise and SNR."""
    if not (names and snrs) or min(sessions, subsample) < 1 or not 0 <= offset < subsample:
        raise ValueError("need names, snrs, sessions >= 1 and 0 <= offset < subsample")
    groups = _sessions(speech, split, sessions, subsample, offset)
    for count, (number, indices) in enumerate(groups):
        cycle, step = divmod(count, len(names))
        step += offset
        yield number, indices, (names[step % len(names)], snrs[(step + cycle) % len(snrs)])


def _sessions(
    speech: Speech, split: str, sessions: int, subsample: int, offset: int
) -> Iterator[tuple[int, list[int]]]:
    """Each session's number and utterances. An utterance without a speaker is a session."""
    for _, indices in sorted(speech.by_speaker(speech.sort_by_id(speech.indices(split))).items()):
        taken = indices[offset % len(indices) :: subsample]
        yield from ((n, taken[n::sessions]) for n in range(min(sessions, len(taken))))
