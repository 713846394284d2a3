"""Picks an audio decoder by a file's content: NumPy for plain samples, libsndfile, or FFmpeg."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any, BinaryIO, Protocol

import numpy as np

from ..corpus import RawFormat
from .containers import open_container
from .riff import UNKNOWN_SIZE, plan_wav_repair

MAX_SAMPLES = 2**30  # in one file, over all channels: 18 hours of mono at 16 kHz
MIN_RATE, MAX_RATE = 1_000, 768_000

_RAW_HINT = "audio without a header needs its raw format to be given"
_FOR_SNDFILE = (b"RIFF", b"RIFX", b"RF64", b"fLaC", b"OggS", b"NIST_1A", b"FORM", b".snd")
# MP3 with a tag, MP4, Matroska, MPEG-1, Wave64 and CAF.
_FOR_FFMPEG = re.compile(rb"ID3[\2-\4]|....ftyp|\x1aE\xdf\xa3|\0\0\x01\xba|riff|caff", re.DOTALL)
_PLAIN_WAV = struct.Struct("<4s4x8s4xHHI6xH4sI")
_COMPANDED = ("ulaw", "alaw")
_SPHERE_PADDING_SAMPLES = 1024
_UNKNOWN_FRAMES = 2**63 - 1
# Lossy codecs pad their ends, so a stated length is only near the decoded one.
_LOSSY_SLACK_SECONDS = 0.25
_MAX_OGG_PAGE_BYTES = 65_307


@dataclass(frozen=True)
class AudioHeader:
    """A file's sample rate, channels and duration. `seconds` is None if it is not stated."""

    rate: int
    channels: int
    seconds: float | None


class AudioDecoder(Protocol):
    """Decodes one open audio file."""

    header: AudioHeader

    def read(self) -> np.ndarray:
        """Return the whole file as (frames, channels) finite float32 samples."""
        ...

    def blocks(self, size: int) -> Iterator[np.ndarray]:
        """Yield the same samples as `read`, about `size` frames at a time."""
        ...


