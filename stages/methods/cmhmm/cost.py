"""The memory that the CMHMM adds to an HMM."""

import numpy as np

from ...decoding.recognizer import Recognizer
from .model import gaussian_mixtures

_KILOBYTES_A_NUMBER = 4 / 1000


def measure_memory(recognizer: Recognizer, full_table: bool = False) -> dict[str, float]:
    """Measure a recogniser's memory in kilobytes, at four bytes a number.

    `added` is a CMHMM's own parameters, and `working` the tables that its search derives from them.
    `state_map` is the part of `added` that is P(s | q). With `full_table`, `added` is what a
    probability for every pair of Gaussians would take. The front end and filters are not counted.
    """
    gmm = gaussian_mixtures(recognizer.model.emission)
    hmm = sum(
        map(np.size, (gmm.means, gmm.variances, gmm.weights, recognizer.model.self_loop_prob))
    )
    passes = (recognizer.first_pass, *recognizer.rescorers)
    models = [part.weight_model for part in passes if hasattr(part, "weight_model")]
    added = len(gmm.weights) ** 2 if full_table else sum(m.parameter_count for m in models)
    state_map = sum(np.size(getattr(model, "regimes", ())) for model in models)
    tables = getattr(recognizer.decoder, "tables", ())
    working = sum(getattr(part, "nbytes", 0) for part in tables) // 4
    numbers = {"hmm": hmm, "added": added, "working": working, "state_map": state_map}
    numbers["with_state_map"] = hmm + state_map
    return {name: _KILOBYTES_A_NUMBER * count for name, count in numbers.items()}
