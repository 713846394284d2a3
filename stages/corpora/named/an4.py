"""Reads AN4: letters, numbers and commands, recorded at Carnegie Mellon University."""

from pathlib import Path

from ..corpus import Corpus
from ..layouts.builder import CorpusBuilder
from ..layouts.sphinx import scan_sphinx
from .downloads import count_notes, ensure_corpus


def read_an4(path: Path, download: bool = True) -> Corpus:
    """Read AN4's official training and test sets, and its lexicon. The audio is WAV or FLAC."""
    ensure_corpus("an4", path, download)
    builder = CorpusBuilder("an4")
    scan_sphinx(path, builder)
    builder.use_lexicon(path / "etc" / "an4.dic")
    builder.notes += count_notes("an4", len(builder.entries))
    return builder.build()
