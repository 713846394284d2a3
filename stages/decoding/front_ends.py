"""Replaces the front end of a trained model."""

from dataclasses import replace

from ..features.features import Features
from ..hmm.model import Model


def with_front_end(model: Model, features: Features) -> Model:
    """Give a model the front end that made `features`, such as one that removes noise."""
    old, new = model.front_end, features.front_end
    if old and new and (old.sample_rate, old.frame_rate) != (new.sample_rate, new.frame_rate):
        raise ValueError("the model was trained at another sample rate or frame rate")
    return replace(model, front_end=new)
