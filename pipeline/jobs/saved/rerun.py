"""Prepares a past run's command and saved files, so that it can run again on this machine."""

import os
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...graph.code import unload_user_code
from ...messages import say
from ...modules import NeedsTrust, clear_location_cache, restricted
from ...storage.records import RunRecord
from ...storage.redaction import MASK
from ...storage.workspace import Workspace
from ..composing.commands import is_sweep
from ..composing.overrides import is_swept, key_of, quoted, unquoted
from ..tools.corpora import data_root
from .runs import RunSet
from .source_edits import present_sources, source_edits
from .sources import SOURCE_FOLDER, keep_sources
from .trust import check_command, check_yaml

_VARIABLES = ("PYTHONPATH", "HMMLAB_WORK", "HMMLAB_DATA")
_FOLDER_FLAGS = ("-cd", "--config-dir")


@dataclass(frozen=True)
class Rerun:
    """A command of `hmmlab` that repeats a run, with the folders that it runs from."""

    arguments: list[str]
    source: Path | None
    cwd: Path
    trust: bool
    given: list[str]
    """The overrides that the user added."""

    @contextmanager
    def environment(self, workspace: Workspace) -> Iterator[None]:
        """Let the block run the command. Saved modules come before any of the same name."""
        path, before = sys.path[:], {k: os.environ.get(k) for k in _VARIABLES}
        # These two may be relative, and the current folder may change.
        os.environ["HMMLAB_WORK"] = str(workspace.root)
        if data := before["HMMLAB_DATA"]:
            os.environ["HMMLAB_DATA"] = os.path.abspath(os.path.expanduser(data))
        if self.trust and self.source:
            sys.path.insert(0, str(self.source))
            folders = filter(None, [str(self.source), before["PYTHONPATH"]])
            os.environ["PYTHONPATH"] = os.pathsep.join(folders)  # for workers and launchers
        unload_user_code()
        clear_location_cache()
        try:
            with chdir(self.cwd), restricted(not self.trust):
                yield
        finally:
            sys.path[:] = path
            for name, value in before.items():
                os.environ.pop(name, None)
                os.environ.update({} if value is None else {name: value})
            unload_user_code()
            clear_location_cache()


def prepare_rerun(
    runs: RunSet,
    overrides: Sequence[str],
    moved: Mapping[str, str],
    output: Path,
    trust: bool,
    workspace: Workspace,
) -> Rerun:
    """Make the command that repeats the runs into `output`. `moved` maps old paths to new ones."""
    records = list(runs.records.values())
    name, *saved = _saved_command(runs)
    saved, folder = _without_folders(saved, name)
    files = _merged_sources(records, workspace)
    if not trust:
        _check_harmless(name, saved, files, folder if not records[0].sources else "")
    source = keep_sources(files, workspace) if records[0].sources else Path(folder or ".")
    if not records[0].sources and not source.is_dir():
        raise ValueError(
            f"an earlier hmmlab made this run and saved no files, and {folder} is gone"
        )
    has_source = bool(files) or (bool(folder) and not records[0].sources)
    cwd = _working_folder(records[0])
    given = [_absolute(text) for text in overrides] if cwd != Path.cwd() else list(overrides)
    arguments = _overridden(_relocated(saved, records[0], moved), given)
    if masked := next((text for text in arguments if MASK in text), None):
        raise ValueError(f"the secret in {masked} was not saved: give {key_of(masked)}=VALUE")
    for file in (file for file, content in files.items() if MASK.encode() in content):
        say(f"warning: {file} has {MASK} in the place of a secret")
    if runs.kind == "run" and records[0].sweep and files:  # its YAML may declare the sweep
        arguments.append("hydra.mode=RUN")
    arguments += ["--config-dir", str(source.absolute())] if has_source else []
    arguments += ["--output", str(output)] if name == "decode" else [f"output={quoted(output)}"]
    return Rerun([name, *arguments], source.absolute() if has_source else None, cwd, trust, given)


def _saved_command(runs: RunSet) -> list[str]:
    first, *_ = records = list(runs.records.values())
    if runs.kind == "sweep":
        if not first.sweep_command:
            raise ValueError("an earlier hmmlab saved no command for this sweep: name one job")
        return ["run", *first.sweep_command]
    command = first.command or _released_command(first)
    if command[0] not in ("run", "decode"):
        raise ValueError(f"the run's command is `hmmlab {command[0]}`, which makes no run")
    if runs.kind == "index":
        chosen = (text for r in records for text in r.overrides if key_of(text) == "experiment")
        names = ",".join(text.partition("=")[2] for text in chosen)
        shared = [text for text in command[1:] if key_of(text) != "experiment"]
        return ["reproduce", f"--only={names}", *shared]
    return command


