"""The pruning limits of the beam search, which a decoding graph carries."""

from dataclasses import dataclass

from ..validation import no_rules


@dataclass(frozen=True)
class Beam:
    """The beam, max-active, lattice beam and min-active of a search.

    Beams are in log-likelihood below the best path, with the LM scaled and the acoustics unscaled.
    Stages set all four limits themselves: `make_hclg` has the defaults of decoding.
    """

    width: float = 200.0
    max_active: int = 7000
    """With more tokens than this in a frame, the beam narrows."""
    lattice_beam: float = 0.0
    """The lattice keeps the complete paths that score within this of the best."""
    min_active: int = 0
    """With fewer tokens, the beam widens, so a small task is not pruned however sharp its model."""

    def __post_init__(self) -> None:
        if not (0 < self.width < 1e30 and 0 <= self.lattice_beam < 1e30 and self.max_active > 0):
            raise ValueError(f"a beam must be finite and keep at least one token, unlike {self}")

    validation_rules = no_rules


def make_beam(width: float, max_active: int, lattice_beam: float) -> Beam:
    """Make pruning limits whose min-active is a tenth of max-active."""
    return Beam(width, max_active, lattice_beam, max_active // 10)
