"""What tied codebooks cost: to initialise by SOM, and to decode with."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from ...declarations import uses
from ...decoding.decode import recognize
from ...features.features import Features
from ...graph.grammar import Grammar
from ...hmm.model import Model
from ...training.batches import alignable, make_batches
from .model import tied_codebooks
from .searched import SearchedCodebooks
from .som import SOM_STEPS

_TIMED_FRAMES = 4000
_COUNTED_FRAMES = 1000


def _sample(features: Features) -> Features:
    indices = features.indices("test")
    lengths = np.diff(features.bounds)[indices]
    return features.take(indices[: np.searchsorted(lengths.cumsum(), _TIMED_FRAMES) + 1])


def _without_selection(model: Model) -> Model:
    """Make the model score every codebook, as the paper's do."""
    if getattr(model.emission, "selection_beam", None) is None:
        return model
    return replace(model, emission=replace(tied_codebooks(model), selection_beam=None))


def _decoding_seconds(model: Model, features: Features, grammar: Grammar) -> float:
    started = time.thread_time()
    recognize(model, features, grammar)
    return time.thread_time() - started


@uses("test")
def recognition_cost(
    model: Model,
    features: Features,
    grammar: Grammar,
    reference: Model,
    reference_features: Features,
    repeats: int = 5,
) -> pd.DataFrame:
    """Time the decoding of the first test utterances, without feature extraction.

    There is a row for each repeat. `time_factor` is the CPU time over that of the `reference`
    model, which is timed in turn with it. `distances` is the number computed per codebook and
    frame. Neither model uses a `selection_beam`.
    """
    model, reference = _without_selection(model), _without_selection(reference)
    codebooks, sample = tied_codebooks(model), _sample(features)
    systems = (model, sample), (reference, _sample(reference_features))
    for system, speech in systems:  # compiles kernels and fills caches
        recognize(system, speech.take([0]), grammar)
    timings = [[_decoding_seconds(*s, grammar) for s in systems] for _ in range(repeats)]
    seconds, reference_seconds = np.array(timings).T
    count, frames = len(codebooks.means), sample.values[:_COUNTED_FRAMES]
    table = pd.DataFrame({"repeat": np.arange(repeats), "time_factor": seconds / reference_seconds})
    table["frame_microseconds"] = 1e6 * seconds / len(sample.values)
    table["distances"] = float(codebooks.size)
    if isinstance(codebooks, SearchedCodebooks):
        table["distances"] = codebooks.search(frames, np.arange(count))[2] / count / len(frames)
    return table


@uses("train_dev")
def init_cost(model: Model, features: Features) -> pd.DataFrame:
    """Count the distances computed by SOM initialisation and by an epoch (Kurimo, section 2.5).

    The table has millions of `distances` between a frame and a mean, by kind of `work`. Both kinds
    end by assigning each training frame to the nearest mean of its codebook.
    """
    emission, (indices, _) = tied_codebooks(model), alignable(model.topology, features)
    frames = aligned = 0
    for batch in make_batches(model.topology, features, indices):
        frames += batch.bounds[-1]
        aligned += batch.bounds[-1] * len(np.unique(emission.codebooks[batch.graph.states]))
    searches = {"maps": SOM_STEPS * len(emission.means) + frames, "epoch": aligned + frames}
    distances = [count * emission.size / 1e6 for count in searches.values()]
    return pd.DataFrame({"work": list(searches), "distances": distances})
