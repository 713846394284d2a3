"""Finds corpora as a run would, for `hmmlab data`, `decode` and `score`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....stages.corpora.corpus import Corpus
from ....stages.corpora.layouts.read import read_layout
from ....stages.corpora.layouts.validate import validate_corpus
from ....stages.corpora.named.catalog import CATALOG
from ....stages.corpora.named.downloads import verify_corpus
from ...graph.functions import Stage, find_stage
from ..composing.compose import compose
from ..composing.overrides import key_of, quoted_path
from ..composing.settings import Settings
from ..planning import corpus_instance


def data_root() -> Path:
    """Return the folder of corpora that a run would use."""
    return Path(compose(["experiment=baseline"]).config["data_root"]).expanduser()


def corpus_settings(
    overrides: Sequence[str], layout: Mapping[str, Any] | None = None, folder: Path | None = None
) -> Settings:
    """Compose a run's settings for the corpus that the overrides choose.

    Or `layout` gives it, as keywords for `read_layout`, and it is named for its file or folder.
    """
    if layout is None:
        return compose(["experiment=baseline", *overrides], folder)
    path = Path(os.path.abspath(layout["path"]))
    chosen = [f"corpus={layout['layout']}", f"corpus.path={quoted_path(path)}"]
    settings = compose(["experiment=baseline", *chosen, *overrides], folder)
    given = {"name": path.name if path.is_dir() else path.stem, **layout}
    keys, corpus = {key_of(override) for override in overrides}, dict(settings.config["corpus"])
    for key, value in given.items():
        if value and f"corpus.{key}" not in keys:
            corpus[key] = str(value) if isinstance(value, Path) else value
    corpora = settings.corpora | {"main": (layout["layout"], corpus)}
    return replace(settings, config=settings.config | {"corpus": corpus}, corpora=corpora)


def read_named(name: str) -> Corpus:
    """Read a corpus by its name, without downloading it."""
    _, stage, params = _reader([f"corpus={name}"])
    return stage.function(**params)


def _reader(overrides: list[str]) -> tuple[str, Stage, dict[str, Any]]:
    chosen = corpus_settings(["download=false", *overrides]).corpora["main"]
    assert chosen is not None
    instance = corpus_instance("main", chosen)
    stage = find_stage(instance.stage, "hmmlab.stages")
    return chosen[0], stage, stage.bind(instance.params, ())


def read_checked(overrides: list[str]) -> Corpus:
    """Read the corpus that these overrides choose, and check that every recording can be read."""
    name, stage, params = _reader(overrides)
    if stage.function is read_layout:
        return stage.function(**params | {"thorough": True})
    corpus = validate_corpus(stage.function(**params))
    if name in CATALOG:
        verify_corpus(name, params["path"])
    return corpus
