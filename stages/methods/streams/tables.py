"""Tables of stream weights, and of their effect on the variances."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...hmm.gmm import GaussianMixtures
from ...hmm.model import Model
from .model import streams_of


def variance_ratios(model: Model, reference: Model, names: Sequence[str]) -> pd.DataFrame:
    """Tabulate the geometric mean of each unit's variances in a stream, relative to `reference`.

    The columns are `unit`, `stream` and `ratio`.
    """
    topology, rows = model.topology, []
    pairs = zip(names, streams_of(model).streams, streams_of(reference).streams, strict=True)
    for name, gmm, base in pairs:
        if not isinstance(gmm, GaussianMixtures) or not isinstance(base, GaussianMixtures):
            raise ValueError("only streams of plain Gaussian mixtures have variances to compare")
        logs = np.log(gmm.variances / base.variances).mean(axis=1)
        units = topology.unit_of_state[gmm.state_of_gaussian]
        for index, unit in enumerate(topology.units):
            ratio = np.exp(logs[units == index].mean())
            rows.append({"unit": unit, "stream": name, "ratio": ratio})
    return pd.DataFrame(rows)


def stream_weight_table(model: Model, names: Sequence[str]) -> pd.DataFrame:
    """Tabulate the stream weights of every state.

    The columns are `unit`, `state` (from 1 within the unit), `stream` and `weight`.
    """
    weights = streams_of(model).weights
    if len(names) != weights.shape[1]:
        raise ValueError(f"{len(names)} names for {weights.shape[1]} streams")
    rows = [
        {"unit": unit, "state": position, "stream": name, "weight": weights[state, index]}
        for unit, states in model.topology.unit_states.items()
        for position, state in enumerate(states, start=1)
        for index, name in enumerate(names)
    ]
    return pd.DataFrame(rows)
