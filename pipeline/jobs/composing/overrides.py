"""Reading and quoting Hydra's command-line overrides."""

import os
import re
from collections.abc import Iterable
from functools import lru_cache

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

_OVERRIDE = re.compile(r"(\+{0,2}[\w./@-]+)=(.+)", re.DOTALL)
_INTERPOLATION = re.compile(r"(\\*)\$\{")
_FOLDER_KEYS = ("output", "data_root", "dir")
_PATH_KEYS = (*_FOLDER_KEYS, "path", "scheduler_file")
_FILE_KEYS = ("dev", "test", "lexicon", "labels", "audio_root", "text", "file", "folder")


def quoted(text: object) -> str:
    """Quote a value for Hydra's override grammar."""
    return QuotedString(str(text), Quote.single).with_quotes()


def unquoted(text: str) -> str:
    """Remove the quotes around a value, if it has any."""
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def quoted_path(path: object) -> str:
    """Quote a path so that Hydra takes it literally, even if it looks like an interpolation."""
    return quoted(_INTERPOLATION.sub(r"\1\1\\${", str(path)))


def quote_if_needed(argument: str, sweeping: bool) -> str:
    """Quote an override's value if it is a path, or text that Hydra would refuse.

    The name of an existing file or folder is taken literally, whatever else it could mean.
    """
    match = _OVERRIDE.fullmatch(argument)
    if argument.startswith("-") or not match or match[2] == "null":
        return argument
    key, value = match.groups()
    name, parsed = key.lstrip("+").rpartition(".")[2], parse(argument)
    is_path = name in _PATH_KEYS
    if _exists(value) and (is_path or not parsed or _is_misread(parsed, value)):
        return f"{key}={quoted_path(value)}"
    parts = value.split(",") if sweeping and key != "output" else [value]
    if (
        len(parts) > 1
        and (is_path or not parsed or _names_a_file(key))
        and all(map(_exists, parts))
    ):
        return f"{key}={','.join(map(quoted_path, parts))}"
    if value[0] in "'\"[{":
        # Hydra's own message is best for a list with a mistake, but a folder is never a list.
        is_folder = name in _FOLDER_KEYS and not (parsed and value[0] in "'\"")
        return f"{key}={quoted(value)}" if is_folder or (is_path and not parsed) else argument
    return argument if parsed and not is_path else f"{key}={','.join(map(quoted, parts))}"


def _exists(value: str) -> bool:
    return os.path.exists(os.path.expanduser(value))


def _is_misread(parsed: Override, value: str) -> bool:
    """Whether Hydra would make something else of a file's name. `seed=1` beside `1/` is meant."""
    if parsed.is_sweep_override() or "${" in value:
        return True
    read = parsed.value()
    return _names_a_file(parsed.key_or_group) if isinstance(read, int | float) else read != value


def _names_a_file(key: str) -> bool:
    return key.rpartition(".")[2] in _FILE_KEYS or key.lstrip("+").startswith("test_sets.")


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


def is_interval(override: str) -> bool:
    """Tell whether an override gives an interval for a search to draw from."""
    return bool((parsed := parse(override)) and parsed.is_interval_sweep())


def parse(override: str) -> Override | None:
    """Parse an override by Hydra's grammar; None if it is not valid."""
    try:
        return parse_or_raise(override)
    except HydraException:
        return None


@lru_cache(maxsize=1024)
def parse_or_raise(override: str) -> Override:
    """Parse an override, or raise Hydra's error. The result is shared, and must not be changed."""
    return OverridesParser.create().parse_overrides([override])[0]
