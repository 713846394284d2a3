"""Energy-based endpointing, to segment recordings with long, noisy pauses at their ends."""

import numpy as np

from ..declarations import uses
from ..features.features import Features
from ..hmm.model import Model
from ..training.batches import alignable
from .segmentation import Segmentation, fill_evenly

_SMOOTHING_SECONDS = 0.09
_QUIET, _LOUD = 5, 95  # percentiles of an utterance's energy


def endpoints(energy: np.ndarray, rate: float, level: float) -> tuple[int, int]:
    """Return the (first, past last) frames whose smoothed energy is above a threshold.

    The threshold lies the fraction `level` of the way from quiet to loud.
    """
    from scipy.ndimage import uniform_filter1d

    smooth = uniform_filter1d(energy, max(round(_SMOOTHING_SECONDS * rate), 1))
    quiet, loud = np.percentile(smooth, [_QUIET, _LOUD])
    above = np.flatnonzero(smooth >= quiet + level * (loud - quiet))
    return int(above[0]), int(above[-1]) + 1


@uses("train_dev")
def segment_between_endpoints(
    model: Model, features: Features, energy_column: int = 12, level: float = 0.6
) -> Segmentation:
    """Segment by endpoints: silence outside them, and the words' states equally between them.

    From a flat start, the first word would learn the breath before it, and silence never would.
    """
    if not 0 <= energy_column < features.dimensions or not 0 < level < 1:
        raise ValueError(f"need energy_column under {features.dimensions}, and level from 0 to 1")
    usable, notes = alignable(model.topology, features)
    states, silence = np.full(len(features.values), -1), model.topology.silence_states
    for index in usable:
        first, last = endpoints(features[index][:, energy_column], features.rate, level)
        words = features.utterances[index].words
        path = [s for word in words for s in model.topology.shortest_states(word)]
        utterance = states[features.bounds[index] : features.bounds[index + 1]]
        fill_evenly(utterance[:first], silence)
        fill_evenly(utterance[first:last], path or silence)
        fill_evenly(utterance[last:], silence)
    return Segmentation(states, notes)
