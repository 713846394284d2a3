"""Decodes a corpus with model files, as a run of the pipeline, for `hmmlab decode`."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ....stages.corpora.layouts.files import file_ids
from ....stages.corpora.splits import SplitChoice
from ....stages.decoding.front_ends import require_front_end
from ...modules import PROJECT, add_import_folders
from ...storage.workspace import Workspace
from ...tracking.uploader import MlflowUploader
from ..composing.overrides import key_of
from ..composing.settings import Settings
from ..job import Job, output_folder, plan_job
from ..planning import new_planner
from ..running import run_jobs
from ..saved.sharing import shareable
from .recognition import load_recognizer, model_file

_SETTINGS = ("corpus", "data_root", "download", "executor", "workers", "tracking", "audio")
"""Those of a run's settings that apply. Nothing is trained or tuned, so the others would not."""


@dataclass(frozen=True)
class Decoding:
    """What to decode with. `changes` are the parameters of the stage `recompile`."""

    models: Sequence[Path]
    split: SplitChoice = "auto"
    changes: Mapping[str, Any] = field(default_factory=dict)
    trust: Sequence[str] = ()


def check_overrides(overrides: Sequence[str]) -> None:
    """Refuse an override of a setting that decoding has no use for."""
    for key in map(key_of, overrides):
        if key.partition(".")[0] not in _SETTINGS:
            raise ValueError(f"decode has no setting {key}; it has {', '.join(_SETTINGS)}")


def decode_corpus(
    decoding: Decoding, corpus: Settings, output: Path | None, command: str, workspace: Workspace
) -> Job:
    """Decode the corpus of these settings, and write the report, which names the `command`."""
    files = [model_file(path) for path in decoding.models]
    folder = output_folder({"output": output})
    if twice := [f for f in files if sum(f.resolve() == other.resolve() for other in files) > 1]:
        raise ValueError(f"the model {twice[0]} is given twice")
    # Reusing a run's folder removes that run's models.
    of_runs = [file.resolve() for file in files if file.resolve().parent.name == "models"]
    if folder and any(file.is_relative_to(folder.resolve()) for file in of_runs):
        raise ValueError(f"{output} holds a model that is read; name another output folder")
    systems = {}
    add_import_folders(corpus.import_folders)  # for the modules in `trust`
    for name, file in zip(_system_names(files), files, strict=True):
        recognizer = load_recognizer(file, decoding.trust)
        try:
            systems[name] = {"path": str(file), "rate": require_front_end(recognizer).sample_rate}
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None
    config = {"name": "decode", "output": folder and str(folder), "dev_errors": False}
    config |= {k: v for k, v in corpus.config.items() if k in (*_SETTINGS, "data", "repeat_axes")}
    config |= _experiment(decoding, systems)
    overrides = [text for text in corpus.overrides if key_of(text) != "experiment"]
    choices = {group: option for group, option in corpus.choices.items() if group in _SETTINGS}
    settings = replace(
        corpus, config=config, overrides=overrides, choices=choices, written={}, sized_by_data=False
    )
    job = plan_job(settings, folder, new_planner(workspace), workspace)
    job.record.command = shlex.split(command)[1:]
    job.record.provenance["Command"] = shlex.join([PROJECT, *shareable(job.record).command])
    if failure := next(filter(None, (step.failure for step in job.plan.distinct)), None):
        raise ValueError(failure[0])
    with MlflowUploader(workspace) as uploader:
        if config["tracking"]:
            uploader.start()
        run_jobs([job], uploader_id=uploader.id)
    return job


def _system_names(files: Sequence[Path]) -> list[str]:
    """Each file's name, with as many folders as tell it apart. A run's `models` tells nothing."""
    paths = [file.absolute() for file in files]
    short = [p.parent.parent / p.name if p.parent.name == "models" else p for p in paths]
    names = file_ids([str(path) for path in short])
    return names if len(set(names)) == len(files) else [str(file) for file in files]


def _experiment(decoding: Decoding, systems: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """The sections `graph`, `outputs` and `report`, as an experiment's file would have them."""
    changes = {k: str(v) if isinstance(v, Path) else v for k, v in decoding.changes.items()}
    recognizer = "recompiled" if changes else "loaded"
    graph = {
        "test_set": {
            "stage": "corpora.splits.select_test_set",
            "source": "auto",
            "inputs": {"corpus": "corpus"},
            "params": {"split": decoding.split},
        },
        "loaded": {
            "for_each": {"system": systems},
            "stage": f"{load_recognizer.__module__}.load_recognizer",
            "source": True,
            "params": {"path": "<system.path>", "trust": list(decoding.trust)},
        },
        "recompiled": {
            "stage": "decoding.recompile.recompile",
            "inputs": {"recognizer": "loaded"},
            "params": changes,
        },
        "speech": {
            "for_each": {"system": systems},
            "stage": "corpora.media.speech.load_speech",
            "inputs": {"corpus": "test_set"},
            "params": {"rate": "<system.rate>", "dev_fraction": 0, "test_fraction": 0},
        },
        "features": {
            "stage": "decoding.front_ends.compute_features",
            "inputs": {"model": "loaded", "speech": "speech"},
        },
        "decoded": {
            "stage": "decoding.decode.decode",
            "inputs": {"model": recognizer, "features": "features"},
        },
        "scored": {
            "stage": "decoding.vocabulary.match_vocabulary",
            "inputs": {"errors": "decoded", "recognizer": recognizer},
        },
    }
    outputs = {"errors": [{"from": "scored.errors"}]}
    outputs |= {"models": [{"from": "recompiled"}]} if changes else {}
    table = {"title": "WER"} | ({"against": next(iter(systems))} if len(systems) > 1 else {})
    report = {
        "title": "Decoding with trained models",
        "summary": "The models were read from files. Nothing was trained or tuned in this run.",
        "labels": {"system": {name: name for name in systems}},
        "tables": {"results": table},
    }
    return {"graph": graph, "outputs": outputs, "report": report}
