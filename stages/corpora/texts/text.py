"""Decodes a user's text files. Every reader of text goes through here."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable
from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import NamedTuple

MAX_TEXT_BYTES = 200_000_000
_BLOCK_BYTES = 1 << 20
_DECOMPRESSORS: dict[bytes, Callable[[BytesIO], BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}

# UTF-32's little-endian byte order mark (BOM) begins with UTF-16's, so it is tried first.
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# DOS's end of file, terminal colours, and what Unicode says to leave undrawn: soft hyphens,
# zero-width spaces, marks of direction and of byte order, variation selectors, fillers and tags.
_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*[mK]|[\x1a\x7f\xad\u034f\u061c\u115f\u1160\u17b4\u17b5\u200b\u200e\u200f"
    r"\u202a-\u202e\u2060-\u206f\u3164\ufe00-\ufe0f\ufeff\uffa0\U000e0000-\U000e0fff]"
)
# The zero-width joiner and non-joiner shape the letters of Arabic, Indic and like scripts.
_SHAPED = r"\u0600-\u0dff\u0f00-\u109f\u1780-\u18af"
_JOINERS = re.compile(r"[\u200c\u200d]+")
_SHAPING = re.compile(rf"(?<=[{_SHAPED}])(\u200d|\u200c(?=\u200c*[{_SHAPED}]))")
_BINARY = re.compile("[\x00-\x08]")


class Line(NamedTuple):
    """A line of a text file. `place` is its `file:line`, for messages."""

    place: str
    text: str


def read_text(path: Path, encoding: str | None = None) -> str:
    """Read a text file as composed Unicode (NFC) with `\\n` line ends.

    UTF-8, UTF-16 and UTF-32 with a BOM are recognised. Code pages cannot be told apart, so any
    other file needs `encoding`.
    """
    return text_from_bytes(_read_bytes(path), path, encoding)


def text_from_bytes(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Decode and normalise the content of `path` as `read_text` does."""
    text = decode_text(content, path, encoding).replace("\r\n", "\n").replace("\r", "\n")
    if match := _BINARY.search(text):
        number = text.count("\n", 0, match.start()) + 1
        raise ValueError(f"{path}:{number}: not text: it holds the byte 0x{ord(match[0]):02X}")
    return strip_invisible(text)


def strip_invisible(text: str) -> str:
    """Normalise to NFC, and drop the characters that make two equal-looking words differ."""
    text = _BINARY.sub("", _INVISIBLE.sub("", text))
    shown = _JOINERS.sub(lambda run: run[0][0] if _SHAPING.match(text, run.start()) else "", text)
    return unicodedata.normalize("NFC", shown)


def read_lines(path: Path, encoding: str | None = None) -> list[Line]:
    """Read the lines that are not blank, stripped of surrounding space."""
    return split_lines(read_text(path, encoding), path)


def split_lines(content: str, path: Path) -> list[Line]:
    """Split the text of `path` into lines as `read_lines` does."""
    lines = enumerate(content.split("\n"), start=1)
    name = str(path)
    return [Line(f"{name}:{number}", text.strip()) for number, text in lines if text.strip()]


def count_lines(content: str) -> int:
    """Count the lines that hold a letter or digit, without the cost of keeping them."""
    return sum(1 for _ in re.finditer(r"\w.*", content))


def _read_bytes(path: Path, limit: int | None = None) -> bytes:
    limit = limit or MAX_TEXT_BYTES
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file")
    if path.is_dir():
        raise ValueError(f"{path}: a folder, where a text file is needed")
    if path.stat().st_size > limit:
        raise _too_large(path, limit)
    with path.open("rb") as file:
        return _read_at_most(file, path, limit)  # a pipe has no size to ask for


def _read_at_most(file: BufferedIOBase, path: Path, limit: int) -> bytes:
    blocks, size = [], 0
    while block := file.read(_BLOCK_BYTES):
        if (size := size + len(block)) > limit:
            raise _too_large(path, limit)
        blocks.append(block)
    return b"".join(blocks)


def _too_large(path: Path, limit: int) -> ValueError:
    return ValueError(f"{path}: over the limit of {limit // 10**6} MB for a text file")


def read_decompressed(path: Path, limit: int) -> bytes:
    """Read a file's bytes, and decompress them if they are in gzip, bzip2 or xz."""
    content = _read_bytes(path, limit)
    for start, unpack in _DECOMPRESSORS.items():
        if re.match(start, content):
            try:
                with unpack(BytesIO(content)) as file:
                    return _read_at_most(file, path, limit)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"{path}: compressed, and damaged or cut short") from error
    return content


def is_binary(path: Path) -> bool:
    """Tell by its start whether a file is neither text nor compressed."""
    with path.open("rb") as file:
        head = file.read(4096)
    if any(re.match(start, head) for start in _DECOMPRESSORS):
        return False
    return bool(_BINARY.search(head.decode(_wide_encoding(head) or "latin-1", errors="ignore")))


def decode_text(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Decode bytes to text, detecting the encoding, without normalising the characters."""
    if encoding is not None:
        try:
            b"a".decode(encoding, errors="ignore")
        except LookupError:
            raise ValueError(f"'{encoding}' is not a known encoding; try cp1252") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path}: a workbook or an archive, not text; save it as CSV in UTF-8")
    if content.startswith(b"\x1f\x8b"):
        raise ValueError(f"{path}: compressed with gzip; unpack it first")
    wide = _wide_encoding(content)
    codec = wide or "utf-8"
    try:
        try:
            return content.decode(codec)
        except UnicodeDecodeError:
            if wide or encoding is None:
                raise
            codec = encoding
            return content.decode(codec)
    except UnicodeDecodeError as error:
        if not wide and b"\0" in content:
            raise ValueError(f"{path}: not a text file") from None
        number = len((content[: error.start].decode(codec, "replace") + ".").splitlines())
        advice = "the file is damaged or cut short"
        if not wide:
            advice = (
                "save the file as UTF-8, or name its encoding, such as cp1252 for Western Windows"
                " (corpus.encoding=cp1252 in a run, else --encoding cp1252)"
            )
        raise ValueError(
            f"{path}:{number}: byte 0x{content[error.start]:02X} is not {codec.upper()}; {advice}"
        ) from None


def _wide_encoding(content: bytes) -> str | None:
    for bom, codec in _BOMS.items():
        if content.startswith(bom):
            return codec
    # Without a BOM, UTF-16 shows in the zero half of each ASCII character.
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
