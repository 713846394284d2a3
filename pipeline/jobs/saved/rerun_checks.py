"""Checks, before anything runs, that this machine has what a rerun needs."""

import importlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...messages import say
from ...modules import PROJECT, NeedsTrust, add_import_folders
from ...storage.records import RunRecord
from ..composing.commands import is_sweep, split_arguments
from ..composing.compose import compose
from ..composing.errors import MissingVariable
from ..composing.groups import alternatives
from ..composing.overrides import (
    is_interval,
    key_of,
    quote_if_needed,
    unquoted,
    values_of,
)
from ..tools.corpora import data_root
from .changes import plain
from .rerun import Rerun
from .rerun_context import MissingData, RerunContext, absolute, texts_of
from .sharing import shareable, yaml_content
from .trust import function_names, is_packaged, without_unavailable

_REQUIRED_VARIABLE = re.compile(r"\$\{oc\.env:\s*(\w+)\s*\}")


def checked_context(rerun: Rerun, records: Sequence[RunRecord]) -> RerunContext:
    """Make the context of the rerun's jobs, or raise for what they lack. Needs its environment."""
    given = values_of(rerun.given)
    root = absolute(given.get("data_root") or str(data_root()))
    # A corpus may be downloaded into this machine's folder of corpora, or where the user says.
    chosen = set(map(absolute, given.values()))
    paths = {absolute(path) for record in records for path in _data_paths(record)} - chosen
    missing = sorted(p for p in paths if _is_missing(p) and not Path(p).is_relative_to(root))
    keys = list(map(key_of, rerun.given))
    context = RerunContext(_reports(records, rerun.trust), missing, root, keys, rerun.arguments)
    if rerun.arguments[0] == "decode":
        _check_arguments(rerun.arguments[1:], context)
    else:
        _check_jobs(rerun, context)
    saved = str([shareable(record).config for record in records])
    for name in _unset_variables(saved):
        say(f"warning: the run read the environment variable {name}, which is not set here")
    return context


def _data_paths(record: RunRecord) -> Iterator[str]:
    """A corpus's path counts as it was written too, since `~` is another folder here."""
    yield from filter(None, (entry["path"] for entry in record.data.values()))
    corpora = texts_of(_saved_settings(record).get("corpora"))
    yield from (text for key, text in corpora if key.endswith(".path") and text[:1] == "~")


def _is_missing(path: str) -> bool:
    with suppress(OSError):
        if os.path.isdir(path):
            return not any(Path(path).iterdir())  # a download would fill an empty folder
    return not os.path.exists(path)


def _saved_settings(record: RunRecord) -> dict[str, Any]:
    return yaml_content(record.settings) if record.settings else {}


def _check_arguments(arguments: Sequence[str], context: RerunContext) -> None:
    for argument in arguments:
        key, _, value = argument.partition("=") if "=" in argument else ("", "", argument)
        if (path := absolute(unquoted(value))) in context.missing:
            raise context.missing_data(path, "" if key[:1] == "-" else key, unquoted(value))


def _check_jobs(rerun: Rerun, context: RerunContext) -> None:
    """Report missing data and missing variables together, so that one correction is enough."""
    errors: dict[type, str] = {}
    for overrides in _distinct_jobs(rerun):
        try:
            context.check_data(compose(overrides, rerun.source))
        except MissingVariable as error:
            files = rerun.source.rglob("*.yaml") if rerun.source else ()
            texts = [*overrides, *(file.read_text("utf-8", "replace") for file in files)]
            names = dict.fromkeys([error.name, *_unset_variables(" ".join(texts))])
            errors[MissingVariable] = (
                f"the run reads {', '.join(names)} from the environment, and no folder holds "
                f"such values: set {'them' if len(names) > 1 else 'it'}, as in {error.name}=VALUE "
                "hmmlab rerun ..."
            )
            try:
                _check_arguments(overrides, context)
            except MissingData as other:
                errors[MissingData] = str(other)
        except MissingData as error:
            errors[MissingData] = str(error)
        except ValueError:  # that job will say so itself, and the others still run
            continue
        if errors:
            raise ValueError("\n".join(errors.values()))


def _distinct_jobs(rerun: Rerun) -> Iterator[list[str]]:
    """The first job's overrides, and those with each other value that could name a file."""
    command, *arguments = rerun.arguments
    overrides, flags, _ = split_arguments(arguments)
    sweeping = is_sweep(arguments)
    choices = [
        alternatives(text, rerun.source)
        for text in (quote_if_needed(override, sweeping) for override in overrides)
        if not key_of(text).startswith("hydra") and not is_interval(text)
    ]
    if command == "reproduce":
        choices.append([f"experiment={n}" for n in flags[0].partition("=")[2].split(",")])
    choices = list(filter(None, choices))
    yield (first := [each[0] for each in choices])
    for position, each in enumerate(choices):
        for other in each[1:]:
            if not re.fullmatch(r"[-+\d.e]+", other.partition("=")[2]):
                yield [*first[:position], other, *first[position + 1 :]]


def _unset_variables(text: str) -> list[str]:
    names = _REQUIRED_VARIABLE.findall(re.sub(r"(?m)^\s*#.*", "", text))
    return [name for name in dict.fromkeys(names) if name not in os.environ]


def _reports(records: Sequence[RunRecord], trust: bool) -> list[dict[str, Any]]:
    """A record's `settings` keep the section that its command gave, whatever was edited later."""
    finished = [record for record in records if record.status == "finished"] or records
    values = [values_of(record.overrides) for record in finished]
    reports, lacking = [], dict[str, None]()
    for record, own in zip(map(shareable, finished), values, strict=True):
        config = _saved_settings(record).get("config", record.config)
        composed, present = plain(config.get("report") or {}), plain(record.report_spec)
        added = set(function_names(present)) - set(function_names(composed))
        foreign = sorted(name for name in added if not is_packaged(name))
        if foreign and not trust:
            raise NeedsTrust(f"the run's report calls {foreign[0]}")
        lacking.update(dict.fromkeys(name for name in foreign if not _is_defined(name)))
        if lacking:
            present, _ = without_unavailable(present, lambda name: name not in lacking, {})
        swept = {k: v for k, v in own.items() if any(other.get(k) != v for other in values)}
        reports.append({"settings": swept, "composed": composed, "present": present})
    for name in lacking:
        say(
            f"warning: the entries that call {name} are left out, since they were added after the "
            "code was saved: put its module into the folder's study/source/"
        )
    return reports


def _is_defined(function: str) -> bool:
    add_import_folders([os.getcwd()])
    module, _, name = function.rpartition(".")
    for candidate in (f"{PROJECT}.reports.{module}", module):
        with suppress(ImportError, ValueError):
            if hasattr(importlib.import_module(candidate), name):
                return True
    return False
