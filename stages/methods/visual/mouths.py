"""The mouth's region in every video frame of a corpus (Potamianos and Graf, section 5)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...corpora.corpus import Corpus, Recording
from ...corpora.errors import first_few
from ...corpora.media.video import VideoClip, read_video, require_video
from ...corpora.splits import assign_splits
from .face import MOUTH, MOUTH_SIDE, Face, learn_face
from .images import cut, equalise

Finder = Literal["tracking", "threshold"]

REGION_SIDE = 16
_CLIPS_OF_A_FACE = 24
_LEAST_LIKENESS = 0.5
"""A frame that correlates less with the speaker's mean face is garbled, or shows no face."""
_LOWER_FACE = np.s_[50:84, 14:66]
_DARKEST = 0.15
"""The share of an equalised face under the threshold: the best of five on GRID's dev set."""


@dataclass(frozen=True)
class Film:
    """The unflawed frames: `times` in seconds, and each finder's (frames, 16, 16) uint8."""

    times: np.ndarray
    regions: dict[str, np.ndarray]


@dataclass(frozen=True)
class Mouths:
    """`films` is by utterance id. `steps` shows the front end at work on one frame."""

    films: dict[str, Film]
    steps: dict[str, np.ndarray]
    notes: tuple[str, ...]


def _dark(equalised: np.ndarray) -> np.ndarray:
    return equalised < 255 * _DARKEST


def threshold_centres(equalised: np.ndarray) -> np.ndarray:
    """The centre of each face's dark pixels below the nose."""
    rows, columns = _LOWER_FACE
    dark = _dark(equalised[:, rows, columns]) + np.float32(1e-6)  # none dark: the middle
    sums = dark.sum(axis=2) @ np.r_[rows], dark.sum(axis=1) @ np.r_[columns]
    return np.column_stack(sums) / dark.sum(axis=(1, 2))[:, None]


def _regions(equalised: np.ndarray, centres: np.ndarray) -> np.ndarray:
    regions = cut(equalised, centres, (REGION_SIDE, REGION_SIDE), MOUTH_SIDE / REGION_SIDE)
    return (regions + 0.5).astype(np.uint8)


def film_mouth(clip: VideoClip, face: Face, finders: Sequence[Finder]) -> Film:
    """`tracking` follows the nose, and takes the mouth from its place in the mean face.

    `threshold` is the paper's: in a still window on the face, it centres on the dark pixels.
    """
    centre = face.find(clip.frames)
    tracked = face.windows(clip.frames, face.track(clip.frames, centre))
    good = (face.likeness(tracked) >= _LEAST_LIKENESS) & ~clip.corrupt
    regions = {}
    if "tracking" in finders:
        regions["tracking"] = _regions(equalise(tracked), MOUTH)[good]
    if "threshold" in finders:
        equalised = equalise(face.windows(clip.frames, centre))
        regions["threshold"] = _regions(equalised, threshold_centres(equalised))[good]
    return Film(clip.times[good], regions)


def _steps(clip: VideoClip, face: Face, film: Film) -> dict[str, np.ndarray]:
    """Potamianos and Graf, figure 1, on the frame in which the mouth looks least as usual."""
    regions = next(iter(film.regions.values())).astype(np.float32)
    chosen = int(np.abs(regions - np.median(regions, axis=0)).sum(axis=(1, 2)).argmax())
    frame = clip.frames[clip.times == film.times[chosen]]
    equalised = equalise(face.windows(frame, face.find(clip.frames)))
    row, column = np.rint(threshold_centres(equalised)[0]).astype(int)
    rows, columns = np.ogrid[: equalised.shape[1], : equalised.shape[2]]
    distance = np.maximum(np.abs(rows - row), np.abs(columns - column))
    marked = np.where((distance == MOUTH_SIDE // 2) | (distance <= 1), 255, 0.75 * equalised[0])
    return {
        "frame": frame[0],
        "equalised": equalised[0],
        "thresholded": 255.0 * ~_dark(equalised[0]),
        "centre": marked,
        **{finder: found[chosen] for finder, found in film.regions.items()},
    }


def _clip(recording: Recording) -> VideoClip:
    assert recording.video is not None
    return read_video(recording.video, recording.start, recording.end)


def _face_of(recordings: Sequence[Recording]) -> Face:
    """From the speaker's training videos, if there are any. It needs no transcript."""
    pool = [r for r in recordings if r.utterance.split == "train"] or recordings
    spread = np.unique(np.linspace(0, len(pool) - 1, _CLIPS_OF_A_FACE).astype(int))
    try:
        return learn_face(_clip(pool[index]).frames for index in spread)
    except ValueError as error:
        raise ValueError(f"speaker '{pool[0].utterance.speaker}': {error}") from error


def find_mouths(corpus: Corpus, finders: Sequence[Finder] = ("tracking",)) -> Mouths:
    """Reads every video once. Flawed frames are left out, and the notes name their utterances."""
    if not finders or not set(finders) <= {"tracking", "threshold"}:
        raise ValueError(f"finders must list tracking, threshold or both, not {finders!r}")
    require_video(corpus)
    of_speaker = defaultdict(list)
    for recording in sorted(assign_splits(corpus).recordings, key=lambda r: r.utterance.id):
        of_speaker[recording.utterance.speaker].append(recording)
    films, flaws = {}, defaultdict(list)
    steps: dict[str, np.ndarray] = {}
    for recordings in of_speaker.values():
        face = _face_of(recordings)
        for recording in recordings:
            clip, name = _clip(recording), recording.utterance.id
            films[name] = film = film_mouth(clip, face, finders)
            corrupt = int(clip.corrupt.sum())
            for flaw, count in (
                ("are garbled or show no face", len(clip.times) - len(film.times) - corrupt),
                ("are corrupt", corrupt),
                ("are missing", clip.missing),
            ):
                if count:
                    flaws[flaw].append(f"{name} ({count})")
            if not steps and len(film.times):
                steps = _steps(clip, face, film)
    if not steps:
        raise ValueError(f"no frame in the videos of {corpus.name} shows a face")
    notes = tuple(
        f"Frames that {flaw} are bridged in {len(names)} of {len(films)} videos of "
        f"{corpus.name}: {first_few(names, 30)}."
        for flaw, names in flaws.items()
    )
    return Mouths(films, steps, notes)
