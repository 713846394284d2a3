"""Adds noise to speech at a set signal-to-noise ratio."""

import hashlib
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, Literal, get_args

import numpy as np

from ...declarations import uses
from ...ignored import ignored_notes
from ..dataset import Speech
from ..grouping import group_by
from ..media.audio import resample
from ..media.levels import TELEPHONE_RATE, active_level, rms_level, telephone_band
from ..splits import SPLITS, keep_splits
from .noises import BUILT_IN_NOISES, Noises, generate_noise, make_babble

Level = Literal["rms", "active", "filtered"]

_TRIES = 20  # to find a segment of the noise that is not digital silence
_MAX_SNR = 200
_MAX_LEVELS = 1 << 16

# By content: an utterance recurs in every noise, and a segment of noise at every SNR and seed.
_band_levels: dict[tuple, float] = {}

# Returns a noise segment for the utterance with this index and length.
_NoiseSampler = Callable[[int, int, np.random.Generator], np.ndarray]


def _is_subsampled_with_test(params: Mapping[str, Any]) -> bool:
    return params["subsample"] != 1 and "test" in params["splits"]


@uses("train_then_test", text=False, unless=_is_subsampled_with_test)
def add_noise(
    speech: Speech,
    noise: str,
    snr: float | None,
    noises: Noises | None = None,
    babble_from: Speech | None = None,
    splits: Sequence[str] = SPLITS,
    level: Level = "rms",
    seed: int = 0,
    subsample: int = 1,
) -> Speech:
    """Add noise to the utterances of `splits` at `snr` dB; None leaves them clean.

    `noise` is a recording in `noises`, a generated noise, `babble` (from the training set of
    `babble_from`, or else of `speech`), or `speech` (other utterances of the same speaker and
    split). With `level="rms"` the SNR is a ratio of mean powers. With `active` it is AURORA2's:
    P.56 speech level over noise power, both in the telephone band. `filtered` is the same for
    signals that have been through that filter already. An utterance's noise segment depends on its
    id, the noise and the seed, and so is the same at every SNR. Nothing is clipped.

    With `subsample=n`, a noisy condition keeps every nth utterance, from an offset that depends on
    the noise and the SNR.
    """
    return next(
        noisy_copies(speech, noise, [snr], noises, babble_from, splits, level, seed, subsample)
    )


def noisy_copies(
    speech: Speech,
    noise: str,
    snrs: Sequence[float | None],
    noises: Noises | None,
    babble_from: Speech | None,
    splits: Sequence[str],
    level: str,
    seed: int,
    subsample: int,
) -> Iterator[Speech]:
    """Yield what `add_noise` gives at each SNR. The noise is made only once."""
    if level not in get_args(Level):
        raise ValueError(f"level must be rms, active or filtered, not {level!r}")
    names = [splits] if isinstance(splits, str) else list(splits)
    if not names or not set(names) <= set(SPLITS):
        keep_splits(speech, names)  # which says what is wrong
    indices = speech.indices(*names)
    is_speech = noise == "speech" and not (noises and noise in noises.waveforms)
    recording = cache(lambda: _recording(speech, noise, noises, babble_from, seed))

    for snr in snrs:
        if snr is None:
            yield keep_splits(speech, splits)
            continue
        if isinstance(snr, str) or not abs(snr) <= _MAX_SNR:
            raise ValueError(f"snr must be dB within ±{_MAX_SNR}, or null for none, not {snr!r}")
        condition = f"{noise}_{snr:g}dB"
        kept = _subsampled(speech, indices, subsample, condition)
        source, notes = _other_utterances(speech, kept) if is_speech else recording()
        yield speech.with_arrays(
            (_mixed(speech, index, noise, source, snr, level, seed) for index in kept),
            utterances=tuple(speech.utterances[index] for index in kept),
            condition=condition
            if speech.condition == "clean"
            else f"{speech.condition}+{condition}",
            notes=speech.notes + notes,
        )


def _subsampled(speech: Speech, indices: list[int], subsample: int, condition: str) -> list[int]:
    if subsample < 1:
        raise ValueError(f"subsample must be at least 1, not {subsample}")
    first = np.random.default_rng(zlib.crc32(condition.encode())).integers(subsample)
    return sorted(speech.sort_by_id(indices)[first % len(indices) :: subsample])


