"""Lets users write paths in overrides as they are, whatever Hydra's grammar makes of them."""

import os
import re
from collections.abc import Iterable

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

_OVERRIDE = re.compile(r"(\+{0,2}[\w./@-]+)=(.+)", re.DOTALL)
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
    if not is_path and _parse(argument) and not ("," in value and _exists(value)):
        return argument
    one_value = not sweeping or key == "output" or _exists(value)
    return f"{key}={','.join(map(quoted, [value] if one_value else value.split(',')))}"


def swept_keys(arguments: Iterable[str]) -> tuple[str, ...]:
    """The keys that take several values, as they are written."""
    parsed = {argument: _parse(protect(argument, sweeping=True)) for argument in arguments}
    return tuple(
        argument.partition("=")[0]
        for argument, override in parsed.items()
        if override and override.is_sweep_override()
    )


def _exists(text: str) -> bool:
    return os.path.exists(os.path.expanduser(text))


def _parse(override: str) -> Override | None:
    try:
        return OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        return None
