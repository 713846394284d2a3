"""A table of what each feature vector holds."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def context_vectors(data: pd.DataFrame, vectors: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Tabulate the contents of the feature vectors in `data` (Kurimo, table III).

    `vectors` holds `add_context`'s parameters for each.
    """
    rows = []
    for name in data["vector"].unique():
        settings = vectors[name]
        cepstra, windows = settings["cepstra"], settings.get("windows", [1])
        deltas, energy = settings.get("delta_cepstra", 0), int(settings.get("delta_energy", False))
        rows.append(
            {
                "Feature vector": name,
                "Cepstra": cepstra,
                "Δ cepstra": deltas,
                "Energy": 1,
                "Δ energy": energy,
                "Averaged windows (frames)": ", ".join(map(str, windows)),
                "Dimensions": (cepstra + 1) * len(windows) + deltas + energy,
            }
        )
    return pd.DataFrame(rows)
