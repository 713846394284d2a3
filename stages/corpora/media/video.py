"""Reads the frames of a video in greyscale, with their times."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...reprs import ShortRepr
from ..corpus import Corpus, Media
from ..errors import first_few
from .audio import media_name
from .containers import open_container, open_media

MAX_SIDE = 640
"""Larger frames are scaled down as they are read."""
MAX_VIDEO_FRAMES = 4000
_FIRST_ROOM = 125
"""The frames for which there is room at first. It doubles when it is full."""
_MAX_GAP = 1.5
"""Frames that lie more than this many usual intervals apart have lost one between them."""


@dataclass(frozen=True)
class VideoClip(ShortRepr):
    """The greyscale video frames of an utterance.

    `frames` is (frames, height, width) uint8, and `times` are seconds into the utterance.

    `corrupt` marks the frames that the decoder had to patch. `missing` counts the frames that the
    times skip, and the packets that could not be decoded after the last frame.
    """

    frames: np.ndarray
    times: np.ndarray
    corrupt: np.ndarray
    missing: int


def read_video(media: Media, start: float | None = None, end: float | None = None) -> VideoClip:
    """Read the video frames from `start` to `end` seconds. Time 0 is where the audio begins.

    Damaged packets are skipped. A file without one good frame raises a ValueError that names it.
    """
    import av

    try:
        with open_media(media) as file, open_container(file) as container:
            return _read(container, start or 0.0, np.inf if end is None else end)
    except (av.FFmpegError, OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read the video {media_name(media)}: {reason}") from error


def _read(container: Any, start: float, end: float) -> VideoClip:
    if not container.streams.video or container.streams.video[0].codec_context is None:
        raise ValueError("it has no video stream that can be decoded")
    stream = container.streams.video[0]
    stream.codec_context.thread_count = 1
    clock = (container.streams.audio or [stream])[0]
    origin = float((clock.start_time or 0) * clock.time_base)
    interval = 1 / float(stream.guessed_rate or 25)
    if start > 1:  # a second early, as some containers seek past their target
        container.seek(int((origin + start - 1) / stream.time_base), stream=stream)
    images = np.empty((0, 0, 0), np.uint8)
    times: list[float] = []
    corrupt, time, lost_at_end = [], -interval, 0
    for frame in _decoded(container, stream):
        if frame is None:
            lost_at_end += 1
            continue
        time, lost_at_end = time + interval if frame.time is None else frame.time - origin, 0
        if time >= end:
            break
        if time <= start - interval or (times and time - start <= times[-1]):
            continue
        if len(times) == MAX_VIDEO_FRAMES:
            raise ValueError(f"it has over {MAX_VIDEO_FRAMES} frames; cut it into shorter parts")
        image = _luma(frame)
        if not times:
            images = np.empty((_FIRST_ROOM, *image.shape), np.uint8)
        elif len(times) == len(images):
            images = np.concatenate([images, np.empty_like(images)])
        if image.shape == images.shape[1:]:
            images[len(times)] = image
            times.append(time - start)
            corrupt.append(frame.is_corrupt)
    if not times:
        raise ValueError("it has no frames" + (f" from {start:g} s on" if start else ""))
    steps = np.diff(times) / np.median(np.diff(times)) if len(times) > 1 else np.ones(1)
    skipped = int((np.rint(steps[steps > _MAX_GAP]) - 1).sum())
    frames = images[: len(times)]
    return VideoClip(frames, np.array(times), np.array(corrupt), skipped + lost_at_end)


def _decoded(container: Any, stream: Any) -> Iterator[Any]:
    """Each frame, and None for each packet that the decoder refuses."""
    import av

    for packet in container.demux(stream):
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            yield None


def _luma(frame: Any) -> np.ndarray:
    """The Y band, upright, as a view of the frame."""
    turns = round(frame.rotation / 90)
    shrink = max(frame.width, frame.height, MAX_SIDE) / MAX_SIDE
    if shrink > 1 or frame.format.name not in ("yuv420p", "yuvj420p", "yuv422p", "gray"):
        size = round(frame.width / shrink), round(frame.height / shrink)
        frame = frame.reformat(*size, format="gray", interpolation="AREA")
    plane = frame.planes[0]
    rows = np.frombuffer(plane, np.uint8).reshape(plane.height, plane.line_size)
    return np.rot90(rows[:, : plane.width], turns) if turns else rows[:, : plane.width]


def require_video(corpus: Corpus) -> Corpus:
    """Check that every recording has a video, and return the corpus.

    As a source stage, this refuses a corpus before anything runs.
    """
    if lacking := [r.utterance.id for r in corpus.recordings if r.video is None]:
        raise ValueError(
            f"corpus {corpus.name} has no video for {first_few(lacking)}: "
            "name each utterance's file in a manifest's video column"
        )
    return corpus
