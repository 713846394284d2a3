"""Writes a run's output folder, all of it from the run's record and the store."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from ...reports.pages.build import Summary, build_report
from ...reports.results.items import Item, Omitted, Results
from ..graph.templates import label_text
from ..modules import add_import_folders
from ..storage.files import atomic_write
from ..storage.records import RECORD_FILE, RunRecord
from ..storage.seconds import SECONDS, seconds_of
from ..storage.values import save_value
from ..storage.workspace import Workspace, file_name
from .evidence import is_quick
from .output_manifest import CONFIG_FILE, STAGES_FILE, claim_folder, generated_files, staging_folder

FILE_OUTPUTS = ("models", "files")
"""The outputs that are saved as they are, each into a folder of its name."""


def load_results(
    record: RunRecord, workspace: Workspace, only: Container[str] | None = None
) -> Results:
    """Load a run's outputs from the store: all of them, or those named in `only`."""
    add_import_folders(record.import_folders)

    def load(key: str, attributes: list[str]) -> Any:
        if list(attributes) == [SECONDS]:
            return {"seconds": seconds_of(workspace, key)}
        return workspace.store.load(key, attributes)

    outputs = {
        name: [
            Item(
                {k: tuple(v) if isinstance(v, list) else v for k, v in item["labels"].items()},
                load(item["key"], item["attributes"]),
            )
            for item in items
        ]
        for name, items in record.outputs.items()
        if only is None or name in only
    }
    about = tuple(record.notes), record.provenance, record.synthetic, is_quick(record.config)
    partial = record.studies, tuple(Omitted(**item) for item in record.omitted)
    return Results(record.name, outputs, *about, record.config.get("repeat_axes"), *partial)


def start_folder(record: RunRecord, folder: Path, workspace: Workspace | None = None) -> None:
    """Claim the output folder for the run, and write config.yaml, run.json and stages.csv."""
    if (folder / CONFIG_FILE).exists() and not (folder / RECORD_FILE).exists():
        raise ValueError(f"{folder} holds a {CONFIG_FILE} of yours: choose another output folder")
    claim_folder(folder, record.id, workspace or Workspace.from_environment())
    write_stages(record, folder)
    with atomic_write(folder / CONFIG_FILE) as stream:
        stream.write(yaml_text(record.config).encode())


def yaml_text(content: Any) -> str:
    """Format plain values as YAML, with their keys in order."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(content, Dumper=dumper, sort_keys=False, allow_unicode=True)


def write_stages(record: RunRecord, folder: Path) -> None:
    """Write run.json and stages.csv."""
    record.write(folder / RECORD_FILE)
    table = pd.DataFrame(record.stages, columns=["stage", "key", "status", "seconds", "function"])
    with atomic_write(folder / STAGES_FILE) as stream:
        stream.write(table.to_csv(index=False, lineterminator="\n").encode())


def write_report(record: RunRecord, results: Results, folder: Path) -> Summary:
    """Write the run's report, and its outputs `models` and `files`."""
    with staging_folder(folder) as staged:
        _save_outputs(results, staged)
        summary = build_report(results, record.report_spec, staged)
    return replace(summary, folder=folder)


def report_files(folder: Path) -> dict[str, bytes]:
    """Read the files of the report in this folder, without the models and other saved outputs."""
    names = (name for name in generated_files(folder) if name.partition("/")[0] not in FILE_OUTPUTS)
    return {name: (folder / name).read_bytes() for name in names}


def copy_report(results: Results, files: dict[str, bytes], folder: Path) -> None:
    """Do what `write_report` does, from the files of a report that was rendered before."""
    with staging_folder(folder) as staged:
        _save_outputs(results, staged)
        for name, content in files.items():
            with atomic_write(staged / name) as stream:
                stream.write(content)


def _save_outputs(results: Results, folder: Path) -> None:
    for name, model in named_models(results).items():
        save_value(model, folder / "models" / f"{name}.hmmlab")
    _write_files(results.outputs.get("files", []), folder / "files")


def named_models(results: Results) -> dict[str, Any]:
    """Return the output `models` by the names of its files."""
    models = results.outputs.get("models", [])
    names = model_names([model.labels for model in models])
    return {name: model.value for name, model in zip(names, models, strict=True)}


def model_names(models: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Name each model for its system, and for the labels that tell that system's models apart."""
    taken: set[str] = set()
    for labels in models:
        system = labels.get("system", "model")
        others = [other for other in models if other.get("system", "model") == system]
        parts = [
            f"{axis}={label_text(label)}"
            for axis, label in labels.items()
            if any(other.get(axis) != label for other in others)
        ]
        name = file_name(".".join([label_text(system), *parts]))
        if name.casefold() in taken:
            name += f".{len(taken)}"
        taken.add(name.casefold())
        yield name


def _write_files(items: list[Item], folder: Path) -> None:
    written: dict[Path, bytes] = {}
    for item in items:
        if not isinstance(item.value, dict) or set(map(type, item.value.values())) - {bytes}:
            raise ValueError("outputs.files: each result must be a dict of file name -> bytes")
        for name, content in item.value.items():
            file = folder.joinpath(*map(file_name, str(name).split("/")))
            if written.setdefault(file, content) != content:
                raise ValueError(f"outputs.files: two different files are named {name}")
            with atomic_write(file) as stream:
                stream.write(content)
