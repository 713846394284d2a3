"""AN4: letters, numbers and commands, recorded at Carnegie Mellon University."""

from pathlib import Path

from ..corpus import Corpus
from ..layouts.listing import Listing
from ..layouts.sphinx import list_sphinx
from .downloads import count_notes, ensure_corpus


def read_an4(path: Path, download: bool = True) -> Corpus:
    """The official training and test sets, with the lexicon. The audio may be WAV or FLAC."""
    ensure_corpus("an4", path, download)
    listing = Listing("an4")
    list_sphinx(path, listing)
    listing.use_lexicon(path / "etc" / "an4.dic")
    listing.notes += count_notes("an4", len(listing.entries))
    return listing.corpus()
