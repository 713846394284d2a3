"""Decides what a run's folder may have hmmlab call, since the folder may come from anyone."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from ....conf.compat.config_keys import parse_yaml
from ....conf.compat.table import current_name
from ....reports.names import as_list
from ...modules import (
    PROJECT,
    NeedsTrust,
    is_restricted,
    is_user_module,
    packaged_functions,
    source_file,
)
from ...storage.records import RunRecord, own_record
from ...storage.workspace import Workspace
from ..composing.overrides import key_of

_FUNCTION_KEYS = {"tables": "table", "figures": "plot"}
_SECTIONS = (*_FUNCTION_KEYS, "claims")
# Hydra imports what its own settings name, and a package's name can be pieced together.
_REACHES_HYDRA = re.compile(r"hydra|_target_|_group_|_name_")
_SWEEP_FLAGS = ("-m", "--multirun", "hydra.mode=MULTIRUN", "hydra.mode=RUN")


def function_names(spec: Any) -> list[str]:
    """List the functions that a `report:` section names, those of its sweep section too."""
    entries = _entries(spec)
    return [str(e[key]) for s, e in entries if e.get(key := _FUNCTION_KEYS.get(s, "")) is not None]


def outputs_read(spec: Any) -> set[str]:
    """Return the outputs that the entries of a `report:` section name."""
    return {output for _, entry in _entries(spec) for output in _sources_of(entry)}


def is_packaged(function: str) -> bool:
    """Tell whether a table or plot function is one that hmmlab's own reports call."""
    module, _, name = function.rpartition(".")
    module = module if module.startswith(f"{PROJECT}.") else f"{PROJECT}.reports.{module}"
    return current_name(module, name) in _packaged()


@cache
def _packaged() -> set[tuple[str, str]]:
    parts = (name.rpartition(".") for name in packaged_functions("table|plot"))
    return {(f"{PROJECT}.reports.{module}", name) for module, _, name in parts}


def may_call(record: RunRecord, workspace: Workspace) -> Callable[[str], bool]:
    """Return the test of whether the run's report may call a function."""
    own = None if record.trusted else own_record(record.id, workspace)
    known = {*record.requested, *function_names(own and own.report_spec)}

    def is_the_users(function: str) -> bool:
        """A copy of the user's own run may have come back with edits, or with files, of others."""
        module = function.rpartition(".")[0]
        file = source_file(module) if own and module and is_user_module(module) else None
        if not file or not record.location or module.partition(".")[0] == PROJECT:
            return False
        if file.resolve().is_relative_to(record.location.resolve()):
            return False
        definition = rf"(?m)^def {re.escape(function.rpartition('.')[2])}\("
        return bool(re.search(definition, file.read_text("utf-8", "replace")))

    return lambda name: record.trusted or name in known or is_packaged(name) or is_the_users(name)


def without_unavailable(
    spec: Mapping[str, Any], is_allowed: Callable[[str], bool], lacking: Mapping[str, str]
) -> tuple[dict[str, Any], list[str]]:
    """Remove the entries that call a forbidden function or read a `lacking` output, with notes."""
    kept, notes, removed = dict(spec), [], set()
    for section, entries in spec.items():
        if section == "sweep" and isinstance(entries, Mapping):
            kept[section], inner = without_unavailable(entries, is_allowed, lacking)
            notes += inner
        for name, entry in entries.items() if section in _SECTIONS and _is_map(entries) else ():
            if not isinstance(entry, Mapping):
                continue
            causes = [lacking[output] for output in _sources_of(entry) if output in lacking]
            function = entry.get(_FUNCTION_KEYS.get(section, ""))
            if function is not None and not is_allowed(str(function)):
                causes.append(f"it calls {function}, which only --trust allows")
            if causes:
                kept[section] = {k: v for k, v in kept[section].items() if k != name}
                notes.append(f"The {section[:-1]} '{name}' is left out: {causes[-1]}.")
                removed.add(str(name))
    if removed and _is_map(kept.get("claims")):
        kept["claims"] = {
            name: {**claim, "see": [n for n in as_list(claim["see"]) if n not in removed]}
            if _is_map(claim) and claim.get("see")
            else claim
            for name, claim in kept["claims"].items()
        }
    return kept, notes


def check_command(arguments: Sequence[str]) -> None:
    """Refuse a saved command of `hmmlab run` that could have Hydra import or run anything."""
    for argument in arguments:
        is_flag = argument.startswith("-")
        if argument not in _SWEEP_FLAGS and (is_flag or _REACHES_HYDRA.search(key_of(argument))):
            raise NeedsTrust(f"the run's command has {argument}, with which Hydra can run any code")


def check_yaml(name: str, text: str) -> None:
    """Refuse a saved file that sets anything of Hydra's but the mode and the swept values."""
    content = dict(parse_yaml(text))
    is_unread = not content and re.search(r"(?m)^\s*[^#\s]", text)
    hydra: Any = content.get("hydra")
    if _is_map(hydra) and hydra.keys() <= {"mode", "sweeper"}:
        sweeper = hydra.get("sweeper", {})
        if _is_map(sweeper) and sweeper.keys() <= {"params"} and _is_map(sweeper.get("params", {})):
            check_command([f"{key}=" for key in sweeper.get("params", {})])
            content = {"swept": content.pop("hydra").get("sweeper"), "other": content}
    headers = re.findall(r"(?m)^\W*@.*", text)
    if name == "config.yaml" or is_unread or _REACHES_HYDRA.search(f"{name} {headers} {content}"):
        raise NeedsTrust(f"the run's {name} may configure Hydra, which can then run any code")


def check_settings(config: Mapping[str, Any]) -> None:
    """While untrusted settings run, refuse those that reach beyond hmmlab and this machine."""
    if not is_restricted():
        return
    if config["executor"]["name"] != "local":
        raise NeedsTrust("the run uses a cluster, whose scheduler can run any code here")
    if foreign := [name for name in function_names(config.get("report")) if not is_packaged(name)]:
        raise NeedsTrust(f"the run's report calls {foreign[0]}")


def _is_map(value: Any) -> bool:
    return isinstance(value, Mapping)


def _entries(spec: Any) -> Iterator[tuple[str, Mapping[str, Any]]]:
    if _is_map(spec):
        for section in (section for section in _SECTIONS if _is_map(spec.get(section))):
            yield from ((section, entry) for entry in spec[section].values() if _is_map(entry))
        yield from _entries(spec.get("sweep"))


def _sources_of(entry: Mapping[str, Any]) -> list[str]:
    parts = [entry, *filter(_is_map, as_list(entry.get("beside")))]
    return [str(part.get("from") or "errors") for part in parts]
