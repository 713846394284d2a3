"""Draws a talking face for synthetic speech, and encodes it as a video."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..corpus import Corpus
from .demo import synthesize_corpus
from .synthesis import Phoneme

FRAME_SHAPE = (112, 128)
FRAME_RATE = 25
MOUTH_POSITION = (78.0, 64.0)
"""Where the mouth is drawn, before the head moves."""

# IPA symbols that look alike, and their (opening, width, teeth) from 0 to 1.
_VISEMES = {
    "pbm": (0.0, 0.5, 0.0), "fv": (0.15, 0.6, 1.0), "szθð": (0.25, 0.8, 1.0),
    "ʃʒ": (0.35, 0.3, 1.0), "tdnl": (0.35, 0.65, 0.6), "kgɡŋh": (0.5, 0.6, 0.3),
    "wuʊ": (0.25, 0.0, 0.0), "ɹr": (0.35, 0.25, 0.3), "iɪj": (0.4, 1.0, 0.6),
    "eɛ": (0.7, 0.85, 0.4), "aæɑʌɐ": (1.0, 0.65, 0.2), "oɔɒ": (0.7, 0.15, 0.0),
    "əɜ": (0.55, 0.5, 0.2),
}  # fmt: skip
_POSES = {symbol: pose for symbols, pose in _VISEMES.items() for symbol in symbols}
_REST = (0.05, 0.5, 0.0)
_INERTIA_SECONDS = 0.03
_MARGIN = 16
_ROWS, _COLUMNS = (
    np.arange(-_MARGIN, side + _MARGIN, dtype=np.float32) - center
    for side, center in zip(FRAME_SHAPE, MOUTH_POSITION, strict=True)
)


def _poses(
    phonemes: Sequence[Phoneme], times: np.ndarray, sloppiness: float, random: np.random.Generator
) -> np.ndarray:
    """(times, 3): each phoneme's mouth pose, with noise, blended with its neighbours'."""
    fine = np.arange(0, times[-1] + 0.01, 0.005)
    targets = np.tile(_REST, (len(fine), 1))
    for phoneme in phonemes:
        poses = [_POSES[symbol] for symbol in phoneme.name if symbol in _POSES] or [_REST]
        edges = np.searchsorted(fine, np.linspace(phoneme.start, phoneme.end, len(poses) + 1))
        for pose, start, stop in zip(poses, edges, edges[1:], strict=False):
            targets[start:stop] = np.clip(random.normal(pose, sloppiness), 0, 1)
    blend = np.exp(-0.5 * ((times[:, None] - fine) / _INERTIA_SECONDS) ** 2)
    return blend @ targets / blend.sum(axis=1, keepdims=True)


def _paint(
    canvas: np.ndarray, shade: Any, center: tuple[Any, Any], radii: tuple[Any, Any], alpha: Any = 1
) -> None:
    """A soft ellipse, placed from the mouth. Any number may be (frames, 1, 1) instead."""
    rows, columns = (
        slice(*np.searchsorted(axis, (np.min(at - radius) - 1, np.max(at + radius) + 1)))
        for axis, at, radius in zip((_ROWS, _COLUMNS), center, radii, strict=True)
    )
    down, across = (_ROWS[rows, None] - center[0]) / radii[0], _COLUMNS[columns] - center[1]
    inside = (1 - np.hypot(down, across / radii[1])) * np.minimum(*radii) + 0.5
    part = canvas[..., rows, columns]
    part += alpha * np.clip(inside, 0, 1) * (shade - part)


@cache
def _head() -> np.ndarray:
    canvas = 150 + 0.3 * _COLUMNS + np.zeros_like(_ROWS)[:, None]
    _paint(canvas, 70, (50, 0), (24, 60))
    _paint(canvas, 40, (-38, 0), (34, 38))
    _paint(canvas, 190, (-18, 0), (42, 32))
    _paint(canvas, 215, (-22, 0), (9, 3))
    _paint(canvas, 160, (-14, 0), (3, 7))
    for side in (-1, 1):
        _paint(canvas, 70, (-41, 13 * side), (1.5, 8))
        _paint(canvas, 240, (-34, 13 * side), (3, 6))
        _paint(canvas, 30, (-34, 13 * side), (2.6, 2.6))
        _paint(canvas, 60, (-14, 3.5 * side), (1.5, 2))
    # Equalisation would turn the codec's ripples on evenly lit skin into strong noise.
    return canvas * (1 - ((_COLUMNS + 8) / 90) ** 2 / 2 - ((_ROWS[:, None] + 30) / 110) ** 2)


def draw_face(
    phonemes: Sequence[Phoneme], seconds: float, sloppiness: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the video frames of a face that speaks these phonemes.

    Returns (frames, height, width) uint8, and each frame's (row, column) of the mouth. Each
    recording has its own head position and lighting. The head sways, and blinks once.
    """
    times = np.arange(int(seconds * FRAME_RATE) + 1) / FRAME_RATE
    opening, width, teeth = _poses(phonemes, times, sloppiness, random).T[..., None, None]
    canvas = np.tile(_head(), (len(times), 1, 1))
    blink = (np.abs(times - random.uniform(0, seconds)) < 0.08)[:, None, None]
    for side in (-1, 1):
        _paint(canvas, 170, (-34, 13 * side), (3.5, 6.5), blink)
    gap, half = 0.5 + 5 * opening, 6 + 7 * width
    _paint(canvas, 115, (gap / 3, 0), (gap + 3, half + 2.5))
    _paint(canvas, 25, (gap / 3, 0), (gap, half))
    _paint(canvas, 235, (-gap / 6, 0), (0.45 * gap, 0.7 * half), teeth)
    sway = np.sin(times[:, None] * random.uniform(1, 3, 2) + random.uniform(0, 2 * np.pi, 2))
    moves = np.rint(random.uniform(-6, 6, 2) + sway).astype(int)
    (rows, columns), corners = FRAME_SHAPE, enumerate(_MARGIN - moves)
    frames = np.array([canvas[t, y : y + rows, x : x + columns] for t, (y, x) in corners])
    lighting = np.float32(random.uniform(0.75, 1.05))
    return (frames * lighting).astype(np.uint8), MOUTH_POSITION + moves


