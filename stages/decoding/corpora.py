"""Tests a trained recogniser on a corpus, from its audio to its error counts."""

import pandas as pd

from ..corpora.corpus import Corpus
from ..corpora.media.speech import load_speech
from .decode import decode
from .front_ends import compute_features
from .recognizer import Recognizer
from .vocabulary import MatchedErrors, match_vocabulary


def recognize_corpus(recognizer: object, corpus: Corpus) -> MatchedErrors:
    """Decode a corpus's test set through a recogniser's own front end, as `hmmlab decode` does.

    The table is empty for anything but a recogniser whose features can be made from audio alone.
    """
    # One stage, since only the trained model tells its sample rate and whether it has a front end.
    if not isinstance(recognizer, Recognizer) or not (front_end := recognizer.model.front_end):
        return MatchedErrors(pd.DataFrame(), ())
    speech = load_speech(corpus, front_end.sample_rate, dev_fraction=0, test_fraction=0)
    features = compute_features(recognizer, speech)
    del speech  # the audio need not stay in memory during the search
    scored = match_vocabulary(decode(recognizer, features), recognizer)
    notes = (f"In {corpus.name}: {note}" for note in scored.notes)
    return MatchedErrors(scored.errors, (*features.notes, *notes))
