"""Adds noise to speech at a set signal-to-noise ratio."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ...declarations import uses
from ...ignored import ignored_notes
from ..dataset import Speech
from ..grouping import group_by
from ..media.audio import resample
from ..media.levels import TELEPHONE_RATE, active_level, rms_level, telephone_band
from ..splits import SPLITS, keep_splits
from .noises import BUILT_IN_NOISES, Noises, generate_noise, make_babble

_TRIES = 20  # to find a segment of the noise that is not digital silence
_MAX_SNR = 200

# Returns a noise segment as long as the utterance with this index.
_NoiseSampler = Callable[[int, np.random.Generator], np.ndarray]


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
    level: Literal["rms", "active"] = "rms",
    seed: int = 0,
    subsample: int = 1,
) -> Speech:
    """Add noise to the utterances of `splits` at `snr` dB; None leaves them clean.

    `noise` is a recording in `noises`, a generated noise, `babble` (from the training set of
    `babble_from`, or else of `speech`), or `speech` (other utterances of the same speaker and
    split). With `level="rms"` the SNR is a ratio of mean powers. With `active` it is AURORA2's:
    P.56 speech level over noise power, both in the telephone band. An utterance's noise segment
    depends on its id, the noise and the seed, and so is the same at every SNR. Nothing is clipped.

    With `subsample=n`, a noisy condition keeps every nth utterance, from an offset that depends on
    the noise and the SNR.
    """
    if level not in ("rms", "active"):
        raise ValueError(f"level must be rms or active, not {level!r}")
    kept = keep_splits(speech, splits)
    if snr is None:
        return kept
    if isinstance(snr, str) or not abs(snr) <= _MAX_SNR:
        raise ValueError(f"snr must be dB within ±{_MAX_SNR}, or null for none, not {snr!r}")
    if subsample < 1:
        raise ValueError(f"subsample must be at least 1, not {subsample}")
    condition = f"{noise}_{snr:g}dB"
    if subsample > 1:
        order = kept.sort_by_id(range(len(kept)))
        first = np.random.default_rng(zlib.crc32(condition.encode())).integers(subsample)
        kept = kept.take(sorted(order[first % len(order) :: subsample]))
    notes = kept.notes
    if noises is not None and noise in noises.waveforms:
        source = _looped(resample(noises.waveforms[noise], noises.rate, speech.rate), kept)
        if noise == "babble":
            notes += ignored_notes(add_noise, "as babble is a recording", babble_from=babble_from)
    elif noise == "speech":
        source, remarks = _other_utterances(kept)
        notes += remarks
    elif noise == "babble":
        talkers = speech if babble_from is None else babble_from
        source = _looped(make_babble(talkers, speech.rate, seed), kept)
        notes += (f"Babble is made from training utterances of {talkers.corpus}.",)
    elif noise in BUILT_IN_NOISES:
        source = _looped(generate_noise(noise, speech.rate, seed), kept)
    else:
        known = ", ".join((*(noises.waveforms if noises else ()), *BUILT_IN_NOISES))
        raise ValueError(f"the noise '{noise}' is not loaded; choose from {known}")

    def mixed(index: int) -> np.ndarray:
        utterance, clean = kept.utterances[index], kept[index]
        speech_level = _level(clean, speech.rate, level, is_speech=True)
        if speech_level == -np.inf:
            raise ValueError(f"utterance {utterance.id} is silent, so no noise gives it an SNR")
        random = np.random.default_rng([seed, zlib.crc32(f"{noise} {utterance.id}".encode())])
        for _ in range(_TRIES):
            segment = source(index, random)
            noise_level = _level(segment, speech.rate, level, is_speech=False)
            if noise_level > -np.inf:
                break
        else:
            raise ValueError(f"the noise '{noise}' is silent")
        gain = 10 ** ((speech_level - snr - noise_level) / 20)
        return clean + gain * segment

    if speech.condition != "clean":
        condition = f"{speech.condition}+{condition}"
    return kept.with_arrays(map(mixed, range(len(kept))), condition=condition, notes=notes)


def _level(samples: np.ndarray, rate: float, level: str, is_speech: bool) -> float:
    if level == "rms":
        return rms_level(samples)
    band = telephone_band(samples, rate)
    return active_level(band, TELEPHONE_RATE) if is_speech else rms_level(band)


def _looped(noise: np.ndarray, speech: Speech) -> _NoiseSampler:
    def segment(index: int, random: np.random.Generator) -> np.ndarray:
        length = len(speech[index])
        if length <= len(noise):  # avoid the seam where possible
            start = random.integers(len(noise) - length + 1)
            return noise[start : start + length]
        return np.resize(np.roll(noise, random.integers(len(noise))), length)

    return segment


def _other_utterances(speech: Speech) -> tuple[_NoiseSampler, tuple[str, ...]]:
    order, utterances = speech.sort_by_id(range(len(speech))), speech.utterances
    of_speaker = group_by(order, lambda i: (utterances[i].split, utterances[i].speaker))
    of_split = group_by(order, lambda i: utterances[i].split)

    def segment(index: int, random: np.random.Generator) -> np.ndarray:
        utterance, length = utterances[index], len(speech[index])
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
