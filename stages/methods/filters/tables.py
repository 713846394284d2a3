"""Tables of a model's learned filters, and of their effect on its scores."""

import numpy as np
import pandas as pd

from ...declarations import uses
from ...features.features import Features
from ...hmm.model import Model
from .training import filters_of, windows_of


@uses("train_dev")
def filter_table(model: Model, features: Features) -> pd.DataFrame:
    """Tabulate each `tap` of the learned filters beside that of the ordinary `delta`.

    The rows are by `unit`, `state`, `order`, `dimension` and `lag`, and `seconds` is the lag as a
    time. Of a full matrix only the diagonal is listed.
    """
    windows, width = windows_of(features), features.streams[0]
    taps = np.concatenate([part.filters for part, _ in filters_of(model)], axis=1)
    if taps.shape[-1] > len(windows.lags):
        taps = np.einsum("soddk->sodk", taps.reshape(*taps.shape[:3], width, -1))
    state, order, dimension, place = np.indices(taps.shape).reshape(4, -1)
    topology = model.topology
    position = np.concatenate([np.arange(len(states)) for states in topology.unit_states.values()])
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


@uses("split")
def score_agreement(
    model: Model, features: Features, other: Model, other_features: Features, split: str = "dev"
) -> pd.DataFrame:
    """Measure how far two models' log-likelihoods differ, over a split's frames and all states.

    The table has one row.
    """
    count, total, largest = 0, 0.0, 0.0
    for index in features.indices(split):
        scores = model.emission.log_likelihoods(features[index])
        gaps = np.abs(scores - other.emission.log_likelihoods(other_features[index]))
        count, total = count + scores.size, total + float(np.abs(scores).sum())
        largest = max(largest, float(gaps.max(initial=0)))
    row = {"scores": count, "mean_size": total / max(count, 1), "largest_difference": largest}
    return pd.DataFrame([row])
