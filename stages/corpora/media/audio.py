"""Reads audio files of any format as mono samples, resamples them, and writes WAV."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from ..corpus import Media, RawFormat
from .containers import open_media
from .decoders import AudioDecoder, AudioHeader, open_decoder
from .decoders import check_rate as check_rate
from .pauses import quietest_point

_MAX_FLOAT_PEAK = 4.0
"""Mixing and lossy coding leave peaks somewhat over full scale."""
_MIN_INTEGER_PEAK = 64.0
"""From this peak on, floats are taken for unscaled integers even if they have fractions."""


class Waveform(NamedTuple):
    """Mono samples with their rate, and a note on each defect of their file."""

    samples: np.ndarray
    rate: int
    notes: list[str]


def media_name(media: Media) -> str:
    """Return the name by which a message refers to the file."""
    return f"media of {len(media)} bytes in memory" if isinstance(media, bytes) else str(media)


def probe_audio(media: Media, raw_format: RawFormat | None = None) -> AudioHeader:
    """Read only the header of an audio file. Some damage shows only to `read_audio`."""
    with _open(media, raw_format) as (decoder, _):
        return decoder.header


def read_audio(media: Media, raw_format: RawFormat | None = None) -> tuple[np.ndarray, int]:
    """Read an audio file as float32 samples with full scale at 1, and their rate.

    Channels are averaged; if they cancel, the first is used. `raw_format` applies to files without
    a header. An empty, damaged or unreadable file raises a ValueError that names it.
    """
    return read_waveform(media, raw_format)[:2]


def read_waveform(
    media: Media, raw_format: RawFormat | None = None, channel: int | None = None
) -> Waveform:
    """Read audio as `read_audio` does, with notes on its defects. `channel` counts from 0."""
    with _open(media, raw_format) as (decoder, warnings):
        frames = decoder.read()
        if not len(frames):
            raise ValueError("it holds no samples")
        frames = _within_scale(frames, warnings)
        return _waveform(media, _mono(frames, channel), decoder.header.rate, warnings)


def read_chunks(
    media: Media,
    raw_format: RawFormat | None = None,
    seconds: float = 240,
    channel: int | None = None,
) -> Iterator[Waveform]:
    """Read a long recording in chunks of about `seconds`, each of which ends where it is quiet."""
    with _open(media, raw_format) as (decoder, warnings):
        rate = decoder.header.rate
        size, held = round(seconds * rate), np.zeros(0, np.float32)

        scale_warnings: list[str] = []
        # Samples are held back so that the last chunk is long enough for speaker adaptation.
        for block in decoder.blocks(size // 2):
            held = np.concatenate([held, _mono(_within_scale(block, scale_warnings), channel)])
            if len(held) >= 1.5 * size:
                end = size - size // 8 + quietest_point(held[size - size // 8 : size], rate)
                yield _waveform(media, held[:end], rate, warnings + scale_warnings[:1])
                held = held[end:]
        if not len(held):
            raise ValueError("it holds no samples")
        yield _waveform(media, held, rate, warnings + scale_warnings[:1])


def read_powers(media: Media, raw_format: RawFormat | None, step: float) -> np.ndarray:
    """Return the (frames, channels) variance of the samples in frames of `step` seconds."""
    with _open(media, raw_format) as (decoder, _):
        rate, channels = decoder.header.rate, decoder.header.channels
        parts, held, first, frame = [np.zeros((0, channels))], np.zeros((0, channels)), 0, 0
        for block in decoder.blocks(10 * rate):
            held = np.concatenate([held, block])
            last = int((first + len(held)) / (step * rate))
            edges = (np.arange(frame, last + 1) * step * rate).astype(int) - first
            sizes = np.maximum(np.diff(edges), 1)[:, None]
            if len(sizes):
                whole = held[: edges[-1]]
                means, squares = (np.add.reduceat(x, edges[:-1]) / sizes for x in (whole, whole**2))
                parts.append(np.maximum(squares - means**2, 0))
            held, first, frame = held[edges[-1] :], first + edges[-1], last
        return np.concatenate(parts)


def _waveform(media: Media, samples: np.ndarray, rate: int, warnings: list[str]) -> Waveform:
    return Waveform(samples, rate, [f"{media_name(media)} {text}." for text in warnings])


def resample(samples: np.ndarray, rate: float, new_rate: float) -> np.ndarray:
    """Resample to `new_rate`. The same array is returned if the rates are equal."""
    if rate == new_rate:
        return samples
    import soxr

    return soxr.resample(samples, rate, new_rate)


def wav_bytes(samples: np.ndarray, rate: int) -> bytes:
    """Encode samples as a 16-bit WAV file. They clip at full scale."""
    import soundfile

    buffer = io.BytesIO()
    rounded = np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16)
    soundfile.write(buffer, rounded, rate, format="WAV")
    return buffer.getvalue()


def _within_scale(frames: np.ndarray, warnings: list[str]) -> np.ndarray:
    """Programs often save 16-bit values as floats without dividing them."""
    peak = float(max(frames.max(), -frames.min()))
    if peak <= _MAX_FLOAT_PEAK:
        return frames
    warning = f"peaks at {peak:.0f} times full scale"
    if peak < _MIN_INTEGER_PEAK and (frames % 1).any():
        warnings.append(warning)
        return frames
    bits = next((bits for bits in (16, 24, 32) if peak <= 2**bits), None)
    remedy = f"read as {bits}-bit values" if bits else "scaled down"
    warnings.append(f"{warning}, so it is {remedy}")
    return frames / np.float32(2 ** (bits - 1) if bits else peak)


def _mono(frames: np.ndarray, channel: int | None = None) -> np.ndarray:
    if channel is not None:
        if not 0 <= channel < frames.shape[1]:
            raise ValueError(f"channel {channel + 1} is asked for, and it has {frames.shape[1]}")
        return np.ascontiguousarray(frames[:, channel])
    if frames.shape[1] == 1:
        return frames[:, 0]
    mean = frames @ np.full(frames.shape[1], 1 / frames.shape[1], np.float32)
    # Channels of opposite polarity cancel. Unrelated ones keep 1 / channels of the energy.
    kept = np.vdot(mean, mean) * frames.shape[1] ** 2
    return frames[:, 0].copy() if kept < 0.25 * np.vdot(frames, frames) else mean


@contextmanager
def _open(media: Media, raw_format: RawFormat | None) -> Iterator[tuple[AudioDecoder, list[str]]]:
    """A decoder for the file, and the defects that its header shows."""
    warnings: list[str] = []
    try:
        with open_media(media) as file, ExitStack() as cleanup:
            decoder = open_decoder(file, raw_format, cleanup, warnings)
            yield decoder, [f"{text}; all of its audio is read" for text in warnings]
    except ValueError as error:
        raise ValueError(f"cannot read {media_name(media)}: {error}") from error
    except MemoryError:
        advice = "memory ran out; cut it into shorter files"
        raise ValueError(f"cannot read {media_name(media)}: {advice}") from None
