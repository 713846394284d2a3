"""Refuses the settings of Hydra's Optuna sweeper that cannot work, or would seek the worst job."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ...messages import say
from .errors import plain_errors
from .overrides import is_swept, key_of, parse

_KEY = "hydra.sweeper"


def is_optuna(config: DictConfig) -> bool:
    """Whether a configuration, with its `hydra` section, chooses the Optuna sweeper."""
    return config.hydra.sweeper._target_.endswith(".OptunaSweeper")


def check_optuna_settings(config: DictConfig, overrides: Sequence[str]) -> None:
    """Raise a ValueError that names the setting. `overrides` include the declared sweep."""
    with plain_errors():
        sweeper: Any = OmegaConf.to_container(config.hydra.sweeper, resolve=True, enum_to_str=True)
    _check_direction(sweeper["direction"])
    _check_storage(sweeper["storage"])
    for name in ("n_trials", "n_jobs"):
        if sweeper[name] < 1:
            raise ValueError(f"{_KEY}.{name} must be at least 1, not {sweeper[name]}")
    if not 0 <= (rate := sweeper.get("max_failure_rate", 0)) <= 1:
        raise ValueError(f"{_KEY}.max_failure_rate must be from 0 to 1, not {rate}")
    swept = list(filter(is_swept, overrides))
    if not (swept or sweeper.get("search_space") or sweeper.get("custom_search_space")):
        raise ValueError(
            "Optuna has nothing to search, so all trials would be the same: give a setting some "
            "values, as in 'model.mixtures=int(interval(1, 16))'"
        )
    sampler = sweeper["sampler"]
    for override in swept:
        _check_range(override, sampler["_target_"].endswith(".GridSampler"))
    if sweeper["n_trials"] <= (random_trials := sampler.get("n_startup_trials", 0)):
        say(
            f"warning: the sampler draws its first {random_trials} trials at random, so this is a "
            f"random search: raise {_KEY}.n_trials, or lower {_KEY}.sampler.n_startup_trials"
        )


def _check_direction(direction: Any) -> None:
    directions = direction if isinstance(direction, list) else [direction]
    if len(directions) != 1:
        raise ValueError(
            f"{_KEY}.direction must name one objective, because a job returns one number, its "
            "dev error: leave it at minimize"
        )
    if directions == ["maximize"]:
        raise ValueError(
            f"{_KEY}.direction=maximize would seek the worst job, because a job returns its dev "
            "error: leave it at minimize"
        )
    if directions != ["minimize"]:
        raise ValueError(f"{_KEY}.direction must be minimize, not {directions[0]!r}")


def _check_storage(storage: Any) -> None:
    """The message leaves out the address, which may hold a password."""
    if not storage or (isinstance(storage, dict) and "RDBStorage" not in str(storage)):
        return
    optuna, sqlalchemy = version("optuna"), version("sqlalchemy")
    if int(optuna.partition(".")[0]) < 3 and int(sqlalchemy.partition(".")[0]) >= 2:
        raise ValueError(
            f"{_KEY}.storage cannot work: Hydra's plugin needs Optuna {optuna}, whose database "
            f"storage fails with SQLAlchemy {sqlalchemy}. Leave it unset. To go on with a search, "
            f"run it again with the same {_KEY}.sampler.seed: its finished trials are cached"
        )


def _check_range(override: str, is_grid: bool) -> None:
    parsed = parse(override)
    if not parsed or not parsed.is_interval_sweep():
        return
    interval: Any = parsed.value()
    if interval.start > interval.end:
        raise ValueError(f"{override}: the interval ends before it begins")
    if "log" in interval.tags and interval.start <= 0:
        raise ValueError(f"{override}: a logarithmic interval must begin above 0")
    if is_grid and ("log" in interval.tags or isinstance(interval.start, float)):
        raise ValueError(
            f"the grid sampler cannot search an interval: give {key_of(override)} as choice(...)"
        )
