"""Finds corpora as a run would, for `hmmlab data`."""

from pathlib import Path

from ....stages.corpora.corpus import Corpus
from ....stages.corpora.layouts.read import read_layout
from ....stages.corpora.layouts.validate import validate_corpus
from ....stages.corpora.named.catalog import CATALOG
from ....stages.corpora.named.downloads import verify_corpus
from ...graph.functions import find_stage
from ..composing.compose import compose
from ..planning import corpus_instance


def data_root() -> Path:
    """Return the folder of corpora that a run would use."""
    return Path(compose(["experiment=baseline"]).config["data_root"]).expanduser()


def read_checked(overrides: list[str]) -> Corpus:
    """Read the corpus that these overrides choose, and check that every recording can be read."""
    chosen = compose(["experiment=baseline", "download=false", *overrides]).corpora["main"]
    assert chosen is not None
    name, instance = chosen[0], corpus_instance("main", chosen)
    stage = find_stage(instance.stage, "hmmlab.stages")
    params = stage.bind(instance.params, ())
    if stage.function is read_layout:
        return stage.function(**params | {"thorough": True})
    corpus = validate_corpus(stage.function(**params))
    if name in CATALOG:
        verify_corpus(name, params["path"])
    return corpus
