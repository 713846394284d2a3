"""Repeats an untracked run whose inputs are all unchanged, without composing or planning it.

Only the corpora are read again. The module imports neither Hydra, pandas nor Numba, which alone
would take longer than the rest.
"""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..graph.content import stamp_of
from ..graph.functions import find_stage
from ..graph.history import history_file
from ..graph.libraries import LIBRARY
from ..graph.plan import Plan, Step, read_source
from ..modules import PROJECT, is_restricted, library_folders, package_folders
from ..storage.classes import TRUST_ALL
from ..storage.files import atomic_write, digest_of
from ..storage.records import RECORD_FILE, RunRecord, own_record, pruning_lock, run_lock
from ..storage.values import load_value, save_value
from ..storage.workspace import Workspace, new_id
from ..tracking.checkouts import hmmlab_checkout, project_checkout
from .output_manifest import claim_folder, generated_files
from .record_files import write_config, write_stages
from .run_details import write_graph

_PACKAGES = ("conf", "pipeline", "reports", "stages")
_SHELL_VARIABLES = ("_", "OLDPWD", "SHLVL")


class UnchangedRun:
    """The memo of an experiment's last run, if that used only hmmlab's own files and code.

    Make it before the run, so that an edit during the run counts as a change. Its key covers
    hmmlab's own files, so no other version uses it.
    """

    def __init__(self, arguments: Sequence[str], workspace: Workspace) -> None:
        self._arguments, self._workspace = list(arguments), workspace
        experiment = [word for word in arguments if word.startswith("experiment=")]
        self._file = workspace.memos / f"last-run-{digest_of(experiment)}.hmmlab"
        self._key = _key(arguments) if _is_plain(arguments) else ""

    def remember(self, record: RunRecord, plan: Plan, messages: list[str], summary: str) -> None:
        """Keep what repeating this run takes. `messages` and `summary` are what it would print."""
        is_whole = all(row["status"] in ("computed", "cached") for row in record.stages)
        is_ours = all(n.startswith(LIBRARY) or n.partition(".")[0] == PROJECT for n in record.code)
        if not (self._key and is_whole and is_ours) or record.config["tracking"]:
            return
        steps = [step for step in plan.distinct if not step.source]
        if any(step.stage.files_named(step.params) != step.files for step in steps):
            return  # a file has appeared during the run
        values = [part for word in self._arguments for part in _values(word)]
        texts = {*_texts([step.params for step in steps]), *values}
        named = {str(f): state.stamp for step in steps for f, state in step.file_states.items()}
        store = self._workspace.store
        files = [file for key in record.output_keys() for file in store.files(key)]
        memo = {
            "key": self._key,
            "texts": {text: _exists(text) for text in texts},
            "stamps": named | _stamps([*files, history_file(self._workspace.memos, record.name)]),
            "sources": [
                (step.stage.dotted, step.params, step.inputs, step.key, step.location)
                for step in plan.source_calls
            ],
            "printed": (messages, summary),
        }
        self._save(memo, record)

    def repeat(self) -> tuple[RunRecord, list[str], str] | None:
        """Make the new run, and return its record and what to print; None if anything changed."""
        if not self._key or not (found := self._unchanged()):
            return None
        (memo, last), workspace = found, self._workspace
        record = replace(last, id=new_id(last.name), started=time.time())
        record.stages = [row | {"status": "cached", "seconds": 0.0} for row in last.stages]
        if last.config["output"] is None:
            record.folder = workspace.relative(workspace.reports / record.id)
        source, folder = workspace.root / last.folder, workspace.root / record.folder
        with run_lock(workspace, record.id):
            claim_folder(folder, record.id, workspace, keep=(names := generated_files(source)))
            for name in names if folder != source else ():
                with (source / name).open("rb") as file, atomic_write(folder / name) as stream:
                    shutil.copyfileobj(file, stream)
            write_config(record, folder)
            write_graph(record, folder)
            with pruning_lock(workspace):
                record.end(workspace)
            write_stages(record, folder)
        self._save(memo, record)
        messages, summary = memo["printed"]
        return record, messages, summary

    def _unchanged(self) -> tuple[dict[str, Any], RunRecord] | None:
        with suppress(OSError, ValueError):
            memo = load_value(self._file, trust=TRUST_ALL)
            if (
                memo.get("key") == self._key
                and all(_stamps(memo[kind]) == memo[kind] for kind in ("stamps", "folder"))
                and all(_exists(text) == existed for text, existed in memo["texts"].items())
                and (last := own_record(memo["run"], self._workspace))
                and _read_the_same(memo["sources"], self._workspace.memos)
            ):
                return memo, last
        return None

    def _save(self, memo: dict[str, Any], record: RunRecord) -> None:
        folder = self._workspace.root / record.folder
        files = (folder / name for name in (*generated_files(folder), RECORD_FILE))
        with suppress(OSError, ValueError):
            save_value(memo | {"run": record.id, "folder": _stamps(files)}, self._file)


