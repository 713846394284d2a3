"""What a start from maps costs, beside an epoch of training."""

import numpy as np
import pandas as pd

from ...features.features import Features
from ...hmm.model import Model
from ...training.batches import training_set
from .model import tied_codebooks
from .som import SOM_STEPS


def init_cost(model: Model, features: Features) -> pd.DataFrame:
    """Kurimo, section 2.5: millions of `distances` between a frame and a mean, by kind of `work`.

    Both end by giving each training frame to the nearest mean of its codebook.
    """
    density, training = tied_codebooks(model), training_set(model.topology, features)
    frames = sum(batch.bounds[-1] for batch in training.batches)
    aligned = sum(
        batch.bounds[-1] * len(np.unique(density.codebooks[batch.graph.states]))
        for batch in training.batches
    )
    searches = {"maps": SOM_STEPS * len(density.means) + frames, "epoch": aligned + frames}
    return pd.DataFrame(
        {"work": list(searches), "distances": [n * density.size / 1e6 for n in searches.values()]}
    )
