"""Phone transcripts from word transcripts, for phone recognition."""

from dataclasses import replace

from ..features.features import Features
from ..hmm.model import Model
from ..search.align import Aligner


def phone_transcripts(features: Features, model: Model | None = None) -> Features:
    """Replace each transcript's words by their phones, so that a word loop is a phone loop.

    Unpruned forced alignment with `model` chooses among a word's pronunciations. Without a model,
    the first is used.
    """
    lexicon = features.lexicon
    if missing := sorted({w for u in features.utterances for w in u.words} - lexicon.keys()):
        raise ValueError(f"the lexicon of {features.corpus} lacks {missing[:10]}")
    utterances = []
    for utterance, frames in zip(features.utterances, features, strict=True):
        words = utterance.words
        phones = tuple(phone for word in words for phone in lexicon[word][0])
        ambiguous = any(len(lexicon[word]) > 1 for word in words)
        if model and ambiguous and (path := Aligner(model.topology, None)(model, frames, words)):
            phones = tuple(u for u in path.units(model.topology) if u != model.topology.silence)
        utterances.append(replace(utterance, words=phones))
    phone_lexicon = {phone: ((phone,),) for utterance in utterances for phone in utterance.words}
    return replace(features, utterances=tuple(utterances), lexicon=dict(phone_lexicon))
