"""Reading and quoting Hydra's command-line overrides."""

import os
import re
from collections.abc import Iterable

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

_OVERRIDE = re.compile(r"(\+{0,2}[\w./@-]+)=(.+)", re.DOTALL)
_PATH_KEYS = ("output", "data_root", "path", "dir", "scheduler_file")


def quoted(text: object) -> str:
    """Quote a value for Hydra's override grammar."""
    return QuotedString(str(text), Quote.single).with_quotes()


def unquoted(text: str) -> str:
    """Remove the quotes around a value, if it has any."""
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def quote_if_needed(argument: str, sweeping: bool) -> str:
    """Quote an override's value if it is a path, or text that Hydra would refuse."""
    match = _OVERRIDE.fullmatch(argument)
    if argument.startswith("-") or not match or match[2][0] in "'\"[{" or match[2] == "null":
        return argument
    key, value = match.groups()
    is_path = key.lstrip("+").rpartition(".")[2] in _PATH_KEYS
    exists = os.path.exists(os.path.expanduser(value))
    if not is_path and parse(argument) and not ("," in value and exists):
        return argument
    is_single = not sweeping or key == "output" or exists
    return f"{key}={','.join(map(quoted, [value] if is_single else value.split(',')))}"


def key_of(override: str) -> str:
    """Return an override's key, without its prefix of + or ~."""
    return override.partition("=")[0].lstrip("+~")


def values_of(overrides: Iterable[str]) -> dict[str, str]:
    """Map each override's key to its value, as text."""
    pairs = (override.partition("=") for override in overrides)
    return {key.lstrip("+"): unquoted(value) for key, _, value in pairs}


def is_swept(override: str) -> bool:
    """Tell whether an override gives several values."""
    parsed = parse(override)
    return bool(parsed and parsed.is_sweep_override())


def parse(override: str) -> Override | None:
    """Parse an override by Hydra's grammar; None if it is not valid."""
    try:
        return OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        return None