def _is_plain(arguments: Sequence[str]) -> bool:
    """Whether they are overrides without interpolations that leave Hydra alone.

    Tracking is on unless one of them turns it off.
    """
    keys = [word.partition("=")[0].lstrip("+~") for word in arguments]
    is_special = any(key.startswith(("-", "hydra")) for key in keys) or "$" in "".join(arguments)
    return "tracking" in keys and not is_special and not is_restricted()


def _key(arguments: Sequence[str]) -> str:
    """A digest of all that composing, planning and reporting depend on, but for the data."""
    variables = sorted(pair for pair in os.environ.items() if pair[0] not in _SHELL_VARIABLES)
    # Installing anything changes its folder's time.
    libraries = [folder.stat().st_mtime_ns for folder in library_folders() if folder.is_dir()]
    own = _stamps(file for package in _PACKAGES for file in _own_files(package))
    checkouts = [
        each and vars(each) for each in (hmmlab_checkout(), project_checkout([Path.cwd()]))
    ]
    python = sys.executable, sys.version, os.getcwd()
    return digest_of([list(arguments), variables, python, libraries, own, checkouts])


def _own_files(package: str) -> Iterator[str]:
    for parent, folders, names in os.walk(package_folders(f"{PROJECT}.{package}")[0]):
        folders[:] = sorted(set(folders) - {"__pycache__", "published"})
        yield from (os.path.join(parent, name) for name in sorted(names))


def _stamps(files: Iterable[Any]) -> dict[str, str | None]:
    return {str(file): stamp_of(Path(file)) for file in files}


def _values(override: str) -> list[str]:
    value = override.partition("=")[2]
    return [value, *value.split(",")]


def _texts(value: Any) -> Iterator[str]:
    """The text within a value. Some is taken for a path only if there is such a file."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _texts([*value, *value.values()])
    elif isinstance(value, list | tuple | set | frozenset):
        for item in value:
            yield from _texts(item)
    elif hasattr(type(value), "__dataclass_fields__"):
        yield from _texts([getattr(value, name) for name in type(value).__dataclass_fields__])


def _exists(text: str) -> bool:
    return os.path.exists(os.path.expanduser(text))


def _read_the_same(sources: Iterable[tuple], memos: Path) -> bool:
    """Call each source again, and compare the key and the location of its value."""
    steps: dict[str, Step] = {}
    for dotted, params, inputs, key, location in sources:
        step = Step(dotted, find_stage(dotted, f"{PROJECT}.stages"), params, inputs=inputs)
        addresses = (a for v in inputs.values() for a in (v.values() if type(v) is dict else [v]))
        step.needs = [steps[need] for need, _ in addresses]
        read_source(step, memos)
        if step.failure or (step.key, step.location) != (key, location):
            return False
        steps.setdefault(key, step)
    return True
