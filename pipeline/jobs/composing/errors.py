"""Plain messages for errors in overrides and YAML files."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import yaml
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from ...graph.functions import find_stage
from ...messages import hint
from ...modules import PROJECT

_MIN_SIMILARITY = 0.7
_UNSET_VARIABLE = re.compile(r"Environment variable '(.+?)' not found")
_MISSING_KEY = re.compile(r"Interpolation key '(\w[\w.]*)' not found")


class MissingVariable(ValueError):
    """A setting reads the environment variable `name`, which is not set."""

    name = ""


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn the errors of Hydra, OmegaConf and YAML into short ValueErrors."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if not error.options:
            raise ValueError(str(error).partition("\n\n")[0].strip()) from error
        raise ValueError(f"there is no {group} '{name}'{hint(name, error.options)}") from error
    except MissingMandatoryValue as error:
        raise ValueError(f"{error.full_key} needs a value: add {error.full_key}=...") from error
    except OmegaConfBaseException as error:
        where = f"{error.full_key}: " if error.full_key else ""
        if unset := _UNSET_VARIABLE.search(str(error)):
            missing = MissingVariable(f"{where}the environment variable {unset[1]} is not set")
            missing.name = unset[1]
            raise missing from error
        raise ValueError(where + str(error).splitlines()[0] + _missing_part(error)) from error
    except (HydraException, yaml.YAMLError) as error:
        text = str(error).strip() or str(error.__cause__)
        if isinstance(error.__cause__, OmegaConfBaseException):
            text += f"\n{str(error.__cause__).splitlines()[0]}"
        raise ValueError(text) from error


def _missing_part(error: OmegaConfBaseException) -> str:
    """Name the part of an interpolation's key that is missing: it is often another key's value."""
    found = _MISSING_KEY.search(str(error))
    if not found or error.parent_node is None:
        return ""
    node, parts = error.parent_node._get_root(), found[1].split(".")
    for depth, part in enumerate(parts):
        if not isinstance(node, DictConfig):
            break
        if part not in (keys := list(map(str, node))):
            owner = f": {'.'.join(parts[:depth])} has no '{part}'" if depth else ""
            return owner + hint(part, keys)
        node = node._get_node(part, validate_access=False)
    return ""


def unknown_key_message(key: str, config: Mapping[str, Any], groups: Iterable[str]) -> str:
    """Explain why `key` cannot be overridden in the composed, unresolved `config`."""
    unset = list(_unset_parameters(config))
    if key in unset:
        return f"the YAML leaves {key} at its stage's default: write +{key}=... to set it"
    if key.startswith("corpus.") and "corpus" not in config:
        return f"{key} needs a corpus to change: add corpus=NAME"
    nearest = nearest_key(key, [*groups, *dotted_keys(config), *unset])
    if nearest is None:
        return f"there is no setting '{key}'; `--cfg job` lists them all"
    return f"there is no setting '{key}'; did you mean '{'+' * (nearest in unset)}{nearest}'?"


def dotted_keys(mapping: Mapping[Any, Any], prefix: str = "") -> Iterator[str]:
    """Yield every key of a nested mapping, each parent before its children."""
    for name, value in mapping.items():
        yield f"{prefix}{name}"
        if isinstance(value, Mapping):
            yield from dotted_keys(value, f"{prefix}{name}.")


def nearest_key(key: str, keys: Iterable[str]) -> str | None:
    """Find the key that was probably meant: one with a typo, or else one that ends alike."""
    parts = key.split(".")
    others = sorted((other.split(".") for other in keys if other != key), key=len)

    def similarity(first: list[str], second: list[str]) -> float:
        ratios = [
            1.0 if a == b else difflib.SequenceMatcher(None, a.lower(), b.lower()).ratio()
            for a, b in zip(first, second, strict=True)
        ]
        return sum(ratios) if min(ratios) >= _MIN_SIMILARITY else 0.0

    in_place = {
        ".".join(path): similarity(parts, path) for path in others if len(path) == len(parts)
    }
    elsewhere = {
        ".".join(path): similarity(parts[-1:], path[-1:]) for path in others if path[0] != "report"
    }
    for scores in (in_place, elsewhere):
        if any(scores.values()):
            return max(scores, key=scores.__getitem__)
    return None


def _unset_parameters(config: Mapping[str, Any]) -> Iterator[str]:
    graph = config.get("graph")
    nodes = {f"graph.{n}.params": v for n, v in graph.items()} if isinstance(graph, dict) else {}
    for place, node in {**nodes, "corpus": config.get("corpus")}.items():
        try:
            stage = find_stage(node["stage"], f"{PROJECT}.stages")
            given = node if place == "corpus" else {**node.get("params", {}), **node["inputs"]}
        except (ValueError, TypeError, KeyError, AttributeError):  # planning will say what is wrong
            continue
        yield from (f"{place}.{name}" for name in stage.defaults if name not in given)
