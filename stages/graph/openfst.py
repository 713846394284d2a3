"""OpenFst's operations, through kaldifst. It cannot take arrays, so FSTs pass through files."""

import ctypes
import struct
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

Fst = Any
"""A transducer in OpenFst's memory."""
EPSILON = 0

ARC = np.dtype([("input", "<i4"), ("output", "<i4"), ("cost", "<f4"), ("target", "<i4")])
_STORED_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("arcs", "<u4"), ("empty", "<u4", 2)])
_MAGIC, _VERSION, _EXPANDED_AND_MUTABLE = 2125659606, 2, 3
_CONST_HEADER = struct.Struct("<41x3q")
_MAX_STATES = 200_000_000


class Transducer(NamedTuple):
    """An FST as arrays: arcs of the dtype `ARC`, and their source states.

    Costs are negative natural logarithms.
    """

    sources: np.ndarray
    arcs: np.ndarray
    finals: np.ndarray
    start: int


def transducer(rows: np.ndarray, finals: np.ndarray, start: int = 0) -> Transducer:
    """Build an FST from (arcs, 5) rows of source, target, input, output and cost.

    Arcs of infinite cost are dropped.
    """
    rows = rows[np.isfinite(rows[:, 4])]
    arcs = np.empty(len(rows), ARC)
    arcs["target"], arcs["input"], arcs["output"], arcs["cost"] = rows[:, 1:].T
    return Transducer(rows[:, 0].astype(np.int32), arcs, finals.astype(np.float32), start)


def to_openfst(fst: Transducer) -> Fst:
    """Copy an FST from arrays into OpenFst."""
    import kaldifst

    states, order = len(fst.finals), np.argsort(fst.sources, kind="stable")
    # OpenFst would crash on a state that does not exist.
    ends = np.concatenate([fst.sources, fst.arcs["target"], [fst.start]])
    if ends.min() < 0 or ends.max() >= states:
        raise ValueError("the transducer has an arc at a state that it lacks")
    counts = np.bincount(fst.sources, minlength=states)
    # A state is stored as its final cost, an eight-byte count of its arcs, and those arcs.
    offsets = 3 * np.arange(states) + 4 * (np.cumsum(counts) - counts)
    body = np.zeros(3 * states + 4 * len(order), "<i4")
    is_arc = np.ones(len(body), bool)
    for offset, values in enumerate([fst.finals.astype("<f4").view("<i4"), counts, 0]):
        body[offsets + offset], is_arc[offsets + offset] = values, False
    body[is_arc] = fst.arcs[order].view("<i4")
    header = struct.pack("<ii6si8s", _MAGIC, 6, b"vector", 8, b"standard")
    header += struct.pack("<iiQ3q", _VERSION, 0, _EXPANDED_AND_MUTABLE, fst.start, states, 0)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "fst"
        with file.open("wb") as stream:
            stream.writelines([header, body.data])
        if (result := kaldifst.StdVectorFst.read(str(file))) is None:
            raise OSError(f"OpenFst cannot read {file}")
    return result


def from_openfst(fst: Fst) -> Transducer:
    """Copy an FST from OpenFst into arrays."""
    import kaldifst

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "fst"
        if not kaldifst.StdConstFst(fst).write(str(file)):
            raise OSError(f"OpenFst cannot write {file}; is the disk full?")
        with file.open("rb") as stream:
            start, count, arc_count = _CONST_HEADER.unpack(stream.read(_CONST_HEADER.size))
            states = np.fromfile(stream, _STORED_STATE, count)
            arcs = np.fromfile(stream, ARC, arc_count)
    sources = np.repeat(np.arange(count, dtype=np.int32), states["arcs"])
    return Transducer(sources, arcs, states["final"].copy(), start)


def release_memory() -> None:
    """Return freed memory to the system.

    glibc keeps what OpenFst's many small blocks took, though large arrays cannot use it.
    """
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def compose(left: Fst, right: Fst) -> Fst:
    """Compose two FSTs. Both are arc-sorted in place, or arcs would silently be lost."""
    import kaldifst

    kaldifst.arcsort(left, "olabel")
    kaldifst.arcsort(right, "ilabel")
    if (result := kaldifst.compose(left, right)).start < 0:
        raise ValueError("the language model allows no sentence of the lexicon's words")
    return result


def determinize(fst: Fst) -> None:
    """Determinise in place in the log semiring, which spreads a word's weight over its units."""
    import kaldifst

    try:
        kaldifst.determinize_star(fst, max_states=_MAX_STATES, use_log=True)
    except RuntimeError as error:
        raise ValueError("the search graph is too large; prune the language model") from error


def minimize(fst: Fst) -> None:
    """Minimise in place, with labels and costs encoded. Costs are rounded to a thousandth."""
    import kaldifst

    kaldifst.minimize_encoded(fst)
    release_memory()


def compose_context(fst: Fst, disambig: Sequence[int]) -> tuple[Fst, np.ndarray]:
    """Compose with the triphone context FST C, and return the result and its input labels.

    Input label i stands for the triphone in row i. The disambiguation symbol d has the row (0, -d,
    0).
    """
    import kaldifst

    result, ilabels = kaldifst.compose_context(list(disambig), 3, 1, fst)
    start = -max(disambig) - 1  # the start symbol that composition adds
    rows = [row if len(row) == 3 else [0, (row[0] or start) if row else 0, 0] for row in ilabels]
    return result, np.array(rows)
