"""Checks a search's first trial without running it, to refuse a search that can learn nothing."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ...reports.results.selection_metric import DEV_ERRORS
from ..graph.plan import Planner
from ..modules import add_import_folders
from .composing.overrides import key_of
from .composing.settings import read_settings
from .planning import expand_experiment

_MAY_BRING_DEV_ERRORS = ("experiment", "dev_errors")


def check_first_trial(
    overrides: Sequence[str],
    swept: Sequence[str],
    compose: Callable[[Sequence[str]], DictConfig],
    planner: Planner,
) -> None:
    """Refuse a search without dev errors, or one that draws fractions for a whole number.

    Any other mistake may be this trial's alone, and only fails its job.
    """

    def why_no_dev_errors(config: DictConfig) -> str:
        HydraConfig.instance().set_config(config)
        settings = read_settings(config)
        add_import_folders(settings.import_folders)
        graph, reason = expand_experiment(settings)
        planner.check(graph)
        return "" if graph.outputs.get(DEV_ERRORS) else reason or "it has no output named errors"

    config, keys, reason = compose(overrides), set(map(key_of, swept)), None
    try:
        reason = why_no_dev_errors(config)
    except ValueError as error:
        rounded = [_rounded_up(text) if key_of(text) in keys else text for text in overrides]
        with suppress(ValueError):
            reason = why_no_dev_errors(compose(rounded))
        if reason is not None:
            raise ValueError(
                f"{error}. Optuna draws fractions from an interval; for whole numbers, write "
                "int(interval(LOW, HIGH))"
            ) from None
    if reason and keys.isdisjoint(_MAY_BRING_DEV_ERRORS):
        raise ValueError(f"Optuna minimises a job's dev error, and this run has none: {reason}")


def _rounded_up(override: str) -> str:
    key, _, value = override.partition("=")
    with suppress(ValueError, OverflowError):
        return f"{key}={math.ceil(float(value))}"
    return override
