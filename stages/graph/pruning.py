"""The pruning limits of the beam search, which a decoding graph carries."""

from dataclasses import dataclass

from ..validation import no_rules


@dataclass(frozen=True)
class Beam:
    """Widths are in log-likelihood, below the best path."""

    width: float = 200.0
    max_active: int = 7000
    """With more paths than this in a frame, the beam narrows."""
    lattice_beam: float = 0.0
    """Of the whole paths that are kept beside the best."""
    min_active: int = 0
    """With fewer, it widens. So a small task is searched whole, however sharp its model."""

    def __post_init__(self) -> None:
        if not (0 < self.width < 1e30 and 0 <= self.lattice_beam < 1e30 and self.max_active > 0):
            raise ValueError(f"a beam must be finite and leave room for a path, unlike {self}")

    validation_rules = no_rules


def make_beam(width: float, max_active: int, lattice_beam: float) -> Beam:
    return Beam(width, max_active, lattice_beam, max_active // 10)
