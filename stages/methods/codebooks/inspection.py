"""Quality measures and plot data of tied codebooks, for reports."""

from typing import Any

import numpy as np
import pandas as pd

from ...declarations import uses
from ...features.features import Features
from ...hmm.model import Model
from ...initialization.segmentation import Segmentation
from ...search.align import Aligner
from .model import tied_codebooks
from .som_grid import grid_distances, grid_positions

_MEASURED_FRAMES = 30_000
_DRAWN_FRAMES = 1500
_EXAMPLES = 20


def _units(model: Model, segmentation: Segmentation) -> np.ndarray:
    """Return each frame's unit, or -1 for silence and outside the training split."""
    states = segmentation.states
    is_speech = (states >= 0) & ~np.isin(states, model.topology.silence_states)
    return np.where(is_speech, model.topology.unit_of_state[states], -1)


@uses("train_dev")
def codebook_quality(model: Model, features: Features, segmentation: Segmentation) -> pd.DataFrame:
    """Measure the codebooks' distortion, map ordering and usage, on training frames of speech.

    The result is one row, in per cent. `distortion` is the scatter about the nearest means,
    relative to that about the phonemes' means. `ordered` counts frames whose two nearest Gaussians
    are neighbours on the map, and `used` the Gaussians that are nearest to some frame.
    """
    emission, units = tied_codebooks(model), _units(model, segmentation)
    chosen = np.flatnonzero(units >= 0)
    chosen = chosen[:: -(-len(chosen) // _MEASURED_FRAMES)]
    frames, units = features.values[chosen], units[chosen]
    ranked = emission.pool.distances(frames, segmentation.states[chosen]).argsort(axis=1)[:, :2]
    present, which = np.unique(units, return_inverse=True)
    centers = np.array([frames[units == unit].mean(axis=0) for unit in present])
    scatter = ((frames - emission.means[units, ranked[:, 0]]) ** 2).sum(axis=0)
    total = ((frames - centers[which]) ** 2).sum(axis=0)
    shares = {
        "distortion": np.mean(scatter[total > 0] / total[total > 0]),
        "ordered": np.mean(grid_distances(emission.size)[ranked[:, 0], ranked[:, -1]] <= 1),
        "used": len(np.unique(units * emission.size + ranked[:, 0])) / len(present) / emission.size,
    }
    return 100 * pd.DataFrame([shares], dtype=float)


@uses("train_dev")
def map_view(model: Model, features: Features, segmentation: Segmentation) -> dict[str, Any]:
    """Project the most frequent phoneme's codebook and frames on two principal components.

    The components are the frames'. `states` is each Gaussian's state, from 1, averaged by its
    weights.
    """
    emission, units = tied_codebooks(model), _units(model, segmentation)
    unit = int(np.bincount(units[units >= 0]).argmax())
    frames = features.values[units == unit]
    center = frames.mean(axis=0)
    plane = np.linalg.eigh(np.cov(frames.T))[1][:, :-3:-1]
    weights = emission.weights[emission.codebooks == unit]
    return {
        "phoneme": model.topology.units[unit],
        "frames": (frames[:: -(-len(frames) // _DRAWN_FRAMES)] - center) @ plane,
        "means": (emission.means[unit] - center) @ plane,
        "positions": grid_positions(emission.size),
        "links": np.argwhere(np.triu(grid_distances(emission.size) == 1)),
        "states": np.arange(1, len(weights) + 1) @ weights / weights.sum(axis=0),
    }


@uses("test")
def aligned_example(model: Model, features: Features) -> dict[str, Any]:
    """Align the first test utterances, and return the shortest one's frames, words and spans."""
    align, examples = Aligner(model.topology, beams=None), []
    for index in features.indices("test")[:_EXAMPLES]:
        frames, words = features[index], features.utterances[index].words
        if (path := align(model, frames, words)) and len(path.word_spans):
            examples.append((frames, words, tuple(map(tuple, path.word_spans.tolist()))))
    if not examples:
        raise ValueError(f"the first test utterances of {features.corpus} fit no transcript")
    frames, words, spans = min(examples, key=lambda example: np.ptp(example[2]))
    words = tuple(word for word in words if word not in model.topology.fillers)
    return {"frames": frames.copy(), "rate": features.rate, "words": words, "spans": spans}
