"""A pronouncing dictionary without a grammar, which is enough to align and not to recognise."""

from dataclasses import dataclass
from functools import cached_property

from ..corpora.corpus import Lexicon
from ..corpora.texts.lexicon import as_lexicon
from .grammar import GrammarWeights

NO_GRAPH = (
    "this model is an aligner, and has no decoding graph: to recognise speech with it, give an "
    "ARPA language model (--lm) or a JSGF grammar (--grammar)"
)


def dictionary_text(lexicon: Lexicon) -> str:
    """Write a line for each pronunciation, with tabs between the word and each unit."""
    entries = ("\t".join((word, *units)) for word, prons in lexicon.items() for units in prons)
    return "\n".join(entries)


def parse_dictionary(text: str) -> Lexicon:
    """Read what `dictionary_text` writes."""
    lines = (line.split("\t") for line in text.split("\n"))
    return as_lexicon((word, tuple(units)) for word, *units in lines)


@dataclass(frozen=True, kw_only=True)
class Dictionary(GrammarWeights):
    """What an aligner holds in place of a decoding graph: all of its pronunciations."""

    dictionary: str

    is_exact = False

    @cached_property
    def lexicon(self) -> Lexicon:
        """The pronunciations in `dictionary`, by word."""
        return parse_dictionary(self.dictionary)
