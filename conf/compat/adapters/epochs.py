"""Epochs that were stored before they said whether they were discriminative.

This stands apart from the other training adapters because every model needs it.
"""

from typing import Any

_LIKELIHOOD_TRAINERS = ("baum_welch", "viterbi", "stream_weights", "filters")


def epoch_fields(**fields: Any) -> dict[str, Any]:
    """Infer `discriminative` from the trainer's name, as the releases did."""
    return {"discriminative": fields.get("trainer") not in _LIKELIHOOD_TRAINERS} | fields
