"""What recognisers cost in time and memory."""

import time
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..corpora.dataset import Speech
from ..hmm.gmm import GaussianMixtures
from ..methods.cmhmm.model import MixtureTransitions, PredictedMixtures, gaussian_mixtures
from ..methods.cmhmm.search import CmhmmRecognizer
from ..methods.sldm.enhancement import Enhancer
from .noise import front_end_of
from .recognizer import BeamRecognizer, Recognizer

_KILOBYTES_A_NUMBER = 4 / 1000
_KINDS = ("means", "variances", "weights", "exponents", "filters")


def time_recognizers(
    speech: Speech, recognizers: Mapping[str, Recognizer], utterances: int = 20, repeats: int = 5
) -> pd.DataFrame:
    """Processor microseconds a frame, on a spread of the utterances. A row a system and repeat.

    The systems take turns on each utterance, so that a busy machine slows all of them alike.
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
                analysed = time.thread_time()
                recognizer.search(frames)
                searched = time.thread_time()
                rows.append((name, repeat, len(frames), analysed - start, searched - analysed))
    table = pd.DataFrame(rows, columns=["system", "repeat", "frames", "front_end", "search"])
    table = table[table["repeat"] > 0].groupby(["system", "repeat"], sort=False).sum()
    table = 1e6 * table[["front_end", "search"]].div(table["frames"], axis=0)
    counts = pd.DataFrame({name: count_operations(one) for name, one in recognizers.items()}).T
    return table.assign(total=table.sum(axis=1)).reset_index().join(counts, on="system")


def count_operations(recognizer: Recognizer) -> dict[str, float]:
    """Thousands of multiply-adds a frame in the search, and with the enhancer's added.

    Only the exact search of plain mixtures is counted. The spectral analysis, the same for all
    systems, is left out.
    """
    mixtures = recognizer.model.emission
    if isinstance(recognizer, BeamRecognizer) or not isinstance(mixtures, GaussianMixtures):
        return {"search_operations": np.nan, "total_operations": np.nan}
    graph = recognizer.graph
    gaussians = int(np.diff(mixtures.first)[graph.states].sum())
    mixing = recognizer.mixing_operations if isinstance(recognizer, CmhmmRecognizer) else gaussians
    arcs = 2 * len(graph.node_states) + len(graph.links)
    search = gaussians * 2 * mixtures.means.shape[1] + mixing + arcs
    steps = recognizer.model.front_end.steps if recognizer.model.front_end else ()
    enhancing = sum(step.operations for step in steps if isinstance(step, Enhancer))
    return {"search_operations": search / 1000, "total_operations": (search + enhancing) / 1000}


def _memory_of(recognizer: Recognizer) -> MixtureTransitions | PredictedMixtures | None:
    """A CMHMM's, whether it searches or scores lattices."""
    return getattr(getattr(recognizer, "cmhmm", recognizer), "memory", None)


def count_parameters(recognizer: Recognizer) -> dict[str, float]:
    """Thousands of trained numbers in the density, and in a CMHMM's memory and an enhancer."""
    model = recognizer.model
    count = sum(array.size for array in model.emission.parameters(_KINDS).values())
    if memory := _memory_of(recognizer):
        count += memory.parameter_count
    for step in model.front_end.steps if model.front_end else ():
        if isinstance(step, Enhancer):
            own = step.dynamics
            count += sum(map(np.size, (own.matrices, own.offsets, own.covariances, own.priors)))
    return {"parameters": count / 1000}


def measure_memory(recognizer: Recognizer, full_table: bool = False) -> dict[str, float]:
    """Kilobytes, at four bytes a number. The front end and learned filters are not counted.

    `added` is a CMHMM's own parameters, and `working` the tables that its search derives from them.
    `state_map` is the part of `added` that is P(s | q).
    With `full_table`, `added` is what a probability for every pair of Gaussians would take.
    """
    mixtures = gaussian_mixtures(recognizer.model.emission)
    parts = (mixtures.means, mixtures.variances, mixtures.weights, recognizer.model.stay)
    numbers = {"hmm": sum(map(np.size, parts)), "added": 0, "working": 0, "state_map": 0}
    if memory := _memory_of(recognizer):
        numbers["added"] = memory.parameter_count
        numbers["state_map"] = memory.regimes.size if isinstance(memory, PredictedMixtures) else 0
    if isinstance(recognizer, CmhmmRecognizer):
        arrays = [part for part in recognizer.tables if isinstance(part, np.ndarray)]
        numbers["working"] = sum(array.nbytes for array in arrays) // 4
    if full_table:
        numbers["added"] = len(mixtures.weights) ** 2
    numbers["with_state_map"] = numbers["hmm"] + numbers["state_map"]
    return {name: _KILOBYTES_A_NUMBER * count for name, count in numbers.items()}
