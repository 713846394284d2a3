"""A first segmentation for recordings with long, noisy pauses at their ends."""

import numpy as np

from ..features.features import Features
from ..hmm.model import Model
from ..training.batches import alignable
from .segmentation import Segmentation

_SMOOTHING_SECONDS = 0.09
_QUIET, _LOUD = 5, 95  # percentiles of an utterance's energy


def endpoints(energy: np.ndarray, rate: float, level: float) -> tuple[int, int]:
    """The (first, past last) frames whose smoothed energy is `level` of the way to loud."""
    from scipy.ndimage import uniform_filter1d

    smooth = uniform_filter1d(energy, max(round(_SMOOTHING_SECONDS * rate), 1))
    quiet, loud = np.percentile(smooth, [_QUIET, _LOUD])
    above = np.flatnonzero(smooth >= quiet + level * (loud - quiet))
    return int(above[0]), int(above[-1]) + 1


def segment_between_endpoints(
    model: Model, features: Features, energy_column: int = 12, level: float = 0.6
) -> Segmentation:
    """Silence outside the endpoints, and equal parts of the words' states between them.

    From a flat start, the first word would learn the breath before it, and silence never would.
    """
    if not 0 <= energy_column < features.dimensions or not 0 < level < 1:
        raise ValueError(f"need energy_column under {features.dimensions}, and level from 0 to 1")
    usable, notes = alignable(model.topology, features)
    spans = {i: endpoints(features[i][:, energy_column], features.rate, level) for i in usable}
    states = np.full(len(features.values), -1)
    silence = np.array(model.topology.silence_states or [-1])
    for index, (first, last) in spans.items():
        words, own = features.utterances[index].words, states[features.bounds[index] :]
        spoken = [s for word in words for s in model.topology.shortest_states(word)]
        parts = (own[:first], own[first:last], own[last : len(features[index])])
        for part, path in zip(parts, (silence, np.array(spoken or silence), silence), strict=True):
            part[:] = path[np.arange(len(part)) * len(path) // max(len(part), 1)]
    return Segmentation(states, notes)
