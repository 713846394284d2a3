"""Scores a trained recogniser on a corpus that was not written with its vocabulary in mind."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from ..corpora.errors import first_few
from ..corpora.texts.prose import case_variants
from ..reprs import ShortRepr
from ..significance.errors import error_table
from .recognizer import Recognizer


@dataclass(frozen=True)
class MatchedErrors(ShortRepr):
    """A table of errors as `decode` gives it, with notes on letter case and on the OOV words."""

    errors: pd.DataFrame
    notes: tuple[str, ...]


def match_vocabulary(errors: pd.DataFrame, recognizer: Recognizer) -> MatchedErrors:
    """Count `decode`'s errors again with the hypotheses in the transcripts' letter case.

    Only words that the recogniser lacks in that case are changed. The references stay, so models
    that differ in case can be compared.
    """
    lexicon = recognizer.full_topology.recognizable.lexicon
    references = [text.split() for text in errors["reference"]]
    counts = Counter(word for words in references for word in words)
    known = case_variants(counts, lexicon)
    searched = set(getattr(recognizer.grammar, "words", lexicon))
    notes = []
    if oov := [word for word, _ in counts.most_common() if known.get(word, word) not in searched]:
        share = f"{sum(counts[word] for word in oov)} of the {counts.total()} words spoken"
        notes.append(f"{share} are OOV, and so are errors: {first_few(oov)}.")
    spellings: dict[str, str] = {}
    for word, _ in counts.most_common():
        spellings.setdefault(known.get(word, word), word)
    if not (spellings := {old: new for old, new in spellings.items() if old != new}):
        return MatchedErrors(errors, tuple(notes))
    pairs = first_few((f"{old}/{new}" for old, new in spellings.items()), 3)
    notes.append(f"Hypotheses take the letter case of the transcripts: {pairs}.")
    hypotheses = [[spellings.get(w, w) for w in text.split()] for text in errors["hypothesis"]]
    table = error_table(errors["id"], references, hypotheses)
    columns = {str(column): table[column].to_numpy() for column in table}
    return MatchedErrors(errors.assign(**columns), tuple(notes))
