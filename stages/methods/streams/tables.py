"""What stream weights did to a model, as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...hmm.gmm import GaussianMixtures
from ...hmm.model import Model
from .ml_weights import streams_of


def variance_ratios(model: Model, reference: Model, names: Sequence[str]) -> pd.DataFrame:
    """Columns `unit`, `stream` and `ratio`: the geometric mean of a unit's variances in a stream,
    over the same in `reference`."""
    topology, rows = model.topology, []
    pairs = zip(names, streams_of(model).streams, streams_of(reference).streams, strict=True)
    for name, ours, theirs in pairs:
        if not isinstance(ours, GaussianMixtures) or not isinstance(theirs, GaussianMixtures):
            raise ValueError("only streams of plain Gaussian mixtures have variances to compare")
        logs = np.log(ours.variances / theirs.variances).mean(axis=1)
        owners = topology.unit_of_state[ours.state_of_gaussian]
        for index, unit in enumerate(topology.units):
            rows.append(
                {"unit": unit, "stream": name, "ratio": np.exp(logs[owners == index].mean())}
            )
    return pd.DataFrame(rows)
