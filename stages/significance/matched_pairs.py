"""The matched-pairs sentence-segment test (MAPSSWE; Gillick and Cox, 1989), as in sc_stats."""

import math
from dataclasses import dataclass

import numpy as np

from .errors import Transcripts, edit_scripts
from .paired import paired_test

_BOUNDARY_WORDS = 2
# Gillick and Cox ask for more than 50 segments before they trust the normal approximation.
_NORMAL_SEGMENTS = 50


@dataclass(frozen=True)
class MatchedPairs:
    """The result of the matched-pairs test.

    `mean` is the first system's errors less the second's, per segment in which either has an error.
    """

    segments: int
    mean: float
    standard_deviation: float
    z: float
    p_value: float


def matched_pairs(references: Transcripts, first: Transcripts, second: Transcripts) -> MatchedPairs:
    """Run the MAPSSWE test on segments bounded by two words that both systems get right.

    With 50 segments or fewer, or no variance, the normal approximation fails (NIST's sc_stats then
    calls a system that always loses no different), so the p-value is that of the exact sign-flip
    test. With no variance, `z` is NaN.
    """
    references = list(references)
    return compare_scripts(edit_scripts(references, first), edit_scripts(references, second))


def compare_scripts(first: list[str], second: list[str]) -> MatchedPairs:
    """Run `matched_pairs` on each system's `edit_scripts` of the same references."""
    differences = _segment_differences(first, second)
    segments = len(differences)
    mean = float(differences.mean()) if segments else 0.0
    deviation = float(differences.std(ddof=1)) if segments > 1 else 0.0
    z = mean * math.sqrt(segments) / deviation if deviation else math.nan
    if deviation and segments > _NORMAL_SEGMENTS:
        p_value = math.erfc(abs(z) / math.sqrt(2))
    else:
        p_value = paired_test(differences, np.zeros(segments))
    return MatchedPairs(segments, mean, deviation, z, p_value)


def _segment_differences(first: list[str], second: list[str]) -> np.ndarray:
    first_errors, second_errors = _errors_by_slot(first), _errors_by_slot(second)
    slots = np.flatnonzero(first_errors + second_errors)
    correct_between = slots[1:] // 2 - (slots[:-1] + 1) // 2
    segment = np.cumsum(np.r_[0, correct_between >= _BOUNDARY_WORDS])[: len(slots)]
    return np.bincount(segment, (first_errors - second_errors)[slots])


def _errors_by_slot(scripts: list[str]) -> np.ndarray:
    """Odd slots are the references' words, and even ones the gaps around them."""
    # Correct words between the utterances keep a segment from spanning two.
    edits = np.frombuffer(("C" * _BOUNDARY_WORDS).join(scripts).encode(), np.uint8)
    is_word = edits != ord("I")
    slots = 2 * np.cumsum(is_word) - is_word
    return np.bincount(slots, edits != ord("C"), minlength=2 * int(is_word.sum()) + 1)
