"""Warns of what is allowed in a corpus, but is often a mistake."""

import unicodedata
from collections.abc import Sequence

from ..corpus import Lexicon, Utterance
from ..errors import first_few
from ..grouping import group_by
from ..texts.case import lower_case


def corpus_warnings(utterances: Sequence[Utterance], lexicon: Lexicon) -> list[str]:
    """Return notes on empty transcripts, similar speaker names and words unseen in training."""
    speakers = dict.fromkeys(utterance.speaker for utterance in utterances)
    lower = lower_case(speakers)
    spellings = group_by(speakers, lambda s: unicodedata.normalize("NFKC", lower[s]).strip(" .,;"))
    trained = {w for u in utterances if u.split in ("", "train") for w in u.words}
    spoken = dict.fromkeys(word for utterance in utterances for word in utterance.words)
    warnings = {
        "These utterances have no words": [u.id for u in utterances if not u.words],
        "These names are almost the same, and count as different speakers": [
            "/".join(names) for names in spellings.values() if len(names) > 1
        ],
        "Not in the training set, so that a model of it without a lexicon counts them as errors": [
            word for word in spoken if trained and not lexicon and word not in trained
        ],
    }
    return [f"{warning}: {first_few(names)}." for warning, names in warnings.items() if names]
