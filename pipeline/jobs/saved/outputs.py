"""Saves a run's outputs in its folder, and reads them from there.

`study/outputs.json` gives each item's place and digest. A model stays in `models/` and a file in
`files/`, and the other items of an output share one file in `study/outputs/`. No result is saved
twice.
"""

import hashlib
import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ....reports.results.items import Item, Results
from ...graph.templates import label_text
from ...storage.classes import TRUST_ALL
from ...storage.files import atomic_write, digest_of, inside, write_json
from ...storage.records import RunRecord
from ...storage.seconds import SECONDS
from ...storage.serialize import Serializer
from ...storage.values import load_value, save_value
from ...storage.workspace import file_name
from ..output_manifest import STUDY_FOLDER, add_to_manifest

FORMAT = 1
INDEX_FILE = f"{STUDY_FOLDER}/outputs.json"
FILE_OUTPUTS = ("models", "files")
"""The outputs that are saved as they are, each into a folder of its name."""

Place = dict[str, Any]
"""An item's `digest`, with its `file` and maybe its `position` there, or else with its `files`."""


class NotSaved(ValueError):
    """The folder lacks a model or another saved file, as one from MLflow usually does."""


def save_outputs(record: RunRecord, results: Results, folder: Path) -> None:
    """Write all the run's outputs into the folder, and their index last."""
    save_models_and_files(results, folder)
    counts = [{k: len(v) for k, v in each.outputs.items()} for each in (record, results)]
    if counts[0] != counts[1]:  # a part of the results must not pass for the run's
        return
    places: dict[str, list[Place]] = {}
    known: dict[tuple, Place] = {}
    values: dict[str, Any] = {}
    names = model_names([model.labels for model in results.outputs.get("models", [])])
    for output in sorted(results.outputs, key=lambda output: output != "models"):
        shared = _unused(f"{STUDY_FOLDER}/outputs/{file_name(output)}", values)
        for item, stored in zip(results.outputs[output], record.outputs[output], strict=True):
            address = stored["key"], *stored["attributes"]
            if output == "files":
                place: Place = {"files": {str(name): _file_path(name) for name in item.value}}
            elif output == "models":
                place = {"file": f"models/{next(names)}.hmmlab"}
            elif not (place := known.get(address, {})):
                place = {"file": shared, "position": len(values.setdefault(shared, []))}
                values[shared].append(item.value)
            if "digest" not in place:
                place["digest"] = item_digest(stored, item.value)
            known.setdefault(address, place)
            places.setdefault(output, []).append(place)
    add_to_manifest(folder, [*values, INDEX_FILE])
    for name, value in values.items():
        save_value(value, folder / name)
    index = {"format": FORMAT, "keys": _keys_digest(record), "outputs": places}
    write_json(folder / INDEX_FILE, index)


def save_models_and_files(results: Results, folder: Path) -> None:
    """Write the outputs `models` and `files`."""
    models = {f"models/{name}.hmmlab": model for name, model in named_models(results).items()}
    contents = _file_contents(results.outputs.get("files", []))
    add_to_manifest(folder, [*models, *contents])
    for name, model in models.items():
        save_value(model, folder / name, compressed=True)
    for name, content in contents.items():
        with atomic_write(folder / name) as stream:
            stream.write(content)


def item_digest(stored: Mapping[str, Any], value: Any) -> str:
    """Compute the digest of a result's bytes. A time has none, and a path counts by its name."""
    if list(stored["attributes"]) == [SECONDS]:
        return ""
    encoder = Serializer(lambda path: path.name)
    digest = hashlib.sha256(json.dumps(encoder.encode(value)).encode())
    for _, block in encoder.blocks:
        digest.update(block)
    return digest.hexdigest()[:32]


class SavedOutputs:
    """The outputs that a folder holds. `places` are by output, in the order of the record."""

    def __init__(self, folder: Path, places: dict[str, list[Place]], trusted: bool) -> None:
        self.folder, self.places, trust = folder, places, TRUST_ALL if trusted else ()
        self._file = lambda name: inside(folder, name, allow_links=trusted)
        self._load = cache(lambda name: load_value(self._existing(name), trust=trust))

    @classmethod
    def of(cls, record: RunRecord, folder: Path) -> "SavedOutputs | None":
        """Open this run's outputs in the folder, or return None if it does not hold them."""
        if not (file := folder / INDEX_FILE).is_file():
            return None
        try:
            index = json.loads(file.read_bytes())
            if index["format"] != FORMAT:
                raise ValueError(f"its format {index['format']} needs a newer hmmlab")
            if index["keys"] != _keys_digest(record):
                return None
            saved = cls(
                folder, {k: index["outputs"].get(k, []) for k in record.outputs}, record.trusted
            )
            for output, items in record.outputs.items():
                if len(saved.places[output]) != len(items):
                    raise ValueError(f"its output {output} is not the run's")
            saved.file_names()
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"{file} is not a readable index of outputs: {error}") from None
        return saved

    def values(self, output: str) -> list[Any]:
        """Load the values of an output's items."""
        return list(map(self._value, self.places[output]))

    def file_names(self, outputs: Collection[str] | None = None) -> list[str]:
        """List the files that hold these outputs, or all, as far as the folder has them."""
        places = (p for k, v in self.places.items() if outputs is None or k in outputs for p in v)
        names = (n for p in places for n in (p["files"].values() if "files" in p else [p["file"]]))
        return [n for n in dict.fromkeys([*names, INDEX_FILE]) if self._file(n).is_file()]

    def _value(self, place: Place) -> Any:
        if "files" in place:
            return {name: self._existing(f).read_bytes() for name, f in place["files"].items()}
        value = self._load(place["file"])
        if "position" not in place:
            return value
        try:
            return value[place["position"]]
        except (TypeError, LookupError):
            raise ValueError(f"{self.folder / INDEX_FILE} does not fit {place['file']}") from None

    def _existing(self, name: str) -> Path:
        if not (file := self._file(name)).is_file():
            if name.partition("/")[0] in FILE_OUTPUTS:
                raise NotSaved(f"the folder lacks {name}")
            raise ValueError(f"{file} is missing: copy the run's whole folder")
        return file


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


def _keys_digest(record: RunRecord) -> str:
    """It ties the index to a run's results, and is the same when the run is repeated."""
    outputs = record.outputs.items()
    return digest_of({k: [[item["key"], *item["attributes"]] for item in v] for k, v in outputs})


def _unused(stem: str, taken: Collection[str]) -> str:
    is_taken = f"{stem}.hmmlab".casefold() in map(str.casefold, taken)
    return f"{stem}.{len(taken)}.hmmlab" if is_taken else f"{stem}.hmmlab"


def _file_path(name: object) -> str:
    return "/".join(["files", *map(file_name, str(name).split("/"))])


def _file_contents(items: list[Item]) -> dict[str, bytes]:
    contents: dict[str, bytes] = {}
    for item in items:
        if not isinstance(item.value, dict) or set(map(type, item.value.values())) - {bytes}:
            raise ValueError("outputs.files: each result must be a dict of file name -> bytes")
        for name, content in item.value.items():
            if contents.setdefault(_file_path(name), content) != content:
                raise ValueError(f"outputs.files: two different files are named {name}")
    return contents
