"""What recognisers cost: their size, their training passes, and their time and operations."""

import time
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..corpora.dataset import Speech
from ..hmm.emission import Differentiable, require
from ..hmm.gmm import GaussianMixtures, gmm_of
from .decoders import require_hclg
from .noise import front_end_of
from .recognizer import Recognizer

_PARAMETER_KINDS = ("means", "variances", "weights", "exponents", "filters")


def time_recognizers(
    speech: Speech, recognizers: Mapping[str, Recognizer], utterances: int = 20, repeats: int = 5
) -> pd.DataFrame:
    """Time each recogniser in CPU microseconds a frame, with a row for each system and repeat.

    The systems take turns on a spread of the utterances, so that a busy machine slows all alike.
    `search` includes scoring the Gaussians. The other columns are those of `count_operations`.
    """
    sounds = [speech[index] for index in range(0, len(speech), -(-len(speech) // utterances))]
    rows = []
    for repeat in range(repeats + 1):
        for samples in sounds if repeat else sounds[:1]:  # repeat 0 compiles and builds tables
            for name, recognizer in recognizers.items():
                front_end = front_end_of(name, recognizer, speech)
                start = time.thread_time()
                frames = front_end(samples)
                extracted = time.thread_time()
                recognizer.search(frames)
                searched = time.thread_time()
                rows.append((name, repeat, len(frames), extracted - start, searched - extracted))
    table = pd.DataFrame(rows, columns=["system", "repeat", "frames", "front_end", "search"])
    table = table[table["repeat"] > 0].groupby(["system", "repeat"], sort=False).sum()
    table = 1e6 * table[["front_end", "search"]].div(table["frames"], axis=0)
    counts = pd.DataFrame({name: count_operations(r) for name, r in recognizers.items()}).T
    return table.assign(total=table.sum(axis=1)).reset_index().join(counts, on="system")


def count_operations(recognizer: Recognizer) -> dict[str, float]:
    """Count thousands of multiply-adds a frame in the search, and with any enhancement added.

    Only the unpruned search of plain GMMs is counted. The spectral analysis, which is the same for
    all systems, is left out.
    """
    gmm, graph = recognizer.model.emission, getattr(recognizer.decoder, "graph", None)
    if graph is None or not isinstance(gmm, GaussianMixtures):
        return {"search_operations": np.nan, "total_operations": np.nan}
    gaussians = int(np.diff(gmm.first)[graph.states].sum())
    mixing = getattr(recognizer.decoder, "mixing_operations", gaussians)
    arcs = 2 * len(graph.node_states) + len(graph.epsilons)
    search = gaussians * 2 * gmm.means.shape[1] + mixing + arcs
    total = search + _sum_over_parts(recognizer, "operations")
    return {"search_operations": search / 1000, "total_operations": total / 1000}


def count_parameters(recognizer: Recognizer) -> dict[str, float]:
    """Count thousands of trained numbers in the emission model, front end and passes."""
    emission = require(recognizer.model.emission, Differentiable, "counting parameters")
    count = sum(array.size for array in emission.parameters(_PARAMETER_KINDS).values())
    return {"parameters": (count + _sum_over_parts(recognizer, "parameter_count")) / 1000}


def _sum_over_parts(recognizer: Recognizer, attribute: str) -> int:
    steps = recognizer.model.front_end.steps if recognizer.model.front_end else ()
    parts = (*steps, recognizer.first_pass, *recognizer.rescorers)
    return sum(getattr(part, attribute, 0) for part in parts)


def system_size(recognizer: Recognizer) -> dict[str, int]:
    """Count a recogniser's states and Gaussians, and the words and arcs of its HCLG."""
    model, hclg = recognizer.model, require_hclg(recognizer.grammar)
    return {
        "states": model.topology.states,
        "gaussians": len(gmm_of(model).weights),
        "words": len(hclg.words),
        "arcs": len(hclg.hclg.arcs),
    }


def training_passes(recognizer: Recognizer) -> dict[str, int]:
    """Count the passes over the training data. A discriminative one decodes it, and costs more."""
    passes = Counter(epoch.discriminative for epoch in recognizer.model.epochs)
    return {"likelihood_passes": passes[False], "discriminative_passes": passes[True]}
