"""Saves what a run was made from: the user's YAML and modules, differences and requirements.

The files are named as in an output folder. The workspace keeps one copy of each distinct set, which
outlasts a folder that is used again.
"""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from ....conf.compat.config_keys import FORMER_FILES
from ...graph.code import code_digests
from ...graph.libraries import LIBRARY
from ...graph.plan import Plan
from ...graph.recipes import recipe_nodes
from ...messages import say
from ...modules import PROJECT, is_restricted, is_user_module, source_file
from ...storage.files import atomic_write, digest_of, inside
from ...storage.records import RunRecord
from ...storage.redaction import MASK, Redactor, is_secret_module
from ...storage.workspace import Workspace
from ...tracking.checkouts import Checkout, hmmlab_checkout, project_checkout
from ...tracking.requirements import HEADER, installed_versions
from ..composing.groups import defaults_list
from ..composing.search_path import packaged_folder
from ..composing.settings import Settings
from ..output_manifest import STUDY_FOLDER, add_to_manifest
from .sharing import redactor
from .trust import function_names

SOURCE_FOLDER = f"{STUDY_FOLDER}/source"
"""Holds the YAML and the modules together, so that it can serve as a --config-dir."""
REQUIREMENTS_FILE = "requirements.txt"
UNEDITED_FILE = f"{STUDY_FOLDER}/unedited.json"
"""A second copy of the YAML and the modules, against which later edits are shown."""
UNEDITED_FORMAT = 1

_TARGET = re.compile(r"""_target_['"]?\s*[:=]\s*['"]?([\w.]+)\.\w+""")


def record_sources(record: RunRecord, settings: Settings, plan: Plan, workspace: Workspace) -> None:
    """Save the run's sources in the workspace, and note them in its record."""
    yaml_files = _yaml_files(settings)
    texts = {name: _read(file) for name, file in yaml_files.items()}
    for module in _named_modules(settings, plan, " ".join([*texts.values(), *settings.overrides])):
        record.code |= code_digests(module, workspace.memos)
    modules = dict(_user_modules(record.code))
    texts |= {name: _as_imported(file, digest) for name, (file, digest) in modules.items()}
    secrets = redactor(record)
    files = {f"{SOURCE_FOLDER}/{name}": text for name, text in _masked(texts, secrets)}
    if files:
        files[UNEDITED_FILE] = json.dumps({"format": UNEDITED_FORMAT, "files": files})

    used = [*yaml_files.values(), *(file for file, _ in modules.values()), Path.cwd()]
    # Git runs the programs that a repository's own configuration names.
    places = [] if is_restricted() else [p for p in used if not p.is_relative_to(workspace.sources)]
    for name, checkout in (("project", project_checkout(places)), (PROJECT, hmmlab_checkout())):
        if checkout:
            record.git[name] = checkout.facts()
            if record.git[name]["dirty"]:
                files[f"{STUDY_FOLDER}/{name}.diff"] = _difference(checkout, secrets)

    imported = {name.removeprefix(LIBRARY).partition(".")[0] for name in record.code}
    libraries = (name for name in imported if name != PROJECT and not is_user_module(name))
    record.versions, files[REQUIREMENTS_FILE] = installed_versions(libraries)
    contents = {name: text.encode("utf-8", "surrogateescape") for name, text in files.items()}
    record.sources = _digests(contents)
    keep_sources(contents, workspace)


def keep_sources(files: Mapping[str, bytes], workspace: Workspace) -> Path:
    """Keep a set of files in the workspace, once, and return the folder of its YAML and modules."""
    folder = _kept_folder(_digests(files), workspace)
    for name, content in files.items():
        if not (file := inside(folder, name)).is_file() or file.read_bytes() != content:
            with atomic_write(file) as stream:
                stream.write(content)
    (folder / SOURCE_FOLDER).mkdir(parents=True, exist_ok=True)
    return folder / SOURCE_FOLDER


def read_sources(record: RunRecord, workspace: Workspace) -> dict[str, bytes]:
    """Read the run's saved files: from the folder that it was opened in, or from the workspace."""
    folders = [record.location] if record.location else []
    folders += [_kept_folder(record.sources, workspace)] if record.is_own else []
    files = {}
    for name in record.sources:
        if name != REQUIREMENTS_FILE and not name.startswith(f"{STUDY_FOLDER}/"):
            raise ValueError(f"the run {record.id} lists {name}, which is no saved file")
        found = (inside(folder, _place(name, folder), record.trusted) for folder in folders)
        if file := next(filter(Path.is_file, found), None):
            files[name] = file.read_bytes()
    return files


def unedited_sources(record: RunRecord, workspace: Workspace) -> list[bytes]:
    """Read the second copies of the run's YAML and modules, if they are as the run wrote them."""
    content = read_sources(record, workspace).get(UNEDITED_FILE)
    if content is None or digest_of(content) != record.sources[UNEDITED_FILE]:
        return []
    with suppress(ValueError, LookupError, TypeError, AttributeError):  # they only add detail
        if (saved := json.loads(content))["format"] == UNEDITED_FORMAT:
            return [text.encode("utf-8", "surrogateescape") for text in saved["files"].values()]
    return []


