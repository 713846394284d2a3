"""What is allowed in a corpus, but is often a slip."""

import unicodedata
from collections.abc import Sequence

from ..corpus import Lexicon, Utterance
from ..errors import first_few
from ..texts.case import lower_case


def corpus_warnings(utterances: Sequence[Utterance], lexicon: Lexicon) -> list[str]:
    """A note for each kind of doubt."""
    spellings: dict[str, list[str]] = {}
    speakers = dict.fromkeys(utterance.speaker for utterance in utterances)
    small = lower_case(speakers)
    for speaker in speakers:
        plain = unicodedata.normalize("NFKC", small[speaker]).strip(" .,;")
        spellings.setdefault(plain, []).append(speaker)
    trained = {w for u in utterances if u.split in ("", "train") for w in u.words}
    spoken = dict.fromkeys(word for utterance in utterances for word in utterance.words)
    found = {
        "These utterances have no words": [u.id for u in utterances if not u.words],
        "These names are almost the same, and count as different speakers": [
            "/".join(names) for names in spellings.values() if len(names) > 1
        ],
        "These words are not in the training set, so without a lexicon they count as errors": [
            word for word in spoken if trained and not lexicon and word not in trained
        ],
    }
    return [f"{doubt}: {first_few(names)}." for doubt, names in found.items() if names]
