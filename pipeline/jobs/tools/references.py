"""Reads the transcripts of a corpus in any layout, as the reference of `hmmlab score`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....stages.corpora.corpus import Corpus
from ....stages.corpora.layouts.manifest import is_manifest
from ....stages.corpora.layouts.read import scan_layout
from ....stages.corpora.texts.text import read_lines


def is_corpus(path: Path, encoding: str | None = None) -> bool:
    """Tell a corpus from a file of transcripts: it is a folder, a manifest or an HTK script."""
    if path.suffix.lower() == ".scp" and path.is_file():
        return all(Path(text).suffix for _, text in read_lines(path, encoding))
    return path.is_dir() or is_manifest(path, encoding)


def read_reference(path: Path, settings: Mapping[str, Any]) -> Corpus:
    """Read a corpus as `read_layout` does with these settings, though its audio may be missing."""
    builder = scan_layout(path, name=path.absolute().name, **settings)
    if builder.default_lexicon:  # which names the fillers
        builder.use_lexicon(builder.default_lexicon)
    errors, notes = list(builder.errors), tuple(dict.fromkeys(builder.notes))
    builder.check()
    builder.errors = errors  # its own errors and notes concern audio and training
    return replace(builder.build(), notes=notes)
