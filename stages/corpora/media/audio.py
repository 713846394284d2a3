"""Audio files as they come, as mono samples."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from ..corpus import Media, RawFormat
from .decoders import AudioHeader, Decoder, open_decoder
from .decoders import check_rate as check_rate


def media_name(media: Media) -> str:
    """How a message refers to the file."""
    return f"media of {len(media)} bytes in memory" if isinstance(media, bytes) else str(media)


def probe_audio(media: Media, raw_format: RawFormat | None = None) -> AudioHeader:
    """The header alone. Some damage shows only to `read_audio`."""
    with _open(media, raw_format) as decoder:
        return decoder.header


def read_audio(media: Media, raw_format: RawFormat | None = None) -> tuple[np.ndarray, int]:
    """Float32 samples with full scale at 1, and their rate.

    Channels are averaged; if they cancel, the first is used. `raw_format` applies to files without
    a header. An empty, truncated or unreadable file raises a ValueError that names it.
    """
    with _open(media, raw_format) as decoder:
        frames = decoder.read()
        if not len(frames):
            raise ValueError("it holds no samples")
        return _mono(frames), decoder.header.rate


def resample(samples: np.ndarray, rate: float, new_rate: float) -> np.ndarray:
    """The samples at `new_rate`; the same array if that is their rate."""
    if rate == new_rate:
        return samples
    import soxr

    return soxr.resample(samples, rate, new_rate)


def wav_bytes(samples: np.ndarray, rate: int) -> bytes:
    """The content of a 16-bit WAV file. Samples clip at full scale."""
    import soundfile

    buffer = io.BytesIO()
    rounded = np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16)
    soundfile.write(buffer, rounded, rate, format="WAV")
    return buffer.getvalue()


def _mono(frames: np.ndarray) -> np.ndarray:
    if frames.shape[1] == 1:
        return frames[:, 0]
    mean = frames @ np.full(frames.shape[1], 1 / frames.shape[1], np.float32)
    # Channels of opposite polarity cancel. Unrelated ones keep 1 / channels of the energy.
    kept = np.vdot(mean, mean) * frames.shape[1] ** 2
    return frames[:, 0].copy() if kept < 0.25 * np.vdot(frames, frames) else mean


@contextmanager
def _open(media: Media, raw_format: RawFormat | None) -> Iterator[Decoder]:
    try:
        with (
            io.BytesIO(media) if isinstance(media, bytes) else open(media, "rb", 0) as file,
            ExitStack() as cleanup,
        ):
            yield open_decoder(file, raw_format, cleanup)
    except ValueError as error:
        raise ValueError(f"cannot read {media_name(media)}: {error}") from error