def write_sources(files: Mapping[str, bytes], folder: Path) -> None:
    """Write saved files into an output folder."""
    places = {_place(name, folder): content for name, content in files.items()}
    add_to_manifest(folder, places)
    for name, content in places.items():
        with atomic_write(inside(folder, name, allow_links=True)) as stream:
            stream.write(content)


def code_folders(record: RunRecord, workspace: Workspace) -> list[str]:
    """List the folders from which a past run's modules may be imported."""
    if record.is_own:  # the saved modules serve once the originals are gone
        saved = _kept_folder(record.sources, workspace) / SOURCE_FOLDER
        return [*record.import_folders, *[str(saved)] * saved.is_dir()]
    if not record.trusted:
        return []
    if not record.sources:
        return record.import_folders
    return [str(keep_sources(read_sources(record, workspace), workspace))]


def _digests(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: digest_of(files[name]) for name in sorted(files)}


def _kept_folder(digests: Mapping[str, str], workspace: Workspace) -> Path:
    return workspace.sources / digest_of(digests)


def _place(name: str, folder: Path) -> str:
    """A requirements.txt of the user's stays, and the run's goes beside the other saved files."""
    file = folder / name
    is_taken = name == REQUIREMENTS_FILE and file.is_file() and not _read(file).startswith(HEADER)
    return f"{STUDY_FOLDER}/{name}" if is_taken else name


def _read(file: Path) -> str:
    return file.read_bytes().decode("utf-8", "surrogateescape")


@cache  # a process keeps running the code that it first imported, also after an edit
def _as_imported(file: Path, digest: str) -> str:
    return _read(file)


def _yaml_files(settings: Settings) -> dict[str, Path]:
    """The user's files that the job loads, by their names in a folder of configuration."""
    if not settings.folders and "hydra.searchpath" not in str(settings.overrides):
        return {}
    folder = Path(settings.config_dir) if settings.config_dir else None
    search = ",".join(f"'{path}'" for path in settings.folders if "'" not in path)
    overrides = [f"hydra.searchpath=[{search}]", *settings.overrides]
    found = {
        f"{default.name}.yaml": default.file
        for is_released in (True, False)
        for default in defaults_list(overrides, folder, is_released)
    }
    for old in FORMER_FILES if folder else ():
        if folder and (folder / f"{old}.yaml").is_file():
            found[f"{old}.yaml"] = folder / f"{old}.yaml"
    # Hydra does not load the corpora of roles and test sets, nor those that these build on.
    places = (Path(place, "corpus") for place in reversed(settings.folders))
    corpora = {file.stem: file for place in places for file in place.glob("*.yaml")}
    text = str([settings.config.get(key) for key in ("corpora", "test_sets")])
    while named := [name for name in corpora if re.search(rf"\b{re.escape(name)}\b", text)]:
        files = {f"corpus/{name}.yaml": corpora.pop(name) for name in named}
        found, text = found | files, " ".join(map(_read, files.values()))
    return {
        name: Path(os.path.abspath(file))
        for name, file in found.items()
        if not file.is_relative_to(packaged_folder()) and not name.startswith("..")
    }


def _named_modules(settings: Settings, plan: Plan, text: str) -> list[str]:
    """The modules, other than hmmlab's, that planning or reporting imports besides the stages'."""
    graph = settings.config.get("graph") or {}
    names = [str(node["recipe"]) for node in recipe_nodes(graph).values()]
    names += function_names(settings.config.get("report"))
    names += (instance.stage for instance in plan.graph.instances)  # even unneeded ones are checked
    modules = {name.rpartition(".")[0] for name in names} | set(_TARGET.findall(text))
    modules |= {module for step in plan.distinct for module in step.class_modules}
    libraries = [f"{PROJECT}.{package}" for package in ("stages", "pipeline.recipes", "reports")]
    return [
        module
        for module in sorted(modules)
        if module.partition(".")[0] not in ("", PROJECT, "__main__")
        and not any(source_file(f"{library}.{module}") for library in libraries)
        and source_file(module)
    ]


def _user_modules(code: Mapping[str, str]) -> Iterator[tuple[str, tuple[Path, str]]]:
    for module, digest in code.items():
        if module.startswith(LIBRARY) or module.partition(".")[0] in (PROJECT, "__main__"):
            continue
        if not is_user_module(module) or not (file := source_file(module)):
            continue
        if is_secret_module(module):
            _warn_once(f"{file} is not saved with the run, since its name suggests secrets")
            continue
        ending = "/__init__.py" if file.name == "__init__.py" else ".py"
        yield module.replace(".", "/") + ending, (Path(os.path.abspath(file)), digest)


def _masked(texts: Mapping[str, str], secrets: Redactor) -> Iterator[tuple[str, str]]:
    for name, text in texts.items():
        if (masked := secrets.file(text, name)) != text:
            _warn_once(
                f"{name} seems to hold a secret, so its saved copy has {MASK} there; "
                "read secrets from the environment, as in ${oc.env:NAME}"
            )
        yield name, masked


@cache
def _warn_once(text: str) -> None:
    say(f"warning: {text}")


def _difference(checkout: Checkout, secrets: Redactor) -> str:
    """Git passes over the lines before the first patch."""
    lines = [f"The uncommitted difference from {checkout.commit}.\n"]
    lines += [f"Also changed, but not saved: {name}\n" for name in checkout.left_out]
    return "".join([*lines, *(secrets.file(text, name) for name, text in checkout.patches.items())])
