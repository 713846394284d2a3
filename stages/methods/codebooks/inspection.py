"""Measures and views of tied codebooks, for reports."""

from typing import Any

import numpy as np
import pandas as pd

from ...alignment.phone_transcripts import align
from ...features.features import Features
from ...hmm.model import Model
from ...initialization.segmentation import Segmentation
from .model import tied_codebooks
from .som_grid import grid_distances, grid_positions

_MEASURED_FRAMES = 30_000
_DRAWN_FRAMES = 1500
_EXAMPLES = 20


def _units(model: Model, segmentation: Segmentation) -> np.ndarray:
    """Each frame's unit; -1 for silence, and outside training."""
    states = segmentation.states
    spoken = (states >= 0) & ~np.isin(states, model.topology.silence_states)
    return np.where(spoken, model.topology.unit_of_state[states], -1)


def codebook_quality(model: Model, features: Features, segmentation: Segmentation) -> pd.DataFrame:
    """One row, on training frames of speech, all in per cent.

    `distortion` is the scatter about the nearest means, of that about the phonemes' means.
    `ordered` counts frames whose two nearest Gaussians are neighbours on the map, and `used` the
    Gaussians that are nearest to some frame.
    """
    density, units = tied_codebooks(model), _units(model, segmentation)
    chosen = np.flatnonzero(units >= 0)
    chosen = chosen[:: -(-len(chosen) // _MEASURED_FRAMES)]
    frames, units = features.values[chosen], units[chosen]
    ranked = density.pool.distances(frames, segmentation.states[chosen]).argsort(axis=1)[:, :2]
    present, places = np.unique(units, return_inverse=True)
    centres = np.array([frames[units == unit].mean(axis=0) for unit in present])
    scatter = ((frames - density.means[units, ranked[:, 0]]) ** 2).sum(axis=0)
    whole = ((frames - centres[places]) ** 2).sum(axis=0)
    shares = {
        "distortion": np.mean(scatter[whole > 0] / whole[whole > 0]),
        "ordered": np.mean(grid_distances(density.size)[ranked[:, 0], ranked[:, -1]] <= 1),
        "used": len(np.unique(units * density.size + ranked[:, 0])) / len(present) / density.size,
    }
    return 100 * pd.DataFrame([shares], dtype=float)


def map_view(model: Model, features: Features, segmentation: Segmentation) -> dict[str, Any]:
    """The commonest phoneme's means and frames, on the frames' two principal components.

    `states` is each Gaussian's state, from 1, averaged by its weights.
    """
    density, units = tied_codebooks(model), _units(model, segmentation)
    unit = int(np.bincount(units[units >= 0]).argmax())
    frames = features.values[units == unit]
    centre = frames.mean(axis=0)
    plane = np.linalg.eigh(np.cov(frames.T))[1][:, :-3:-1]
    weights = density.weights[density.codebooks == unit]
    return {
        "phoneme": model.topology.units[unit],
        "frames": (frames[:: -(-len(frames) // _DRAWN_FRAMES)] - centre) @ plane,
        "means": (density.means[unit] - centre) @ plane,
        "positions": grid_positions(density.size),
        "links": np.argwhere(np.triu(grid_distances(density.size) == 1)),
        "states": np.arange(1, len(weights) + 1) @ weights / weights.sum(axis=0),
    }


def aligned_example(model: Model, features: Features) -> dict[str, Any]:
    """The briefest of the first test utterances: its frames, its words and their spans."""
    indices = features.indices("test")[:_EXAMPLES]
    aligned = (
        (features[i], align(model, features[i], features.utterances[i].words)) for i in indices
    )
    usable = [(frames, path) for frames, path in aligned if path and path.words]
    if not usable:
        raise ValueError(f"the first test utterances of {features.corpus} fit no transcript")
    frames, path = min(usable, key=lambda each: np.ptp(each[1].spans))
    return {
        "frames": frames.copy(),
        "rate": features.rate,
        "words": path.words,
        "spans": path.spans,
    }
