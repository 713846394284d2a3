"""The continuous mixture HMM's scale factors, chosen on the dev split."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ..features.features import Features
from ..hmm.mixture_memory import MixtureMemory
from ..hmm.model import Model
from .cmhmm import CmhmmRecognizer, make_cmhmm
from .decode import decode_with
from .grammar import Grammar


@dataclass(frozen=True)
class TunedCmhmm:
    """`trials` holds the dev errors of every setting, and marks the one that is `chosen`."""

    recognizer: CmhmmRecognizer
    trials: pd.DataFrame


def tune_cmhmm(
    model: Model,
    features: Features,
    grammar: Grammar,
    memory: MixtureMemory,
    acoustic_scales: Sequence[float] = (1, 0.3, 0.1),
    dependences: Sequence[float] | None = (0.03, 0.1, 0.3, 1),
    beam: float | None = None,
) -> TunedCmhmm:
    """The setting with the fewest dev errors; of equals, the first.

    With `dependences=None` the acoustic scale serves for both, as in the paper.
    """
    candidates = [
        make_cmhmm(model, grammar, memory, scale, dependence, beam)
        for scale in acoustic_scales
        for dependence in ([scale] if dependences is None else dependences)
    ]
    if not candidates:
        raise ValueError("acoustic_scales and dependences each need at least one value")
    tables = [decode_with(candidate, features, "dev") for candidate in candidates]
    errors = [table[["substitutions", "deletions", "insertions"]].sum().sum() for table in tables]
    best = candidates[errors.index(min(errors))]
    trials = [
        table.assign(acoustic_scale=c.acoustic_scale, dependence=c.dependence, chosen=c is best)
        for c, table in zip(candidates, tables, strict=True)
    ]
    return TunedCmhmm(best, pd.concat(trials, ignore_index=True))