def _released_command(record: RunRecord) -> list[str]:
    if (text := record.provenance.get("Command", "")).startswith("hmmlab decode "):
        return shlex.split(text)[1:]
    # The last of a run's folders is where it was started.
    folder = ["--config-dir", record.import_folders[0]] if len(record.import_folders) > 1 else []
    return ["run", *folder, *record.overrides]


def _without_folders(arguments: Sequence[str], command: str) -> tuple[list[str], str]:
    """The arguments without the output folder and the search path, and their --config-dir."""
    kept, folder, remaining = [], "", iter(arguments)
    for argument in remaining:
        flag, equals, value = argument.partition("=")
        if flag in _FOLDER_FLAGS:
            folder = value if equals else next(remaining, "")
        elif command == "decode" and flag in ("-o", "--output"):
            value = value if equals else next(remaining, "")
        elif key_of(argument) not in ("output", "hydra.searchpath"):
            kept.append(argument)
    return kept, folder


def _merged_sources(records: Sequence[RunRecord], workspace: Workspace) -> dict[str, bytes]:
    """The YAML and modules of all the runs, which are one run's unless they make up a sweep."""
    merged: dict[str, bytes] = {}
    for record in records:
        files = present_sources(record, workspace)
        for name, how in source_edits(record, files):
            if how == "removed":
                raise ValueError(
                    f"{name} is missing from the run {record.id}: copy its whole folder"
                )
            if name not in merged:
                say(f"note: {name} has been {how} since the run, and is used as it is")
        for name, content in files.items():
            if merged.setdefault(name, content) != content:
                raise ValueError(
                    f"the jobs have different versions of {name}: name one job, or copy the "
                    "edited file into every job's folder"
                )
    return merged


def _check_harmless(
    command: str, arguments: Sequence[str], files: Mapping[str, bytes], unsaved: str
) -> None:
    """Refuse what could run code before planning does. `restricted` guards the rest."""
    if unsaved:
        raise NeedsTrust(f"the run needs the files in {unsaved}, which can run any code")
    if modules := [name for name in files if not name.endswith(".yaml")]:
        raise NeedsTrust(f"the run needs its saved code: {', '.join(modules)}")
    if command == "decode":  # its flags name only files and numbers
        arguments = [text for text in arguments if "=" in text and not text.startswith("-")]
    check_command([text for text in arguments if not text.startswith("--only=")])
    for name, content in files.items():
        check_yaml(name.removeprefix(f"{SOURCE_FOLDER}/"), content.decode("utf-8", "replace"))


def _working_folder(record: RunRecord) -> Path:
    """Where relative paths start: here, unless the run's own folder is the one with its data."""
    here, there = Path.cwd(), Path(record.cwd)
    paths = [Path(entry["path"]) for entry in record.data.values() if entry["path"]]
    relative = [path for path in paths if not path.is_absolute()]
    if not (record.cwd and there.is_dir() and all((there / path).exists() for path in relative)):
        return here
    return there if record.is_own or not all(path.exists() for path in relative) else here


def _absolute(override: str) -> str:
    key, _, value = override.partition("=")
    is_path = os.path.isfile(value) or (os.path.isdir(value) and ("/" in value or "." in key))
    is_path = is_path or (key_of(override) == "data_root" and os.path.isdir(value))
    return f"{key}={quoted(os.path.abspath(value))}" if is_path else override


def _relocated(arguments: Sequence[str], record: RunRecord, moved: Mapping[str, str]) -> list[str]:
    """A path into the run's folder of corpora, if it is gone, leads into this machine's."""
    old_root = os.path.expanduser(str(record.config.get("data_root", "")))

    def new_place(path: str) -> str:
        for old, new in moved.items() if path else ():
            if Path(path).is_relative_to(old):
                return os.path.abspath(Path(new, Path(path).relative_to(old)))
        is_gone = os.path.isabs(path) and not os.path.exists(path)
        if is_gone and os.path.isabs(old_root) and Path(path).is_relative_to(old_root):
            return os.path.abspath(data_root() / Path(path).relative_to(old_root))
        return path

    result = []
    for argument in arguments:
        key, equals, value = argument.partition("=") if "=" in argument else ("", "", argument)
        is_override = bool(equals) and key[:1] != "-"
        has_several = is_override and is_sweep(arguments) and is_swept(argument)
        paths = list(map(unquoted, value.split(",") if has_several else [value]))
        if (found := list(map(new_place, paths))) != paths:
            argument = key + equals + ",".join(map(quoted, found) if is_override else found)
        result.append(argument)
    return result


def _overridden(saved: Sequence[str], given: Sequence[str]) -> list[str]:
    """A key that the run added with + needs none this time."""
    replaced = {key_of(text): text for text in saved if key_of(text) in map(key_of, given)}
    kept = [text for text in saved if key_of(text) not in replaced]
    for text in given:
        old = replaced.get(key_of(text), "")
        if old[:1] == "+" and text[0] == "~":
            continue
        kept.append(old[: len(old) - len(old.lstrip("+"))] + text if text[0] not in "+~" else text)
    return kept
