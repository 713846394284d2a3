"""Follows a file's audio through the commands of a pipeline."""

import getopt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...corpus import RawFormat
from ...media.decoders import AudioHeader

HeaderReader = Callable[[str, RawFormat | None], AudioHeader | None]

_LOSSLESS = {"wav", "wavpcm", "w64", "flac", "sph", "nist", "aif", "aiff", "au", "caf", "sox"}
_SAMPLES = re.compile(r"([suf])(8|16|32|64)(le|be)?|mulaw|alaw")


class NoConversion(Exception):
    """Says what a command does beyond converting, or which part of it is not understood."""


@dataclass(frozen=True)
class Conversion:
    """The file that a piped command reads, and how it converts it.

    `input_rate` is the sample rate that the command claims for its input. `start` and `end` are
    the seconds that it cuts out.
    """

    file: str
    channel: int | None = None
    raw_format: RawFormat | None = None
    input_rate: int | None = None
    output_rate: int | None = None
    start: float | None = None
    end: float | None = None


class Stream:
    """The audio so far, as a conversion of one file."""

    def __init__(self, default_format: RawFormat | None, read_header: HeaderReader | None) -> None:
        self.conversion = Conversion("")
        self._default_format, self._read_header = default_format, read_header
        self._is_mono = self._is_written = False
        self._container = "wav"

    def open(self, file: str) -> None:
        """Begin a command, which reads `file`, or the pipe for `-`."""
        if (file == "-") != bool(self.conversion.file):
            raise NoConversion("it must read exactly one file")
        if self._container not in _LOSSLESS:
            raise NoConversion("audio without a header is passed on")
        if file != "-":
            self.conversion = Conversion(file)

    def describe(self, dtype: str | None, rate: int | None, channels: int | None) -> None:
        """Take what a command says of its input. A `dtype` means that it has no header."""
        if dtype and not self._is_written:
            if not (known := rate or (self._default_format and self._default_format.rate)):
                raise ValueError("the command reads audio without a header, and gives no rate")
            raw_format = RawFormat(known, dtype, channels or 1)
            self.conversion = replace(self.conversion, raw_format=raw_format)
        elif dtype or (rate and self._is_written and rate != self.rate):
            raise NoConversion("it takes the pipe's audio for another kind")
        if not self._is_written:
            self.conversion = replace(self.conversion, input_rate=rate)
            if channels and (header := self._header()) and channels != header.channels:
                raise NoConversion(f"it takes {header.channels} channels for {channels}")

    def write(self, container: str) -> None:
        """End a command, whose output has this file type."""
        if container not in (*_LOSSLESS, "raw") and not sample_type(container):
            raise NoConversion(f"it codes the audio as {container}")
        self._container, self._is_written = container, True

    def _header(self) -> AudioHeader | None:
        raw_format = self.conversion.raw_format or self._default_format
        return self._read_header(self.conversion.file, raw_format) if self._read_header else None

    def _needed_header(self) -> AudioHeader:
        if (header := self._header()) is None:
            raise ValueError(f"audio file {self.conversion.file} is missing or cannot be read")
        return header

    @property
    def rate(self) -> int:
        """The sample rate at this point."""
        stated = self.conversion.output_rate or self.conversion.input_rate
        return stated or self._needed_header().rate

    @property
    def channels(self) -> int:
        """The number of different channels at this point."""
        return 1 if self._is_mono else self._needed_header().channels

    @property
    def seconds(self) -> float:
        """The duration at this point."""
        if (end := self.conversion.end or self._needed_header().seconds) is None:
            raise NoConversion("it counts from the end of a file that states no length")
        return end - (self.conversion.start or 0)

    def resample(self, rate: int | None) -> None:
        """Change the sample rate, if one is given."""
        if rate:
            self.conversion = replace(self.conversion, output_rate=rate)

    def set_channels(self, count: int | None) -> None:
        """Change the number of channels. One is their mean, and more are copies."""
        self._is_mono |= count == 1

    def mix(self, channels: Sequence[int]) -> None:
        """Keep one channel, or the mean of them all. They count from 0."""
        if min(channels) < 0:
            raise NoConversion("it names no channel of the file")
        if len(set(channels)) == 1 and not self._is_mono:
            self.conversion = replace(self.conversion, channel=channels[0])
        elif not self._is_mono and sorted(channels) != list(range(self.channels)):
            raise NoConversion("it mixes only some of the channels")
        self._is_mono = True

    def cut(self, start: float, end: float | None) -> None:
        """Keep a span, in seconds from the stream's present start."""
        if not start and end is None:
            return
        shift, header = self.conversion.start or 0, self._header()
        limits = (self.conversion.end, None if end is None else shift + end)
        last = min((limit for limit in limits if limit is not None), default=None)
        if last is not None and header and header.seconds:
            last = min(last, header.seconds)
        if start < 0 or (last is not None and last <= shift + start):
            raise ValueError("the command cuts out no audio")
        self.conversion = replace(self.conversion, start=shift + start, end=last)


def split_options(
    arguments: list[str], short: str, long: Sequence[str] = ()
) -> tuple[dict[str, str], list[str]]:
    """Parse the options before the first other word, as `getopt` does. Return the rest too."""
    try:
        options, rest = getopt.getopt(arguments, short, list(long))
    except getopt.GetoptError as error:
        raise NoConversion(f"its option {'-' * min(len(error.opt), 2)}{error.opt}") from None
    return dict(options), rest


def sample_type(name: str, is_big_endian: bool = False) -> str | None:
    """Return the `RawFormat.dtype` for a name such as `s16le`, or None for any other name."""
    if not (match := _SAMPLES.fullmatch(name)):
        return None
    if not match[1]:
        return name.replace("mu", "u")
    big = match[3] == "be" if match[3] else is_big_endian
    return f"{'>' if big else '<'}{match[1].replace('s', 'i')}{int(match[2]) // 8}"


def whole_number(text: str | None) -> int | None:
    """Parse a rate or a count, such as `16000` or `44.1k`."""
    if text is None:
        return None
    if not (match := re.fullmatch(r"(\d{1,7}(?:\.\d+)?(?:e\d)?)([kK]?)", text)):
        raise ValueError(f"'{text}' in the command is not a number")
    return round(float(match[1]) * (1000 if match[2] else 1))


def clock_seconds(text: str) -> float:
    """Parse `[[hours:]minutes:]seconds`."""
    if not re.fullmatch(r"(\d+:){0,2}(\d+\.?\d*|\.\d+)", text):
        raise NoConversion(f"its time '{text}'")
    return sum(float(part) * 60**power for power, part in enumerate(reversed(text.split(":"))))
