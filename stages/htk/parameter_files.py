"""HTK parameter files: a 12-byte header, then one vector for each frame."""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..reprs import ShortRepr

TICKS_PER_SECOND = 10_000_000

_BASES = (
    *("WAVEFORM", "LPC", "LPREFC", "LPCEPSTRA", "LPDELCEP", "IREFC"),
    *("MFCC", "FBANK", "MELSPEC", "USER", "DISCRETE", "PLP"),
)
_QUALIFIERS = {letter: 64 << bit for bit, letter in enumerate("ENDACZK0VT")}
_STORAGE = _QUALIFIERS["C"] | _QUALIFIERS["K"]
_HEADER = "iiHH"
_HEADER_BYTES = 12
_CHECKSUM_MODULUS = 36897


@dataclass(frozen=True)
class HtkParameters(ShortRepr):
    """The contents of an HTK feature file.

    `values` is (frames, dimensions), at `rate` frames a second, of a `kind` such as `MFCC_D_A_0`.
    """

    values: np.ndarray
    rate: float
    kind: str


def kind_code(kind: str) -> int:
    """Convert a parameter kind's name to its code, without the storage qualifiers _C and _K."""
    base, *letters = kind.upper().split("_")
    if base not in _BASES or not set(letters) <= _QUALIFIERS.keys():
        raise ValueError(f"'{kind}' is not an HTK parameter kind")
    return (_BASES.index(base) + sum(_QUALIFIERS[letter] for letter in set(letters))) & ~_STORAGE


def kind_name(code: int) -> str:
    """Convert a parameter kind's code to its name, without the storage qualifiers _C and _K."""
    letters = (letter for letter, bit in _QUALIFIERS.items() if code & bit & ~_STORAGE)
    return "_".join([_BASES[code & 63], *letters])


def read_parameters(path: Path) -> HtkParameters:
    """Read an HTK feature file, plain or compressed, in either byte order. Verify any checksum."""
    content = path.read_bytes()
    header = _parse_header(content, len(content))
    if header is None:
        raise ValueError(f"{path}: not an HTK feature file, or a truncated one")
    order, frames, period, width, code = header
    if code & _QUALIFIERS["V"] or _BASES[code & 63] in ("DISCRETE", "IREFC"):
        raise ValueError(f"{path}: features of the kind {kind_name(code)} are not supported")
    body = content[_HEADER_BYTES : _HEADER_BYTES + frames * width]
    if code & _QUALIFIERS["K"]:
        # The checksum is the remainder of the data, read as one long big-endian number.
        words = np.frombuffer(body, f"{order}u2").astype(">u2").tobytes()
        if (int.from_bytes(words) % _CHECKSUM_MODULUS,) != struct.unpack(f"{order}H", content[-2:]):
            raise ValueError(f"{path}: the checksum is wrong, so the file is damaged")
    if code & _QUALIFIERS["C"]:
        scale, offset = np.frombuffer(body[: 4 * width], f"{order}f4").reshape(2, -1)
        packed = np.frombuffer(body[4 * width :], f"{order}i2").reshape(-1, width // 2)
        with np.errstate(all="ignore"):  # what is not finite is refused below
            values = (packed + offset) / scale
    else:
        values = np.frombuffer(body, f"{order}f4").reshape(frames, -1)
    if not np.isfinite(values).all():
        raise ValueError(f"{path}: some features are NaN or infinite")
    return HtkParameters(values.astype(np.float32), TICKS_PER_SECOND / period, kind_name(code))


def write_parameters(path: Path, parameters: HtkParameters) -> None:
    """Write an HTK feature file, uncompressed and big-endian, which every HTK tool reads."""
    frames, dimensions = parameters.values.shape
    period = round(TICKS_PER_SECOND / parameters.rate)
    header = struct.pack(f">{_HEADER}", frames, period, 4 * dimensions, kind_code(parameters.kind))
    path.write_bytes(header + parameters.values.astype(">f4").tobytes())


def _parse_header(start: bytes, size: int) -> tuple[str, int, int, int, int] | None:
    if len(start) < _HEADER_BYTES:
        return None
    for order in "><":
        frames, period, width, code = struct.unpack_from(order + _HEADER, start)
        checksum = 2 if code & _QUALIFIERS["K"] else 0
        # A compressed file counts its two rows of floats as four frames.
        min_frames, unit = (5, 2) if code & _QUALIFIERS["C"] else (1, 4)
        valid = frames >= min_frames and min(period, width) > 0 and 0 < code & 63 < len(_BASES)
        if valid and width % unit == 0 and size == _HEADER_BYTES + frames * width + checksum:
            return order, frames, period, width, code
    return None