def _recording(
    speech: Speech, noise: str, noises: Noises | None, babble_from: Speech | None, seed: int
) -> tuple[_NoiseSampler, tuple[str, ...]]:
    """The segments of a noise that is one waveform, and notes on it."""
    notes: tuple[str, ...] = ()
    if noises is not None and noise in noises.waveforms:
        waveform = resample(noises.waveforms[noise], noises.rate, speech.rate)
        if noise == "babble":
            notes = ignored_notes(add_noise, "as babble is a recording", babble_from=babble_from)
    elif noise == "babble":
        talkers = speech if babble_from is None else babble_from
        waveform = make_babble(talkers, speech.rate, seed)
        notes = (f"Babble is made from training utterances of {talkers.corpus}.",)
    elif noise in BUILT_IN_NOISES:
        waveform = generate_noise(noise, speech.rate, seed)
    else:
        known = ", ".join((*(noises.waveforms if noises else ()), *BUILT_IN_NOISES))
        raise ValueError(f"the noise '{noise}' is not loaded; choose from {known}")
    return _looped(waveform), notes


def _mixed(
    speech: Speech, index: int, noise: str, source: _NoiseSampler, snr: float, level: str, seed: int
) -> np.ndarray:
    utterance, clean = speech.utterances[index], speech[index]
    speech_level = _level(clean, speech.rate, level, is_speech=True)
    if speech_level == -np.inf:
        raise ValueError(f"utterance {utterance.id} is silent, so no noise gives it an SNR")
    random = np.random.default_rng([seed, zlib.crc32(f"{noise} {utterance.id}".encode())])
    for _ in range(_TRIES):
        segment = source(index, len(clean), random)
        if (noise_level := _level(segment, speech.rate, level, is_speech=False)) > -np.inf:
            return clean + 10 ** ((speech_level - snr - noise_level) / 20) * segment
    raise ValueError(f"the noise '{noise}' is silent")


def _level(samples: np.ndarray, rate: float, level: str, is_speech: bool) -> float:
    if level == "rms" or (level == "filtered" and not is_speech):
        return rms_level(samples)
    content = hashlib.sha256(np.ascontiguousarray(samples).data).digest()
    if (known := _band_levels.get(key := (content, samples.dtype, rate, is_speech, level))) is None:
        if len(_band_levels) >= _MAX_LEVELS:
            _band_levels.clear()
        if level == "active":
            samples, rate = telephone_band(samples, rate), TELEPHONE_RATE
        known = active_level(samples, rate) if is_speech else rms_level(samples)
        _band_levels[key] = known
    return known


def _looped(noise: np.ndarray) -> _NoiseSampler:
    def segment(index: int, length: int, random: np.random.Generator) -> np.ndarray:
        if length <= len(noise):  # avoid the seam where possible
            start = random.integers(len(noise) - length + 1)
            return noise[start : start + length]
        return np.resize(np.roll(noise, random.integers(len(noise))), length)

    return segment


def _other_utterances(speech: Speech, kept: list[int]) -> tuple[_NoiseSampler, tuple[str, ...]]:
    order, utterances = speech.sort_by_id(kept), speech.utterances
    of_speaker = group_by(order, lambda i: (utterances[i].split, utterances[i].speaker))
    of_split = group_by(order, lambda i: utterances[i].split)

    def segment(index: int, length: int, random: np.random.Generator) -> np.ndarray:
        utterance = utterances[index]
        pool = of_speaker[utterance.split, utterance.speaker]
        if len(pool) < 2:
            pool = of_split[utterance.split]
        if len(pool) < 2:
            raise ValueError(f"{utterance.id} is alone in its split: no other speech can be added")
        pieces: list[np.ndarray] = []
        filled = 0
        while filled < length:
            if (other := pool[random.integers(len(pool))]) != index:
                # Starting anywhere keeps the two talkers' pauses from coinciding.
                start = 0 if pieces else int(random.integers(len(speech[other])))
                pieces.append(speech[other][start:])
                filled += len(pieces[-1])
        return np.concatenate(pieces)[:length]

    alone = sum(len(pool) == 1 for pool in of_speaker.values())
    note = f"In {alone} utterances the noise is another speaker, as theirs has no second one."
    return segment, (note,) if alone else ()
