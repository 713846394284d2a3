"""Notes on settings that a stage was given but has no use for."""

import inspect
from collections.abc import Callable


def ignored_notes(stage: Callable, reason: str, **settings: object) -> tuple[str, ...]:
    """Return a note that names those of the stage's `settings` that are not at their defaults.

    `reason` ends the sentence, as in "without probes".
    """
    parameters = inspect.signature(stage).parameters
    changed = [name for name, value in settings.items() if value != parameters[name].default]
    return (f"{stage.__name__} ignores {', '.join(changed)} {reason}.",) if changed else ()
