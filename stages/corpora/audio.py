"""Audio files as they come: libsndfile reads what it can, and FFmpeg the rest."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import soundfile

from .corpus import Media, RawFormat

MAX_SAMPLES = 2**30  # in one file, over all channels: 18 hours of mono at 16 kHz
MIN_RATE, MAX_RATE = 1_000, 768_000

_RAW_HINT = "audio without a header needs its raw format to be given"
_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"fLaC", b"OggS", b"NIST_1A", b"FORM")
_PLAIN_WAV = struct.Struct("<4s4x8s4xHHI6xH4sI")
# A program that writes to a pipe cannot know the length, and declares at least this.
_UNKNOWN_SIZE = 0x7F000000
# Lossy codecs pad their ends, so a stated length is only near the decoded one.
_LOSSY_SLACK_SECONDS = 0.25


@dataclass(frozen=True)
class AudioHeader:
    """What a file says of itself. `seconds` is None if it does not state its length."""

    rate: int
    channels: int
    seconds: float | None


def media_name(media: Media) -> str:
    """How a message refers to the file."""
    return f"media of {len(media)} bytes in memory" if isinstance(media, bytes) else str(media)


def probe_audio(media: Media, raw_format: RawFormat | None = None) -> AudioHeader:
    """The header alone. Some damage shows only to `read_audio`."""
    with _open(media, raw_format) as source:
        return source.header


def read_audio(media: Media, raw_format: RawFormat | None = None) -> tuple[np.ndarray, int]:
    """Float32 samples with full scale at 1, and their rate.

    Channels are averaged; if they cancel, the first is used. `raw_format` applies to files without
    a header. An empty, truncated or unreadable file raises a ValueError that names it.
    """
    with _open(media, raw_format) as source:
        samples = source.read()
        if not len(samples):
            raise ValueError("it holds no samples")
        if not np.isfinite(samples).all():
            raise ValueError("it holds samples that are NaN or infinite")
        return samples, source.header.rate


def resample(samples: np.ndarray, rate: float, new_rate: float) -> np.ndarray:
    """The samples at `new_rate`; the same array if that is their rate."""
    if rate == new_rate:
        return samples
    import soxr

    return soxr.resample(samples, rate, new_rate)


def check_rate(rate: float) -> None:
    """Refuses what cannot be a sample rate in hertz."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise ValueError(f"the sample rate must be {MIN_RATE} to {MAX_RATE} Hz, not {rate}")


def wav_bytes(samples: np.ndarray, rate: int, subtype: str = "PCM_16") -> bytes:
    """A WAV file's content. 16-bit samples clip at full scale; `FLOAT` ones do not."""
    if subtype == "PCM_16":
        samples = np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16)
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, rate, format="WAV", subtype=subtype)
    return buffer.getvalue()


def _mono(frames: np.ndarray) -> np.ndarray:
    if frames.shape[1] == 1:
        return frames[:, 0]
    mean = frames @ np.full(frames.shape[1], 1 / frames.shape[1], np.float32)
    # Channels of opposite polarity cancel. Unrelated ones keep 1 / channels of the energy.
    kept = np.vdot(mean, mean) * frames.shape[1] ** 2
    return frames[:, 0].copy() if kept < 0.25 * np.vdot(frames, frames) else mean


def _check_size(samples: float) -> None:
    if samples > MAX_SAMPLES:
        raise ValueError(f"it has more than {MAX_SAMPLES:,} samples; cut it into shorter files")


def _check_complete(found: float, stated: float, slack: float = 0) -> None:
    if found < stated - slack:
        raise ValueError(f"it is truncated: {found:.0f} of its {stated:.0f} samples are there")


class _Raw:
    def __init__(self, file: BinaryIO, raw_format: RawFormat, offset: int = 0) -> None:
        try:
            self.dtype = np.dtype(raw_format.dtype)
        except TypeError:
            raise ValueError(f"'{raw_format.dtype}' is not a sample type such as <i2") from None
        if self.dtype.kind not in "iuf" or raw_format.channels < 1:
            raise ValueError(f"{raw_format} does not describe audio")
        check_rate(raw_format.rate)
        size = file.seek(0, io.SEEK_END) - offset
        frames, spare = divmod(size, self.dtype.itemsize * raw_format.channels)
        if spare:
            raise ValueError("it is truncated in the middle of a sample, or has another raw format")
        self.file, self.offset = file, offset
        self.header = AudioHeader(raw_format.rate, raw_format.channels, frames / raw_format.rate)

    def read(self) -> np.ndarray:
        self.file.seek(self.offset)
        values = np.frombuffer(self.file.read(), self.dtype).astype(np.float32)
        if self.dtype.kind != "f":
            values /= 2.0 ** (8 * self.dtype.itemsize - 1)
        if self.dtype.kind == "u":
            values -= 1
        return _mono(values.reshape(-1, self.header.channels))


