"""Loads the model that an experiment may start from."""

from collections.abc import Sequence
from pathlib import Path

from ....stages.decoding.recognizer import Recognizer
from .recognition import load_recognizer


def load_given_model(path: Path | None, trust: Sequence[str] = ()) -> Recognizer:
    """Load a recogniser as `load_recognizer` does. The graph is valid without a `path` too."""
    if path is None:
        raise ValueError("no model is given: start_from=FILE names one")
    return load_recognizer(path, trust)
