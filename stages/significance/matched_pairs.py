"""The matched-pairs sentence-segment test of Gillick and Cox (1989), as in NIST's sc_stats."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from .errors import Transcripts, edit_scripts
from .paired import paired_test

_BOUNDARY_WORDS = 2
# Gillick and Cox ask for more than 50 segments before they trust the normal limit.
_NORMAL_SEGMENTS = 50


@dataclass(frozen=True)
class MatchedPairs:
    """`mean` is the first system's errors less the second's, in a segment where either errs."""

    segments: int
    mean: float
    standard_deviation: float
    z: float
    p_value: float


def matched_pairs(references: Transcripts, first: Transcripts, second: Transcripts) -> MatchedPairs:
    """Compares two systems' errors in segments bounded by two words that both get right.

    With 50 segments or fewer, or no variance, the normal limit fails (sc_stats then calls a system
    that always loses no different), so the p is that of the exact sign-flip test. With no
    variance, `z` is NaN.
    """
    references = list(references)
    scripts = Counter(
        zip(edit_scripts(references, first), edit_scripts(references, second), strict=True)
    )
    differences = np.array(
        [each for pair, count in scripts.items() for each in _segment_differences(*pair) * count]
    )
    segments = len(differences)
    mean = float(differences.mean()) if segments else 0.0
    deviation = float(differences.std(ddof=1)) if segments > 1 else 0.0
    z = mean * math.sqrt(segments) / deviation if deviation else math.nan
    if deviation and segments > _NORMAL_SEGMENTS:
        p_value = math.erfc(abs(z) / math.sqrt(2))
    else:
        p_value = paired_test(differences, np.zeros(segments))
    return MatchedPairs(segments, mean, deviation, z, p_value)


def _segment_differences(first: str, second: str) -> list[int]:
    differences: list[int] = []
    right_words = _BOUNDARY_WORDS
    for place, errors in enumerate(zip(_errors(first), _errors(second), strict=True)):
        if any(errors):
            if right_words >= _BOUNDARY_WORDS:
                differences.append(0)
            differences[-1] += errors[0] - errors[1]
            right_words = 0
        else:
            right_words += place % 2
    return differences


def _errors(script: str) -> list[int]:
    """Errors by place: odd places are the reference's words, even ones the gaps around them."""
    places = [0]
    for edit in script:
        if edit == "I":
            places[-1] += 1
        else:
            places += [int(edit != "C"), 0]
    return places
