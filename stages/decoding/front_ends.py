"""Giving a trained model another way from sound to the same kind of features."""

from dataclasses import replace

from ..features.features import Features
from ..hmm.model import Model


def with_front_end(model: Model, features: Features) -> Model:
    """The same HMM behind the front end that made `features`, such as one that removes noise."""
    own, other = model.front_end, features.front_end
    if own and other and (own.sample_rate, own.frame_rate) != (other.sample_rate, other.frame_rate):
        raise ValueError("the model was trained at another sample rate or frame rate")
    return replace(model, front_end=other)
