"""The outcome of a claim, which joins its verdict on the direction with the size of the effect."""

from .comparisons import CONTRADICTED, INCONCLUSIVE, REPRODUCED
from .sizes import EffectSize

SUPPORTED, SMALLER, RULED_OUT, UNDECIDED = "supported", "smaller", "ruled out", "undecided"
OUTCOMES = REPRODUCED, SUPPORTED, SMALLER, RULED_OUT, CONTRADICTED, UNDECIDED


def outcome_of(effect: EffectSize) -> str:
    """Name the outcome of one comparison. Only a paper's claim can be reproduced."""
    verdict = effect.outcome.verdict
    if verdict == INCONCLUSIVE:
        return RULED_OUT if effect.settled else UNDECIDED
    if verdict == CONTRADICTED:
        return CONTRADICTED
    if effect.falls_short:
        return SMALLER
    return REPRODUCED if effect.entry.get("origin") == "paper" else SUPPORTED
