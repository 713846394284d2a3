"""Repairs WAV files whose headers state the wrong length, or that are concatenated files."""

import re
import struct
from dataclasses import dataclass
from typing import BinaryIO

UNKNOWN_SIZE = 0x7F000000
"""A program that writes to a pipe cannot know the length, and declares 0 or at least this."""

_CHUNK = re.compile(rb"[ -~]{4}....", re.DOTALL)
_TAGS = re.compile(rb"\0?(ID3[\2-\4]|TAG|APETAGEX|LIST|id3 )")
_START = re.compile(rb"(RIFF|RIFX)....WAVE", re.DOTALL)
_MAX_CHUNKS = 10_000
_PADDING_BYTES = 4096


@dataclass(frozen=True)
class WavRepair:
    """Describes how to rebuild a WAV file that its header misdescribes.

    `magic` is RIFF or RIFX, and `format` the content of the format chunk. `spans` are the (offset,
    size) in bytes of the samples. `problem` says what was wrong.
    """

    magic: bytes
    format: bytes
    spans: list[tuple[int, int]]
    problem: str

    @property
    def samples(self) -> int:
        """The number of samples, over all channels."""
        channels, block = struct.unpack_from(f"{_order(self.magic)}2xH8xH", self.format)
        return sum(size for _, size in self.spans) * channels // max(block, 1)

    def repaired(self, file: BinaryIO) -> bytes:
        """Return the content of a well-formed WAV file with all the samples."""
        total = sum(size for _, size in self.spans)
        sizes = (20 + len(self.format) + total, len(self.format), total)
        riff, fmt, data = (struct.pack(f"{_order(self.magic)}I", min(s, 2**32 - 1)) for s in sizes)
        head = [self.magic, riff, b"WAVEfmt ", fmt, self.format, b"data", data]
        return b"".join([*head, *(_read(file, *span) for span in self.spans)])


def plan_wav_repair(file: BinaryIO, size: int) -> WavRepair | None:
    """Return the repair that a WAV file needs, or None if it is well formed or no WAV file."""
    magic, position, fmt = _read(file, 0, 4), 0, b""
    spans: list[tuple[int, int]] = []
    problems = []
    while _START.match(head := _read(file, position, 12)) and head.startswith(magic):
        if not (parts := _format_and_data(file, position + 12, size, _order(magic))):
            break
        next_fmt, offset, stated = parts
        if fmt and next_fmt[:16] != fmt[:16]:
            raise ValueError("it is several WAV files, and its rate or channels change part way")
        fmt = fmt or next_fmt
        block = max(struct.unpack_from(f"{_order(magic)}12xH", next_fmt)[0], 1)
        length, position = _extent(file, offset, stated, size, _order(magic))
        spans.append((offset, length - length % block))
        if 0 < stated < UNKNOWN_SIZE and length != stated:
            cause = "is truncated, or its header" if length < stated else "has a header that"
            problems = [f"{cause} is wrong: it holds {length:,} bytes of audio, not {stated:,}"]
    if len(spans) > 1:
        problems.append(f"is {len(spans)} WAV files joined end to end")
    return WavRepair(magic, fmt, spans, " and ".join(problems)) if problems else None


def _format_and_data(
    file: BinaryIO, position: int, size: int, order: str
) -> tuple[bytes, int, int] | None:
    """The format chunk's content, and the offset and stated size of the samples."""
    fmt = b""
    for _ in range(_MAX_CHUNKS):
        if position + 8 > size:
            break
        name, length = struct.unpack(f"{order}4sI", _read(file, position, 8))
        if name == b"data":
            return (fmt, position + 8, length) if len(fmt) >= 16 else None
        if name == b"fmt ":
            fmt = file.read(min(length + length % 2, 1024))
        position += 8 + length + length % 2
    return None


def _extent(file: BinaryIO, offset: int, stated: int, size: int, order: str) -> tuple[int, int]:
    """How many bytes of samples there are, and where a joined file would begin."""
    if offset + stated <= size:
        for pad in dict.fromkeys((stated % 2, 0)):  # not every writer pads a chunk of odd size
            if (end := _after_chunks(file, offset + stated + pad, size, order)) is not None:
                return stated, end
    last = _read(file, max(offset, size - _PADDING_BYTES), _PADDING_BYTES)
    for match in re.finditer(b"LIST|id3 ", last):
        if _after_chunks(file, end := size - len(last) + match.start(), size, order) == size:
            return end - offset, size
    return size - offset, size


def _after_chunks(file: BinaryIO, position: int, size: int, order: str) -> int | None:
    """Where the chunks and tags from here on end; None if this is audio and not a chunk."""
    for count in range(_MAX_CHUNKS):
        head = _read(file, position, _PADDING_BYTES + 1)
        if _START.match(head):
            return position
        if len(head) < 8 or (len(head) <= _PADDING_BYTES and not any(head)):
            return size
        length = struct.unpack_from(f"{order}4xI", head)[0]
        if not _CHUNK.match(head) or position + 8 + length > size:
            return size if _TAGS.match(head) or (count and len(head) <= _PADDING_BYTES) else None
        position += 8 + length + length % 2
    return None


def _order(magic: bytes) -> str:
    return ">" if magic == b"RIFX" else "<"


def _read(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)
