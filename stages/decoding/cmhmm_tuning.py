"""The continuous mixture HMM's scale factors, chosen on the dev split."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..features.features import Features
from ..hmm.mixture_memory import MixtureMemory
from ..hmm.model import Model
from ..hmm.trellis import Hypothesis
from ..language.grammar import Grammar
from ..significance.counts import row_errors
from .cmhmm import CmhmmRecognizer, make_cmhmm
from .decode import score_split, words_of
from .recognizer import Recognizer


@dataclass(frozen=True)
class TunedCmhmm:
    """`trials` holds the dev errors of every setting, and marks the one that is `chosen`.

    Its `score_gain` is how far the best path's score lies above the HMM's, by frame.
    """

    recognizer: CmhmmRecognizer
    trials: pd.DataFrame


def _scores(paths: Iterable[Hypothesis | None]) -> np.ndarray:
    return np.array([path.score if path else 0.0 for path in paths])


def _fewest_errors(tables: Sequence[pd.DataFrame]) -> int:
    return int(np.argmin([row_errors(table).sum() for table in tables]))


def tune_cmhmm(
    model: Model,
    features: Features,
    grammar: Grammar,
    memory: MixtureMemory,
    acoustic_scales: Sequence[float] = (1, 0.3, 0.1),
    dependences: Sequence[float] | None = (0.03, 0.1, 0.3, 1),
    beam: float | None = None,
    penalty_steps: Sequence[float] = (),
) -> TunedCmhmm:
    """The setting with the fewest dev errors; of equals, the first.

    With `dependences=None` the acoustic scale serves for both, as in the paper. At the best
    scales, each of `penalty_steps` is then tried as a change to the word penalty.
    """
    candidates = [
        make_cmhmm(model, grammar, memory, scale, dependence, beam)
        for scale in acoustic_scales
        for dependence in ([scale] if dependences is None else dependences)
    ]
    if not candidates:
        raise ValueError("acoustic_scales and dependences each need at least one value")
    utterances = [features[index] for index in features.indices("dev")]
    plain = _scores(map(Recognizer(model, grammar).search, utterances))
    lengths = np.array([max(len(frames), 1) for frames in utterances])

    def trial(candidate: CmhmmRecognizer) -> pd.DataFrame:
        paths = [candidate.search(frames) for frames in utterances]
        return score_split(features, [words_of(path) for path in paths], "dev").assign(
            score_gain=(_scores(paths) - plain) / lengths,
            acoustic_scale=candidate.acoustic_scale,
            dependence=candidate.dependence,
            penalty_step=float(candidate.grammar.penalty - grammar.penalty),
        )

    tables = [trial(candidate) for candidate in candidates]
    leader = candidates[_fewest_errors(tables)]
    for step in penalty_steps:
        candidates.append(replace(leader, grammar=replace(grammar, penalty=grammar.penalty + step)))
        tables.append(trial(candidates[-1]))
    best = _fewest_errors(tables)
    trials = [table.assign(chosen=place == best) for place, table in enumerate(tables)]
    return TunedCmhmm(candidates[best], pd.concat(trials, ignore_index=True))
