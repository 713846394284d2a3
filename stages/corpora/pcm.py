"""Holds samples as 16-bit integers where that is exact, and gives them out as floats."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..parallel import join_rows
from ..reprs import ShortRepr

_FULL_SCALE = np.float32(32768)
_BLOCK = 1 << 20


@dataclass(frozen=True)
class Pcm16(ShortRepr):
    """(samples,) int16 values, which stand for float32 ones with full scale at 1."""

    samples: np.ndarray

    def __getitem__(self, part: slice) -> np.ndarray:
        return np.multiply(self.samples[part], 1 / _FULL_SCALE, dtype=np.float32)

    def as_floats(self) -> np.ndarray:
        """Convert all samples. In a run, a large result is kept on disk."""
        return join_rows(self[n : n + _BLOCK] for n in range(0, len(self.samples) + 1, _BLOCK))


def to_16_bits(samples: np.ndarray) -> np.ndarray | None:
    """Convert float samples to those of `Pcm16`, or return None if that would change any."""
    scaled = samples * _FULL_SCALE
    with np.errstate(invalid="ignore"):
        integers = scaled.astype(np.int16)
    return integers if (integers == scaled).all() else None


class FloatValues:
    """The field `values` of a class that may be given a `Pcm16`, which it converts when read."""

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        if isinstance(values := vars(instance)["values"], Pcm16):
            values = vars(instance)["values"] = values.as_floats()
        return values

    def __set__(self, instance: Any, values: np.ndarray | Pcm16) -> None:
        vars(instance)["values"] = values
