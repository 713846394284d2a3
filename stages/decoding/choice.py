"""Choosing among whole recognisers."""

from collections.abc import Mapping
from typing import Any

from ..features.features import Features
from .decode import error_rate, words_of
from .recognizer import Recognizer


def best_recognizer(recognizers: Mapping[Any, Recognizer], features: Features) -> Recognizer:
    """The one with the fewest dev errors, each by its own grammar; of equals, the first."""

    def errors(recognizer: Recognizer) -> float:
        paths = (recognizer.search(features[index]) for index in features.indices("dev"))
        return error_rate(features, [words_of(path) for path in paths], "dev")

    return min(recognizers.values(), key=errors)
