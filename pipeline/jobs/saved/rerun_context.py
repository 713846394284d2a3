"""Tells each job of a rerun, wherever it is launched, what the saved command does not say."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ...storage.files import digest_of, write_json
from ...storage.workspace import Workspace
from ..composing.overrides import values_of
from ..composing.settings import Settings
from .changes import merged, plain

_VARIABLE = "HMMLAB_RERUN"


class MissingData(ValueError):
    """The settings lead to a place where the original run had data, and this machine has none."""


@dataclass(frozen=True)
class RerunContext:
    """The edits to the original's report section, and the places of data that are gone.

    Each of `reports` has a job's swept `settings`, and its section as `composed` and as `present`.
    `given` are the keys of the user's overrides, and `arguments` those of the whole command.
    """

    reports: list[dict[str, Any]] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    data_root: str = ""
    given: list[str] = field(default_factory=list)
    arguments: list[str] = field(default_factory=list)

    @contextmanager
    def active(self, workspace: Workspace) -> Iterator[None]:
        """Apply the context to the jobs that are planned in the block, or launched from it."""
        content = asdict(self)
        write_json(file := workspace.memos / f"rerun-{digest_of(content)}.json", content)
        os.environ[_VARIABLE] = str(file)
        try:
            yield
        finally:
            del os.environ[_VARIABLE]

    def with_report(self, settings: Settings) -> Settings:
        """Repeat the edits of the same job, or those of the first if the original had none such."""
        if not self.reports:
            return settings
        values = values_of(settings.overrides).items()
        job = next((r for r in self.reports if r["settings"].items() <= values), self.reports[0])
        if job["composed"] == job["present"]:
            return settings
        own = plain(settings.config.get("report") or {})
        section = merged(job["composed"], job["present"], own, self.given, "report")
        return replace(settings, config=settings.config | {"report": section})

    def check_data(self, settings: Settings) -> None:
        """Refuse settings that would read from a missing place, or download into it."""
        config = {k: v for k, v in settings.config.items() if k not in ("report", "output")}
        config["graph"] = config.pop("graph", None)  # last, since it often only repeats a setting
        unnamed = [list(settings.corpora.values()), settings.options["test_sets"]]
        for key, text in [*texts_of(config), *(("", text) for _, text in texts_of(unnamed))]:
            path = absolute(text)
            is_root = key == "data_root" and path != self.data_root
            for place in self.missing if text else ():
                if place == path or (is_root and Path(place).is_relative_to(path)):
                    raise self.missing_data(place, key, text)

    def missing_data(self, place: str, key: str, value: str) -> MissingData:
        """Make the error for a missing place, to which the setting `key` leads by its `value`."""
        fixes = [f"give {key}=PATH"] if key else []
        if any(value in argument for argument in self.arguments):
            fixes.append(f"add --path {value}=PATH")
        fix = ", or ".join(fixes) or "change that path in the folder's study/source/"
        return MissingData(
            f"the run read {place}, which this machine lacks. To say where it is, {fix}"
        )


def for_rerun(settings: Settings) -> Settings:
    """Check and complete the settings of a rerun's job. Those of other jobs stay as they are."""
    if not (file := os.environ.get(_VARIABLE)):
        return settings
    context = RerunContext(**json.loads(Path(file).read_bytes()))
    context.check_data(settings)
    return context.with_report(settings)


def absolute(path: str) -> str:
    """Return the one form in which paths are compared."""
    return os.path.abspath(os.path.expanduser(path)) if "\0" not in path else path


def texts_of(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each text among nested settings, with its dotted key."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict | list | tuple):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from texts_of(inner, f"{key}.{name}" if key else str(name))
