"""Checks an experiment's `report:` section before anything runs."""

import importlib
import inspect
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

from ..stages.hints import hint
from ..stages.typecheck import convert
from .names import as_list

SECTIONS = ("tables", "figures", "claims")
SWEEP = "sweep"
"""The key of the section within a section, whose entries read all of a sweep's jobs."""
DIFFERENCE, REDUCTION = EFFECTS = "difference", "reduction"
"""The measures that compare a cell of a table or figure with a baseline."""

_TOP_KEYS = {"title", "paper", "summary", "departures", "findings", "labels", "headings", *SECTIONS}
_TOP_KEYS |= {"smallest_effect", "family_wise", "studies", "also_on"}
_SWEEP_KEYS = _TOP_KEYS - {"studies", "also_on"} | {"full_sweep"}
_SELECTING = {"from", "where", "labels", "headings", "digits"}
_MEASURING = {"measure", "against", "of", "samples"}
_PIVOT = _MEASURING | {"columns", "average", "intervals", "paper", "tests"}
_CHART = _MEASURING | {"series", "panels", "intervals", "limits", "reference", "paper"}
_SIDES = {"system", "baseline", "pairs"}
_SAMPLED = _SIDES | {"samples", "exact", "work"}
_SHOWN = {"title", "caption", "study", "paper_order"}
_SHARED = {
    "tables": _SELECTING | _SHOWN,
    "figures": _SELECTING | _SHOWN | {"x_label", "y_label", "publish_from"},
    "claims": _SELECTING
    | {"text", "measure", "each", "paper", "diagnostic", "see", "origin", "smallest_effect"}
    | {"follows", "study"},
}
_KINDS = {
    "tables": {"pivot": _PIVOT | {"rows", "beside"}, "plain": {"show"}},
    "figures": {
        "lines": _CHART | {"x", "log_x", "log_y"},
        "dots": _CHART | {"rows"},
        "bars": _CHART | {"rows"},
        "heatmap": _MEASURING | {"rows", "columns", "panels", "paper"},
        "confusion": {"panels", "mark", "mark_label"},
        "images": {"rows", "columns", "style", "shared_scale", "value_label", "x_step"},
    },
    "claims": {
        "fewer_errors": _SIDES | {"size", "choose_on_dev"},
        "no_worse": _SIDES | {"margin", "choose_on_dev"},
        "lower": _SAMPLED,
        "higher": _SAMPLED,
        "equivalent": _SAMPLED | {"tolerance", "ratio"},
        "trend": {"over", "direction"},
    },
}
_DEFAULT_KINDS = {"tables": "pivot", "claims": "fewer_errors"}
_FUNCTION_KEYS = {"tables": "table", "figures": "plot"}
# Of each group of keys, a kind needs exactly one.
_REQUIRED = {
    "lines": ["x"],
    "heatmap": ["rows", "columns"],
    "images": ["from"],
    "no_worse": ["margin"],
    "lower": ["samples exact"],
    "higher": ["samples exact"],
    "equivalent": ["samples exact", "tolerance ratio"],
    "trend": ["over", "direction"],
}
_KEYS_BY_TYPE: dict[Any, str] = {
    dict: "where headings reference params tables figures claims studies sweep full_sweep",
    dict[Any, dict]: "labels",
    dict[Literal["reduction", "points"], float]: "size smallest_effect",
    list: "mark beside",
    list[tuple[Any, Any]]: "pairs",
    tuple[float | None, float | None]: "limits",
    str | list: "departures rows columns series panels each samples show see measure also_on "
    "choose_on_dev",
    str: "title caption summary findings text diagnostic from x over kind table plot work follows "
    "of",
    float: "margin tolerance ratio x_step",
    int: "digits paper_order",
    bool: "average intervals exact log_x log_y shared_scale family_wise study",
    Literal["rising", "falling"]: "direction",
    Literal["features", "picture"]: "style",
    list[Literal["jackknife", "matched_pairs", "mcnemar"]]: "tests",
    Literal["demo"]: "publish_from",
    Literal["paper", "ours"]: "origin",
}
_TYPES = {key: kind for kind, keys in _KEYS_BY_TYPE.items() for key in keys.split()}
# For these keys, the shape of the whole says more than the first part that is wrong.
_SHAPES = {
    "limits": "must be [low, high]",
    "pairs": "must be a list of [system, baseline]",
    "tests": "must be a list of jackknife, matched_pairs or mcnemar",
    "labels": "must map each column to a mapping of value -> text",
    "paper": "must hold numbers, for `baseline` and `system`",
}
_LOWER_BOUNDS = {
    "margin": 0,
    "tolerance": 0,
    "ratio": 1,
    "x_step": 0,
    "digits": -1,
    "paper_order": 0,
}


def check_report_spec(spec: Mapping[str, Any], output_names: Iterable[str]) -> None:
    """Raise a ValueError, naming the key, for a mistake that shows without any results."""
    _check_section(spec, "report", _TOP_KEYS | {SWEEP}, list(output_names))
    # Its outputs may be those of another job's experiment.
    _check_section(spec.get(SWEEP) or {}, f"report.{SWEEP}", _SWEEP_KEYS, None)


