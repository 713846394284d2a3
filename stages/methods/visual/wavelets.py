"""Wavelet features of the mouth, at the audio frame rate (Potamianos and Graf, section 5)."""

from dataclasses import replace

import numpy as np

from ...corpora.errors import first_few
from ...features.features import Features
from .mouths import REGION_SIDE, Finder, Mouths


def wavelet_basis(wavelet: str, levels: int) -> np.ndarray:
    """Return a region's periodic 2-D wavelet transform, as a (pixels, coefficients) matrix."""
    import pywt

    if not 1 <= levels <= 4:
        raise ValueError(f"a region has 1 to 4 wavelet levels, not {levels}")
    coarse = np.eye(REGION_SIDE**2).reshape(-1, REGION_SIDE, REGION_SIDE)
    details: list[np.ndarray] = []
    for _ in range(levels):
        coarse, finer = pywt.dwt2(coarse, wavelet, "periodization")
        details = [*finer, *details]
    return np.hstack([band.reshape(len(band), -1) for band in (coarse, *details)]).astype("f4")


def _end_time(times: np.ndarray) -> float:
    """The time at which the last frame ends."""
    return float(times[-1] + np.median(np.diff(times))) if len(times) > 1 else 0.0


def wavelet_features(
    mouths: Mouths,
    audio: Features,
    finder: Finder = "tracking",
    wavelet: str = "db3",
    levels: int = 3,
    coefficients: int = 15,
    first_frame: float = 0.01,
) -> Features:
    """Compute visual features: wavelet coefficients of the mouth, less each utterance's mean.

    The coefficients that vary most within training utterances are kept. They are interpolated
    linearly, over any faulty frames too, to the times of the `audio` frames. The centre of the
    first of those lies at `first_frame` seconds.
    """
    if not 1 <= coefficients <= REGION_SIDE**2:
        raise ValueError(f"coefficients must be 1 to {REGION_SIDE**2}, not {coefficients}")
    videos = [mouths.videos[utterance.id] for utterance in audio.utterances]
    if finder not in videos[0].regions:
        raise ValueError(f"the mouths were found by {', '.join(videos[0].regions)}, not {finder}")
    basis = wavelet_basis(wavelet, levels)

    def transformed(index: int) -> np.ndarray:
        values = videos[index].regions[finder].reshape(-1, len(basis)) @ basis
        return values - values.mean(axis=0) if len(values) else values

    energy = np.sum([(transformed(i) ** 2).sum(axis=0) for i in audio.indices("train")], axis=0)
    basis = basis[:, np.sort(np.argsort(-energy, kind="stable")[:coefficients])]
    arrays, short = [], []
    for index, (video, frames) in enumerate(zip(videos, audio, strict=True)):
        times = first_frame + np.arange(len(frames)) / audio.rate
        arrays.append(np.zeros((len(frames), coefficients), np.float32))
        if len(video.times):
            for column, values in enumerate(transformed(index).T):
                arrays[-1][:, column] = np.interp(times, video.times, values)
        if _end_time(video.times) < first_frame + len(frames) / audio.rate:
            short.append(audio.utterances[index].id)
    names = first_few(short, 30)
    note = f"The usable video ends before the sound, and the mouth is held still, in {names}."
    notes = (*audio.notes, *mouths.notes, *([note] if short else []))
    return audio.with_arrays(arrays, streams=(coefficients,), front_end=None, notes=notes)


def join_streams(audio: Features, visual: Features) -> Features:
    """Concatenate audio and visual frames as two streams. `visual` may hold more utterances."""
    frames_of = {u.id: frames for u, frames in zip(visual.utterances, visual, strict=True)}
    for utterance, frames in zip(audio.utterances, audio, strict=True):
        if utterance.id not in frames_of or len(frames_of[utterance.id]) != len(frames):
            raise ValueError(f"{utterance.id} has no visual frame for each of its audio frames")
    values = np.empty((len(audio.values), audio.dimensions + visual.dimensions), np.float32)
    values[:, : audio.dimensions] = audio.values
    visual_frames = [frames_of[utterance.id] for utterance in audio.utterances]
    np.concatenate(visual_frames, out=values[:, audio.dimensions :])
    return replace(
        audio,
        values=values,
        streams=(audio.dimensions, visual.dimensions),
        front_end=None,
        notes=tuple(dict.fromkeys((*audio.notes, *visual.notes))),
    )
