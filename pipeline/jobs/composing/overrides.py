"""Overrides as users write them, whatever Hydra's grammar makes of them."""

import os
import re
from collections.abc import Iterable
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf

from ....conf.compat.table import FORMERLY_FREE_KEYS

_OVERRIDE = re.compile(r"(\+{0,2}[\w./@-]+)=(.+)", re.DOTALL)
ASIDE = {"": "_changed", "+": "_added"}
"""By an override's prefix: the key under which `set_aside` puts it."""
_PATH_KEYS = ("output", "data_root", "path", "dir", "scheduler_file")


def quoted(text: object) -> str:
    return QuotedString(str(text), Quote.single).with_quotes()


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def protect(argument: str, sweeping: bool) -> str:
    """The argument, with its value in quotes if it is a path or text that Hydra would refuse."""
    found = _OVERRIDE.fullmatch(argument)
    if argument.startswith("-") or not found or found[2][0] in "'\"[{" or found[2] == "null":
        return argument
    key, value = found.groups()
    is_path = key.lstrip("+").rpartition(".")[2] in _PATH_KEYS
    if not is_path and parse(argument) and not ("," in value and _exists(value)):
        return argument
    one_value = not sweeping or key == "output" or _exists(value)
    return f"{key}={','.join(map(quoted, [value] if one_value else value.split(',')))}"


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def values_of(overrides: Iterable[str]) -> dict[str, str]:
    """Key -> the value as text."""
    pairs = (override.partition("=") for override in overrides)
    return {key.lstrip("+"): unquoted(value) for key, _, value in pairs}


def set_aside(override: str) -> str:
    """An override of a setting that is named like a group, in a form that Hydra leaves alone."""
    if override.startswith("~"):
        return f"++{ASIDE['']}.{key_of(override)}=null"
    return f"++{ASIDE['+' * override.startswith('+')]}.{override.lstrip('+')}"


def as_written(override: str) -> str:
    """Undoes `set_aside`."""
    for prefix, place in ASIDE.items():
        if override.startswith(f"++{place}."):
            return prefix + override.partition(".")[2]
    return override


def is_withdrawal(override: str) -> bool:
    """Whether it removes a packaged choice in favour of a user's group of the same name."""
    return override.startswith("~") and "=" in override and key_of(override) in FORMERLY_FREE_KEYS


def given_overrides(job: Any) -> list[str]:
    """The overrides in a job's Hydra settings, as the user would write them."""
    overrides: Any = OmegaConf.to_container(job.overrides.task, resolve=False)
    return [as_written(one) for one in overrides if not is_withdrawal(one)]


def is_swept(override: str) -> bool:
    parsed = parse(override)
    return bool(parsed and parsed.is_sweep_override())


def swept_keys(arguments: Iterable[str]) -> tuple[str, ...]:
    """The keys that take several values, as they are written."""
    swept = (one for one in arguments if is_swept(protect(one, sweeping=True)))
    return tuple(dict.fromkeys(as_written(one).partition("=")[0] for one in swept))


def _exists(text: str) -> bool:
    return os.path.exists(os.path.expanduser(text))


def parse(override: str) -> Override | None:
    try:
        return OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        return None
