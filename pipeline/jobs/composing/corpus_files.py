"""Reads the files of the group `corpus`, for an experiment's roles and for its named test sets."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from ...messages import hint
from .search_path import packaged_folder

_FORM = "give a corpus's name, a path, or a mapping such as {corpus: kaldi, path: data/test}"


def is_corpus_name(argument: str) -> bool:
    """Tell whether an argument is a name such as `fsdd`, and not a path."""
    return argument.isidentifier() and not os.path.exists(argument)


def corpus_file(name: str, folders: Sequence[str], key: str = "corpora") -> Any:
    """Load a corpus's file, with those that it builds on. An error names the setting `key`."""
    if file := _find(name, folders):
        content: Any = OmegaConf.load(file)
        bases = [base for base in content.pop("defaults", []) if base != "_self_"]
        return OmegaConf.merge(*(corpus_file(base, folders, key) for base in bases), content)
    names = (file.stem for group in _groups(folders) for file in sorted(group.glob("*.yaml")))
    raise ValueError(f"{key}: there is no corpus '{name}'{hint(name, names)}")


def named_set_files(test_sets: Any, folders: Sequence[str]) -> dict[str, tuple[Any, Any]]:
    """Turn each entry of `test_sets` into the unresolved settings of a corpus, and a split."""
    if not isinstance(test_sets, dict | None):
        raise ValueError("test_sets must map names to corpora, as in +test_sets.digits=fsdd")
    entries = ((str(name), entry) for name, entry in (test_sets or {}).items() if entry is not None)
    return {name: _named_set_file(name, entry, folders) for name, entry in entries}


def _named_set_file(name: str, entry: Any, folders: Sequence[str]) -> tuple[Any, Any]:
    key = f"test_sets.{name}"
    if name in ("corpus", "path", "split") or not re.fullmatch(r"\w[\w-]*", name):
        raise ValueError(
            f"{key}: give the test set a name of letters, digits, _ and -, other than corpus, "
            "path and split, as in +test_sets.digits=fsdd"
        )
    if isinstance(entry, str) and entry:
        is_name = is_corpus_name(entry) or (_find(entry, folders) and not os.path.exists(entry))
        entry = {"corpus" if is_name else "path": entry}
    if not isinstance(entry, dict):
        raise ValueError(f"{key}: {_FORM}, not {entry!r}")
    given = dict(entry)
    split = given.pop("split", None) or "auto"  # a corpus's own `split` means something else
    if not (corpus := given.pop("corpus", None) or given.get("layout")):
        if not given.get("path"):
            raise ValueError(f"{key} has neither `corpus` nor `path`: {_FORM}")
        corpus = _detected_layout(key, Path(str(given["path"])).expanduser())
    file = corpus_file(str(corpus), folders, key)
    if "layout" in file and file.get("name") == file.layout:
        file.name = name
    for setting, value in given.items():
        is_mapping = isinstance(value, dict) and OmegaConf.is_dict(file.get(setting))
        file[setting] = OmegaConf.merge(file[setting], value) if is_mapping else value
    return file, split


def _detected_layout(key: str, path: Path) -> str:
    from ....stages.corpora.layouts.read import detect_layout  # which is slow to import

    if not path.exists():
        raise ValueError(f"{key}: {path}: no such file or folder")
    return detect_layout(path)


def _find(name: str, folders: Sequence[str]) -> Path | None:
    return next(filter(Path.is_file, (group / f"{name}.yaml" for group in _groups(folders))), None)


def _groups(folders: Sequence[str]) -> list[Path]:
    return [folder / "corpus" for folder in (*map(Path, folders), packaged_folder())]