def video_bytes(frames: np.ndarray, times: np.ndarray | None = None) -> bytes:
    """Encode greyscale frames, of even height and width, as a Matroska file.

    `times` count frames, and may skip some.
    """
    import av

    content = io.BytesIO()
    with av.open(content, "w", "matroska", options={"fflags": "+bitexact"}) as container:
        stream = container.add_stream("mpeg4", FRAME_RATE, options={"qmin": "3", "qmax": "3"})
        codec = stream.codec_context
        codec.height, codec.width = frames.shape[1:]
        codec.thread_count = 1
        planes = np.full((len(frames), codec.height * 3 // 2, codec.width), 128, np.uint8)
        planes[:, : codec.height] = frames
        for number, image in enumerate(planes):
            frame = av.VideoFrame.from_numpy_buffer(image, "yuv420p")
            frame.pts = number if times is None else int(times[number])
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return content.getvalue()


def synthesize_talking_face(
    speech: Mapping[str, Any], sloppiness: float = 0.15, seed: int = 0
) -> Corpus:
    """Synthesise an audio-visual corpus: `synthesize_corpus(**speech)` with a drawn face.

    `sloppiness` is the standard deviation of the noise on each mouth pose, which runs from 0 to 1.
    """
    if not sloppiness >= 0:
        raise ValueError(f"sloppiness must be 0 or more, not {sloppiness}")
    corpus = synthesize_corpus(**{"seed": seed, **speech})
    recordings = []
    for number, recording in enumerate(corpus.recordings):
        name, random = recording.utterance.id, np.random.default_rng([seed, number])
        frames, _ = draw_face(corpus.phonemes[name], corpus.seconds[name], sloppiness, random)
        recordings.append(replace(recording, video=video_bytes(frames)))
    note = f"The videos of {corpus.name} show a drawn face, moved by the synthesiser's phonemes."
    return replace(corpus, recordings=tuple(recordings), notes=(*corpus.notes, note))
