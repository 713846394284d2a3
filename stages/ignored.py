"""Words the note on parameters that a stage was given but had no use for."""

import inspect
from collections.abc import Callable
from typing import Any


def ignored_note(stage: Callable[..., Any], reason: str, **values: Any) -> tuple[str, ...]:
    """Return a note that names those of `values` that are not the stage's defaults, if any."""
    parameters = inspect.signature(stage).parameters
    given = [name for name, value in values.items() if value != parameters[name].default]
    return (f"Ignored, as {reason}: {', '.join(given)}.",) if given else ()