def _check_section(
    spec: Mapping[str, Any], key: str, allowed: Collection[str], outputs: list[str] | None
) -> None:
    with naming(key):
        _check_keys(spec, allowed)
        if not all(isinstance(text, str | None) for text in as_list(spec.get("departures"))):
            raise ValueError("each of `departures` must be text: quote those that hold a colon")
    shown = [*entries(spec, "tables", key), *entries(spec, "figures", key)]
    for section in SECTIONS:
        for name, entry in entries(spec, section, key).items():
            with naming(f"{key}.{section}.{name}"):
                _check_entry(section, entry, outputs)
                for target in as_list(entry.get("see")):
                    _check_choice("table or figure", target, shown)


def entries(
    spec: Mapping[str, Any], section: str, key: str = "report"
) -> dict[str, dict[str, Any]]:
    """Return a section's entries, without the entries and keys that are null."""
    result = {}
    for name, entry in (spec.get(section) or {}).items():
        if isinstance(entry, Mapping):
            result[str(name)] = {k: value for k, value in entry.items() if value is not None}
        elif entry is not None:
            raise ValueError(f"{key}.{section}.{name}: must be a mapping")
    return result


def find_function(dotted: str) -> Callable[..., Any]:
    """Find a function by its dotted name, under hmmlab.reports or else in a user's module."""
    module_name, _, name = dotted.rpartition(".")
    for candidate in (f"{__package__}.{module_name}", module_name) if module_name else ():
        try:
            function = getattr(importlib.import_module(candidate), name, None)
        except ModuleNotFoundError as error:
            if not f"{candidate}.".startswith(f"{error.name}."):
                raise ValueError(f"cannot import '{module_name}': {error}") from error
        else:
            if callable(function):
                return function
    raise ValueError(
        f"there is no function '{dotted}' under hmmlab.reports or in a module of yours"
    )


@contextmanager
def naming(key: str) -> Iterator[None]:
    """Put the key in front of the message of a ValueError that the block raises."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from error


def _check_entry(section: str, entry: Mapping[str, Any], outputs: list[str] | None) -> None:
    function_key = _FUNCTION_KEYS.get(section, "")
    if function_key in entry:
        _check_keys(entry, _SHARED[section] | {function_key, "params"})
        signature = inspect.signature(find_function(entry[function_key]))
        given = ["figure", "data"] if section == "figures" else ["data"]
        try:
            signature.bind(*given, **entry.get("params", {}))
        except TypeError as error:
            raise ValueError(f"cannot call '{entry[function_key]}': {error}") from error
    else:
        kind = str(entry.get("kind", _DEFAULT_KINDS.get(section, "")))
        _check_choice("kind", kind, _KINDS[section])
        _check_keys(entry, _SHARED[section] | _KINDS[section][kind] | {"kind"})
        needed = _REQUIRED.get(kind, [])
        if section == "claims":
            sides = [] if kind == "trend" else ["system pairs", "baseline pairs"]
            needed = ["text", *sides, *needed]
            _check_type("paper", entry.get("paper", {}), dict[Literal["baseline", "system"], float])
        for group in needed:
            if sum(entry.get(key, False) is not False for key in group.split()) != 1:
                keys = " or ".join(f"`{key}`" for key in group.split())
                raise ValueError(f"needs {keys}" + ", not both" * (" " in group))
        if isinstance(entry.get("measure"), list) and kind not in ("pivot", "lines"):
            raise ValueError(f"a {kind} entry takes one `measure`")
        if "choose_on_dev" in entry and "each" in entry:
            raise ValueError("`choose_on_dev` makes one choice, so it cannot go with `each`")
        if section != "claims":
            _check_effect_keys(entry, ["of", "samples", *["against"] * (section == "figures")])
    for other in entry.get("beside", []):
        _check_keys(other, _SELECTING | _PIVOT)
        _check_effect_keys(other, ["of", "samples"])
    # An output may have been dropped together with its task.
    if outputs is not None and entry.get("where", {}).get("task") is None:
        for part in [entry, *entry.get("beside", [])]:
            _check_choice("output", part.get("from", "errors"), outputs)


def _check_effect_keys(entry: Mapping[str, Any], keys: list[str]) -> None:
    given = [key for key in keys if entry.get(key) is not None]
    if given and not any(name in EFFECTS for name in as_list(entry.get("measure"))):
        raise ValueError(f"`{given[0]}` needs `measure: difference` or `measure: reduction`")


def _check_keys(entry: Any, allowed: Collection[str]) -> None:
    """Check the entry's keys, and the type and range of each value that is not null."""
    if not isinstance(entry, Mapping):
        raise ValueError("must be a mapping")
    for key, value in entry.items():
        _check_choice("key", key, allowed)
        if value is None:
            continue
        if key in _TYPES:
            _check_type(key, value, _TYPES[key])
        if key in _LOWER_BOUNDS and not value > _LOWER_BOUNDS[key]:
            raise ValueError(f"`{key}` must be more than {_LOWER_BOUNDS[key]}")
        if key in ("system", "baseline", "pairs", "measure") and value == []:
            raise ValueError(f"`{key}` is empty")
        if key in ("size", "smallest_effect") and len(value) > 1:
            raise ValueError(f"`{key}` takes `reduction` or `points`, not both")
        if key == "smallest_effect" and not all(number > 0 for number in value.values()):
            raise ValueError("`smallest_effect` must be more than 0")


def _check_type(key: str, value: Any, annotation: Any) -> None:
    try:
        convert(value, annotation, strict=True)
    except ValueError as error:
        raise ValueError(f"`{key}` {_SHAPES.get(key, error)}") from None


def _check_choice(what: str, value: Any, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"unknown {what} '{value}'{hint(value, sorted(choices))}")
