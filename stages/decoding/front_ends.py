"""Applies or replaces the front end of a trained model."""

from dataclasses import replace

from ..corpora.dataset import Speech
from ..corpora.media.audio import resample
from ..declarations import uses
from ..features.features import Features, FrontEnd, extract_features
from ..hmm.model import Model
from .recognizer import Recognizer


@uses("each", text=False)
def compute_features(model: Model | Recognizer, speech: Speech) -> Features:
    """Compute the features that a trained model or recogniser reads, with its own front end.

    They serve to decode with it or to train it further, and include per-speaker CMVN and LDA, but
    not fMLLR. Speech at another sample rate is resampled.
    """
    front_end = require_front_end(model)
    if (old := round(speech.rate)) != (rate := front_end.sample_rate):
        speech = speech.with_arrays((resample(x, old, rate) for x in speech), rate=rate)
        note = f"Audio of {speech.corpus} at {old} Hz is resampled to {rate} Hz."
        speech = speech.with_notes([note])
    return extract_features(speech, front_end)


def require_front_end(model: Model | Recognizer) -> FrontEnd:
    """Return a model's front end, and raise if it has none."""
    if (front_end := (model.model if isinstance(model, Recognizer) else model).front_end) is None:
        raise ValueError(
            "this model's features cannot be made from audio alone: it also needs video, or "
            "came from HTK without --config"
        )
    return front_end


@uses("train_dev")
def with_front_end(model: Model, features: Features) -> Model:
    """Give a model the front end that made `features`, such as one that removes noise."""
    old, new = model.front_end, features.front_end
    if old and new and (old.sample_rate, old.frame_rate) != (new.sample_rate, new.frame_rate):
        raise ValueError("the model was trained at another sample rate or frame rate")
    return replace(model, front_end=new)
