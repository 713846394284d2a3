"""AN4: letters, numbers and commands, recorded at Carnegie Mellon University."""

from pathlib import Path

from .corpus import Corpus
from .layouts.listing import Listing
from .layouts.sphinx import list_sphinx


def read_an4(path: Path, download: bool = False) -> Corpus:
    """The official training and test sets, with the lexicon. The audio may be WAV or FLAC."""
    listing = Listing("an4")
    listing.use_lexicon(list_sphinx(path, listing) or path / "etc" / "an4.dic")
    return listing.corpus()