class _Sndfile:
    def __init__(self, sound: Any, stated_frames: int | None) -> None:
        # libsndfile shortens a cut file's length to what is there, and says so only in its log.
        log = sound.extra_info
        sizes = re.search(r"^ *(?:data|SSND) : (\d+) \(should be (\d+)\)", log, re.MULTILINE)
        if sizes and int(sizes[2]) < int(sizes[1]) < _UNKNOWN_SIZE:
            raise ValueError(f"it is truncated: {sizes[2]} of its {sizes[1]} bytes are there")
        self.sound = sound
        self.frames = stated_frames or sound.frames
        _check_complete(sound.frames, self.frames)
        self.header = AudioHeader(sound.samplerate, sound.channels, self.frames / sound.samplerate)

    def read(self) -> np.ndarray:
        frames = self.sound.read(self.frames, dtype="float32", always_2d=True)
        _check_complete(len(frames), self.frames)
        return _mono(frames)


class _Ffmpeg:
    def __init__(self, container: Any, stated_frames: int | None) -> None:
        if not container.streams.audio or container.streams.audio[0].codec_context is None:
            raise ValueError(f"it has no sound that can be decoded; {_RAW_HINT}")
        self.container, self.stream = container, container.streams.audio[0]
        rate, seconds = self.stream.rate, None
        check_rate(rate)
        if stated_frames is not None:
            seconds = stated_frames / rate
        elif self.stream.duration is not None:
            seconds = float(self.stream.duration * self.stream.time_base)
        self.exact = stated_frames is not None
        self.header = AudioHeader(rate, self.stream.channels, seconds)

    def read(self) -> np.ndarray:
        import av

        rate = self.header.rate
        to_float = av.AudioResampler(format="fltp", rate=rate)
        pieces, count = [], 0
        for decoded in self.container.decode(self.stream):
            for frame in to_float.resample(decoded):
                pieces.append(frame.to_ndarray().T)
                count += frame.samples
            _check_size(count * self.header.channels)
        if self.header.seconds is not None:
            slack = 0.5 if self.exact else _LOSSY_SLACK_SECONDS * rate
            _check_complete(count, self.header.seconds * rate, slack)
        return _mono(np.concatenate(pieces)) if pieces else np.zeros(0, np.float32)


def _plain_wav_format(start: bytes, size: int) -> RawFormat | None:
    """The format of a whole 16-bit WAV file without extras. Read as raw, it loads faster."""
    if len(start) >= _PLAIN_WAV.size:
        riff, wave, coding, channels, rate, bits, data, stated = _PLAIN_WAV.unpack_from(start)
        expected = (b"RIFF", b"WAVEfmt ", 1, 16, b"data", size - _PLAIN_WAV.size)
        if (riff, wave, coding, bits, data, stated) == expected:
            return RawFormat(rate, "<i2", channels)
    return None


def _sphere_length(start: bytes) -> int | None:
    if not start.startswith(b"NIST_1A"):
        return None
    if re.search(rb"sample_coding -s\d+ (mu-|u|a)law,embedded-shorten", start):
        raise ValueError("µ-law SPHERE with shorten is not supported; convert it with sph2pipe")
    count = re.search(rb"sample_count -i (\d+)", start)
    return int(count[1]) if count else None


@contextmanager
def _decoder(file: BinaryIO, raw_format: RawFormat | None) -> Iterator[_Raw | _Sndfile | _Ffmpeg]:
    start = file.read(1024)
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if not start:
        raise ValueError("the file is empty")
    if plain := _plain_wav_format(start, size):
        yield _Raw(file, plain, _PLAIN_WAV.size)
        return
    if raw_format is not None and not start.startswith(_SIGNATURES):
        yield _Raw(file, raw_format)
        return
    stated_frames = _sphere_length(start)
    try:
        source = file if isinstance(file, io.BytesIO) else file.fileno()
        sound = soundfile.SoundFile(source, closefd=False)
    except soundfile.LibsndfileError:
        pass
    else:
        with sound:
            yield _Sndfile(sound, stated_frames)
        return
    import av

    file.seek(0)
    try:
        # Playlists name other files and addresses: allowing no protocol keeps them shut.
        with av.open(file, "r", options={"protocol_whitelist": "none"}) as container:
            yield _Ffmpeg(container, stated_frames)
    except av.FFmpegError as error:
        reason = f"it is damaged or of an unknown format ({error.strerror}); {_RAW_HINT}"
        raise ValueError(reason) from error


@contextmanager
def _open(media: Media, raw_format: RawFormat | None) -> Iterator[_Raw | _Sndfile | _Ffmpeg]:
    try:
        with (
            io.BytesIO(media) if isinstance(media, bytes) else open(media, "rb", 0) as file,
            _decoder(file, raw_format) as source,
        ):
            header = source.header
            check_rate(header.rate)
            _check_size((header.seconds or 0) * header.rate * header.channels)
            yield source
    except soundfile.LibsndfileError as error:
        reason = f"it is damaged or truncated ({error.error_string})"
        raise ValueError(f"cannot read {media_name(media)}: {reason}") from error
    except ValueError as error:
        raise ValueError(f"cannot read {media_name(media)}: {error}") from error
