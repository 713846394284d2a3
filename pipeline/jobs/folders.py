"""What a run's output folder holds, all made from its record and the store."""

import csv
import io
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import yaml

from ...reports.pages.build import Summary, build_report
from ...reports.results.items import Item, Results
from ..graph.templates import label_text
from ..modules import add_import_folders
from ..storage.files import read_memo, replacing, write_memo
from ..storage.records import RECORD_FILE, RunRecord
from ..storage.values import save_value
from ..storage.workspace import Workspace, file_name

FAILURES_FILE = "failures.log"
_CONFIG_FILE = "config.yaml"
_LIST_FILE = ".generated.json"


def load_results(record: RunRecord, workspace: Workspace) -> Results:
    add_import_folders(record.import_folders)
    store = workspace.store
    outputs = {
        name: [
            Item(
                {k: tuple(v) if isinstance(v, list) else v for k, v in item["labels"].items()},
                store.load(item["key"], item["attributes"]),
            )
            for item in items
        ]
        for name, items in record.outputs.items()
    }
    return Results(record.name, outputs, tuple(record.notes), record.provenance, record.synthetic)


def start_folder(record: RunRecord, folder: Path) -> None:
    """Clears away an earlier run's files, and no others, so that none passes for this run's."""
    if (folder / _CONFIG_FILE).exists() and not (folder / RECORD_FILE).exists():
        raise ValueError(f"{folder} holds a {_CONFIG_FILE} of yours: choose another output folder")
    for name in [*read_memo(folder / _LIST_FILE).get("files", []), FAILURES_FILE]:
        file = folder / name
        if file.resolve().is_relative_to(folder.resolve()) and file.is_file():
            file.unlink()
    write_stages(record, folder)
    with replacing(folder / _CONFIG_FILE) as stream:
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        text = yaml.dump(record.config, Dumper=dumper, sort_keys=False, allow_unicode=True)
        stream.write(text.encode())


def write_stages(record: RunRecord, folder: Path) -> None:
    record.write(folder / RECORD_FILE)
    text = io.StringIO()
    columns = ["stage", "key", "status", "seconds", "function"]
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(record.stages)
    with replacing(folder / "stages.csv") as stream:
        stream.write(text.getvalue().encode())


def write_report(record: RunRecord, results: Results, folder: Path) -> Summary:
    """It is made elsewhere and moved in, which tells exactly which files are the run's."""
    with tempfile.TemporaryDirectory() as scratch:
        staged = Path(scratch)
        try:
            _write_models(results.outputs.get("models", []), staged / "models")
            _write_files(results.outputs.get("files", []), staged / "files")
            summary = build_report(results, record.config.get("report") or {}, staged)
        finally:  # after a mistake in one entry, the rest of the report is still of use
            names = [file.relative_to(staged) for file in staged.rglob("*") if file.is_file()]
            write_memo(folder / _LIST_FILE, {"files": names})
            for name in names:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(staged / name, folder / name)
    return replace(summary, folder=folder)


def print_comparison(folder: Path) -> None:
    print((folder / "tables" / "comparison.md").read_text("utf-8"))
    print(f"Report: {folder / 'report.html'}")


def _write_models(models: list[Item], folder: Path) -> None:
    """Each is named for its system, and for the labels that tell that system's models apart."""
    taken: set[str] = set()
    for model in models:
        system = model.labels.get("system", "model")
        others = [one.labels for one in models if one.labels.get("system", "model") == system]
        parts = [
            f"{axis}={label_text(label)}"
            for axis, label in model.labels.items()
            if any(labels.get(axis) != label for labels in others)
        ]
        name = file_name(".".join([label_text(system), *parts]))
        if name.casefold() in taken:
            name += f".{len(taken)}"
        taken.add(name.casefold())
        save_value(model.value, folder / f"{name}.hmmlab")


def _write_files(items: list[Item], folder: Path) -> None:
    written: dict[Path, bytes] = {}
    for item in items:
        if not isinstance(item.value, dict) or set(map(type, item.value.values())) - {bytes}:
            raise ValueError("outputs.files: each result must be a dict of file name -> bytes")
        for name, content in item.value.items():
            file = folder.joinpath(*map(file_name, str(name).split("/")))
            if written.setdefault(file, content) != content:
                raise ValueError(f"outputs.files: two different files are named {name}")
            with replacing(file) as stream:
                stream.write(content)