def check_rate(rate: float) -> None:
    """Raise an error unless `rate` is a plausible sample rate in hertz."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise ValueError(f"the sample rate must be {MIN_RATE} to {MAX_RATE} Hz, not {rate}")


def open_decoder(
    file: BinaryIO,
    raw_format: RawFormat | None,
    cleanup: ExitStack,
    warnings: list[str] | None = None,
) -> AudioDecoder:
    """Open a decoder for the file, and check its header. It works until `cleanup` closes.

    The defects of a file that can still be read are added to `warnings`.
    """
    decoder = _choose(file, raw_format, cleanup, [] if warnings is None else warnings)
    header = decoder.header
    check_rate(header.rate)
    _check_size((header.seconds or 0) * header.rate * header.channels)
    return decoder


def _choose(
    file: BinaryIO, raw_format: RawFormat | None, cleanup: ExitStack, warnings: list[str]
) -> AudioDecoder:
    start = file.read(1024)
    size = file.seek(0, io.SEEK_END)
    if not start:
        raise ValueError("the file is empty")
    if plain := _plain_wav_format(start, size):
        return _Raw(file, plain, _PLAIN_WAV.size, size)
    if repair := plan_wav_repair(file, size):
        _check_size(repair.samples)
        warnings.append(repair.problem)
        file = io.BytesIO(repair.repaired(file))
    stated_frames = _sphere_length(start)
    if start.startswith(b"OggS") and _last_ogg_stream(file, size) not in (start[14:18], b""):
        return _Ffmpeg(file, None, cleanup)  # libsndfile reads only the first of joined streams
    # An MP3 without a tag begins as raw samples may, so only its name tells them apart.
    named_mp3 = str(getattr(file, "name", "")).lower().endswith(".mp3")
    if start.startswith(_FOR_SNDFILE):
        with suppress(NotImplementedError):
            return _Sndfile(file, stated_frames, cleanup, warnings)
    elif raw_format is not None and not (_FOR_FFMPEG.match(start) or named_mp3):
        return _Raw(file, raw_format, 0, size)
    return _Ffmpeg(file, stated_frames, cleanup)


class _Raw:
    def __init__(self, file: BinaryIO, raw_format: RawFormat, offset: int, size: int) -> None:
        self.law = raw_format.dtype if raw_format.dtype in _COMPANDED else None
        try:
            self.dtype = np.dtype("u1" if self.law else raw_format.dtype)
        except (TypeError, SyntaxError):
            raise ValueError(f"'{raw_format.dtype}' is not a sample type such as <i2") from None
        if self.dtype.kind not in "iuf" or raw_format.channels < 1:
            raise ValueError(f"{raw_format} does not describe audio")
        check_rate(raw_format.rate)
        frames, spare = divmod(size - offset, self.dtype.itemsize * raw_format.channels)
        if spare:
            raise ValueError("it is truncated in the middle of a sample, or has another raw format")
        self.file, self.offset = file, offset
        self.header = AudioHeader(raw_format.rate, raw_format.channels, frames / raw_format.rate)

    def read(self) -> np.ndarray:
        self.file.seek(self.offset)
        return self._samples(self.file.read())

    def blocks(self, size: int) -> Iterator[np.ndarray]:
        self.file.seek(self.offset)
        while content := self.file.read(size * self.dtype.itemsize * self.header.channels):
            yield self._samples(content)

    def _samples(self, content: bytes) -> np.ndarray:
        stored = np.frombuffer(content, self.dtype)
        if self.law:
            stored = _expansion(self.law)[stored]
        return _full_scale(stored.reshape(-1, self.header.channels))


def _expansion(law: str) -> np.ndarray:
    """The 16-bit value of each byte in µ-law or A-law."""
    import soundfile

    layout = {"format": "RAW", "subtype": law.upper(), "samplerate": 8000, "channels": 1}
    return soundfile.read(io.BytesIO(bytes(range(256))), dtype="int16", **layout)[0]


class _Sndfile:
    """Raises NotImplementedError for a file that is better left to FFmpeg."""

    def __init__(
        self, file: BinaryIO, stated_frames: int | None, cleanup: ExitStack, warnings: list[str]
    ) -> None:
        import soundfile

        file.seek(0)
        source = file if isinstance(file, io.BytesIO) else file.fileno()
        try:
            self.sound = sound = cleanup.enter_context(soundfile.SoundFile(source, closefd=False))
        except soundfile.LibsndfileError:
            raise NotImplementedError from None
        if sound.frames in (0, _UNKNOWN_FRAMES):
            raise NotImplementedError
        # libsndfile shortens a cut file's length to what is there, and says so only in its log.
        log = sound.extra_info
        sizes = re.search(r"(?:data|SSND|Data Size) +: (\d+) \(should be (\d+)\)", log)
        if sizes and int(sizes[1]) < UNKNOWN_SIZE:
            _check_complete(int(sizes[2]), int(sizes[1]), "bytes")
        if rf64_frames := re.search(r"'ds64' chunk of (\d+)", log):
            stated_frames = int(rf64_frames[1])
        self.frames = stated_frames or sound.frames
        if sound.frames > self.frames + _SPHERE_PADDING_SAMPLES:
            warnings.append(f"holds {sound.frames:,} samples, but its header says {self.frames:,}")
            self.frames = sound.frames
        _check_complete(sound.frames, self.frames)
        self.header = AudioHeader(sound.samplerate, sound.channels, self.frames / sound.samplerate)

    def read(self) -> np.ndarray:
        return next(self.blocks(self.frames))

    def blocks(self, size: int) -> Iterator[np.ndarray]:
        import soundfile

        kind = "int16" if self.sound.subtype == "PCM_16" else "float32"  # NumPy converts faster
        for start in range(0, self.frames, size):
            wanted = min(size, self.frames - start)
            try:
                frames = self.sound.read(wanted, kind, always_2d=True)
            except soundfile.LibsndfileError as error:
                raise ValueError(f"it is damaged or truncated ({error.error_string})") from error
            if len(frames) < wanted:
                _check_complete(start + len(frames), self.frames)
            yield _full_scale(frames)


class _Ffmpeg:
    def __init__(self, file: BinaryIO, stated_frames: int | None, cleanup: ExitStack) -> None:
        import av

        counts_frames = _has_mp3_frame_count(file)
        file.seek(0)
        try:
            opened = open_container(file)
        except av.FFmpegError as error:
            reason = f"it is damaged or of an unknown format ({error.strerror}); {_RAW_HINT}"
            raise ValueError(reason) from error
        self.container = container = cleanup.enter_context(opened)
        kind = container.format.name
        # For a suffix such as .ul or .sw, FFmpeg would make up a rate.
        headerless = re.fullmatch(r"[su]\d+(le|be)?|mulaw|alaw", kind)
        streams = container.streams.audio
        if headerless or not streams or not streams[0].codec_context:
            raise ValueError(f"it has no audio that can be decoded; {_RAW_HINT}")
        self.stream = stream = streams[0]
        codec = stream.codec_context
        check_rate(codec.rate)
        tick = float(stream.time_base or 0)
        self.slack = _LOSSY_SLACK_SECONDS * codec.rate
        seconds = None  # FFmpeg guesses other lengths from the bit rate
        if stated_frames is not None:
            seconds, self.slack = stated_frames / codec.rate, 0.5
        elif stream.duration and ("mp4" in kind or kind in ("flac", "w64", "caf") or counts_frames):
            seconds = stream.duration * tick
        elif end := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):
            seconds = 3600 * int(end[1]) + 60 * int(end[2]) + float(end[3])
            seconds -= (stream.start_time or 0) * tick
        self.header = AudioHeader(codec.rate, codec.channels, seconds)

    def read(self) -> np.ndarray:
        blocks = list(self.blocks(MAX_SAMPLES + 1))
        return blocks[0] if blocks else np.zeros((0, self.header.channels), np.float32)

    def blocks(self, size: int) -> Iterator[np.ndarray]:
        import av

        queue, count = av.AudioFifo(), 0  # converting seldom is much faster than frame by frame
        try:
            for frame in self.container.decode(self.stream):
                frame.pts = None  # else the queue refuses rounded time stamps
                try:
                    queue.write(frame)
                except ValueError:
                    raise ValueError("its rate or channels change part way through") from None
                count += frame.samples
                _check_size(count * self.header.channels)
                if queue.samples >= size:
                    yield self._samples(queue.read())
        except av.FFmpegError as error:
            raise ValueError(f"it is damaged or truncated ({error.strerror})") from error
        if 0 < count < (stated := (self.header.seconds or 0) * self.header.rate) - self.slack:
            _check_complete(count, round(stated))
        if queue.samples:
            yield self._samples(queue.read())

    def _samples(self, frame: Any) -> np.ndarray:
        import av

        to_float = av.AudioResampler(format="flt", rate=self.header.rate)
        parts = (*to_float.resample(frame), *to_float.resample(None))
        return _full_scale(np.concatenate([p.to_ndarray().reshape(p.samples, -1) for p in parts]))


def _full_scale(stored: np.ndarray) -> np.ndarray:
    values = stored.astype(np.float32, copy=not stored.flags.writeable)
    if stored.dtype.kind != "f":
        values *= 0.5 ** (8 * stored.dtype.itemsize - 1)
    elif not np.isfinite(values).all():
        raise ValueError("it holds samples that are NaN or infinite")
    return values - 1 if stored.dtype.kind == "u" else values


def _check_size(samples: float) -> None:
    if samples > MAX_SAMPLES:
        raise ValueError(f"it has more than {MAX_SAMPLES:,} samples; cut it into shorter files")


def _check_complete(actual: int, stated: int, unit: str = "samples") -> None:
    if actual < stated:
        raise ValueError(f"it is truncated: {actual} of its {stated} {unit} are there")


def _last_ogg_stream(file: BinaryIO, size: int) -> bytes:
    """The last page's serial number. Ogg states no length, but a page lists its segments' sizes."""
    file.seek(max(0, size - _MAX_OGG_PAGE_BYTES))
    _, marker, page = file.read().rpartition(b"OggS\0")
    if marker and (len(page) < 22 or len(page) < 22 + page[21] + sum(page[22 : 22 + page[21]])):
        raise ValueError("it is truncated in the middle of an Ogg page")
    return page[9:13] if marker else b""


def _has_mp3_frame_count(file: BinaryIO) -> bool:
    file.seek(0)
    tag = file.read(10)
    tag_size = sum(byte << 7 * place for place, byte in enumerate(reversed(tag[6:])))
    file.seek(10 + tag_size if tag.startswith(b"ID3") else 0)
    return bool(re.match(rb"\xff.{12,37}(Xing|Info|VBRI)", file.read(64), re.DOTALL))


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
