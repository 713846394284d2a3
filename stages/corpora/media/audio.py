"""Audio files as they come, as mono samples."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from ..corpus import Media, RawFormat
from .decoders import AudioDecoder, AudioHeader, open_decoder
from .decoders import check_rate as check_rate
from .pauses import quietest_point

_LOUDEST_FLOAT = 4.0
"""Mixing and lossy coding leave peaks somewhat over full scale."""
_SURELY_INTEGERS = 64.0


class Waveform(NamedTuple):
    """Mono samples, their rate, and a sentence for each thing that is odd about their file."""

    samples: np.ndarray
    rate: int
    notes: list[str]


def media_name(media: Media) -> str:
    """How a message refers to the file."""
    return f"media of {len(media)} bytes in memory" if isinstance(media, bytes) else str(media)


def probe_audio(media: Media, raw_format: RawFormat | None = None) -> AudioHeader:
    """The header alone. Some damage shows only to `read_audio`."""
    with _open(media, raw_format, []) as decoder:
        return decoder.header


def read_audio(media: Media, raw_format: RawFormat | None = None) -> tuple[np.ndarray, int]:
    """Float32 samples with full scale at 1, and their rate.

    Channels are averaged; if they cancel, the first is used. `raw_format` applies to files without
    a header. An empty, damaged or unreadable file raises a ValueError that names it.
    """
    return read_waveform(media, raw_format)[:2]


def read_waveform(
    media: Media, raw_format: RawFormat | None = None, channel: int | None = None
) -> Waveform:
    """As `read_audio`, with notes. `channel` counts from 0."""
    odd: list[str] = []
    with _open(media, raw_format, odd) as decoder:
        frames = decoder.read()
        if not len(frames):
            raise ValueError("it holds no samples")
        odd = _read_anyway(odd)
        frames = _within_scale(frames, odd)
        if channel is not None and not 0 <= channel < frames.shape[1]:
            raise ValueError(f"channel {channel + 1} is asked for, and it has {frames.shape[1]}")
        samples = _mono(frames) if channel is None else np.ascontiguousarray(frames[:, channel])
        return _sound(media, samples, decoder.header.rate, odd)


def read_chunks(
    media: Media, raw_format: RawFormat | None = None, seconds: float = 240
) -> Iterator[Waveform]:
    """As `read_sound`, in parts of about `seconds` that end where it is quiet."""
    odd: list[str] = []
    with _open(media, raw_format, odd) as decoder:
        odd, rate = _read_anyway(odd), decoder.header.rate
        size, held = round(seconds * rate), np.zeros(0, np.float32)

        # What is held back lets the last part be long enough to adapt to.
        for block in decoder.blocks(size // 2):
            found: list[str] = []
            held = np.concatenate([held, _mono(_within_scale(block, found))])
            odd += found * (not any("full scale" in text for text in odd))
            if len(held) >= 1.5 * size:
                end = size - size // 8 + quietest_point(held[size - size // 8 : size], rate)
                yield _sound(media, held[:end], rate, odd)
                held = held[end:]
        if not len(held):
            raise ValueError("it holds no samples")
        yield _sound(media, held, rate, odd)


def _read_anyway(odd: list[str]) -> list[str]:
    return [f"{text}; all of its sound is read" for text in odd]


def _sound(media: Media, samples: np.ndarray, rate: int, odd: list[str]) -> Waveform:
    return Waveform(samples, rate, [f"{media_name(media)} {text}." for text in odd])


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


def _within_scale(frames: np.ndarray, odd: list[str]) -> np.ndarray:
    """Programs often save 16-bit values as floats without dividing them."""
    peak = float(max(frames.max(), -frames.min()))
    if peak <= _LOUDEST_FLOAT:
        return frames
    said = f"peaks at {peak:.0f} times full scale"
    if peak < _SURELY_INTEGERS and (frames % 1).any():
        odd.append(said)
        return frames
    bits = next((bits for bits in (16, 24, 32) if peak <= 2**bits), None)
    odd.append(f"{said}, so it is " + (f"read as {bits}-bit values" if bits else "turned down"))
    return frames / np.float32(2 ** (bits - 1) if bits else peak)


def _mono(frames: np.ndarray) -> np.ndarray:
    if frames.shape[1] == 1:
        return frames[:, 0]
    mean = frames @ np.full(frames.shape[1], 1 / frames.shape[1], np.float32)
    # Channels of opposite polarity cancel. Unrelated ones keep 1 / channels of the energy.
    kept = np.vdot(mean, mean) * frames.shape[1] ** 2
    return frames[:, 0].copy() if kept < 0.25 * np.vdot(frames, frames) else mean


@contextmanager
def _open(media: Media, raw_format: RawFormat | None, odd: list[str]) -> Iterator[AudioDecoder]:
    try:
        with (
            io.BytesIO(media) if isinstance(media, bytes) else open(media, "rb", 0) as file,
            ExitStack() as cleanup,
        ):
            yield open_decoder(file, raw_format, cleanup, odd)
    except ValueError as error:
        raise ValueError(f"cannot read {media_name(media)}: {error}") from error
    except MemoryError:
        advice = "memory ran out; cut it into shorter files"
        raise ValueError(f"cannot read {media_name(media)}: {advice}") from None
