"""What a model's filters are, and what they do to its scores."""

import numpy as np
import pandas as pd

from ...features.features import Features
from ...hmm.model import Model
from .training import filtered_parts, windows_of


def filter_table(model: Model, features: Features) -> pd.DataFrame:
    """Each `tap` by `unit`, `state`, `order`, `dimension` and `lag`, beside the ordinary `delta`.

    `seconds` is the lag as a time. Of a full matrix only the diagonal is listed.
    """
    windows, width = windows_of(features), features.streams[0]
    if not (parts := filtered_parts(model.emission)):
        raise ValueError("the model has no filters: pass it through add_filters first")
    taps = np.concatenate([part.filters for part, _ in parts], axis=1)
    if taps.shape[-1] > len(windows.lags):
        taps = np.einsum("soddk->sodk", taps.reshape(*taps.shape[:3], width, -1))
    state, order, dimension, place = np.indices(taps.shape).reshape(4, -1)
    topology = model.topology
    position = np.concatenate([np.arange(len(own)) for own in topology.unit_states.values()])
    return pd.DataFrame(
        {
            "unit": np.array(topology.units)[topology.unit_of_state[state]],
            "state": position[state] + 1,
            "order": order + 1,
            "dimension": dimension + 1,
            "lag": windows.lags[place],
            "seconds": windows.lags[place] / features.rate,
            "tap": taps.ravel(),
            "delta": windows.delta_taps[place],
        }
    )


def score_agreement(
    model: Model, features: Features, other: Model, other_features: Features, split: str = "dev"
) -> pd.DataFrame:
    """One row: how far two models' log-likelihoods differ, over a split's frames and all states."""
    scores, total, largest = 0, 0.0, 0.0
    for index in features.indices(split):
        own = model.emission.log_likelihoods(features[index])
        gaps = np.abs(own - other.emission.log_likelihoods(other_features[index]))
        scores, total = scores + own.size, total + float(np.abs(own).sum())
        largest = max(largest, float(gaps.max(initial=0)))
    row = {"scores": scores, "mean_size": total / max(scores, 1), "largest_difference": largest}
    return pd.DataFrame([row])
