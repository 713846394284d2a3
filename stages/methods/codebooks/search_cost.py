"""Cheaper searches of tied codebooks, and what recognition costs."""

import time
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from ...decoding.decode import recognise
from ...features.features import Features
from ...graph.grammar import Grammar
from ...hmm.model import Model
from .model import TiedCodebooks, tied_codebooks
from .som_search import SomSearchedCodebooks

_TIMED_FRAMES = 4000
_COUNTED_FRAMES = 1000


def with_search(
    model: Model, nearest: int | None, probes: int | None = None, complete_every: int | None = None
) -> Model:
    """The model with likelihoods from its `nearest` Gaussians (Kurimo, section 4.5).

    They are found exactly, or along the map if a number of `probes` is given.
    """
    density = tied_codebooks(model)
    parts = {field.name: getattr(density, field.name) for field in fields(TiedCodebooks)}
    parts["nearest"] = nearest
    emission = (
        TiedCodebooks(**parts)
        if probes is None
        else SomSearchedCodebooks(**parts, probes=probes, complete_every=complete_every)
    )
    return replace(model, emission=emission, checkpoints=())


def _sample(features: Features) -> Features:
    indices = features.indices("test")
    lengths = np.diff(features.bounds)[indices]
    return features.take(indices[: np.searchsorted(lengths.cumsum(), _TIMED_FRAMES) + 1])


def _seconds(model: Model, features: Features, grammar: Grammar) -> float:
    started = time.thread_time()
    recognise(model, features, grammar)
    return time.thread_time() - started


def recognition_cost(
    model: Model,
    features: Features,
    grammar: Grammar,
    reference: Model,
    reference_features: Features,
    repeats: int = 5,
) -> pd.DataFrame:
    """A row for each timing of the first test utterances, from ready features.

    `time_factor` is the processor time over that of the `reference` model, timed in turn with it.
    `distances` is how many of them a codebook computes in a frame.
    """
    density, sample = tied_codebooks(model), _sample(features)
    systems = (model, sample), (reference, _sample(reference_features))
    timings = [[_seconds(*system, grammar) for system in systems] for _ in range(repeats + 1)]
    own, others = np.array(timings[1:]).T  # the first round compiles kernels and fills caches
    count, frames = len(density.means), sample.values[:_COUNTED_FRAMES]
    distances = density.search(frames, np.arange(count))[2] / count / len(frames)
    return pd.DataFrame(
        {
            "repeat": np.arange(repeats),
            "time_factor": own / others,
            "frame_microseconds": 1e6 * own / len(sample.values),
            "distances": distances,
        }
    )
