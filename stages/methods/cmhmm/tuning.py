"""The continuous mixture HMM's scale factors, chosen on the dev split."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...decoding.decode import score_split, words_of
from ...decoding.grids import Cell, best_cell
from ...decoding.recognizer import Recognizer
from ...features.features import Features
from ...graph.grammar import Grammar
from ...hmm.model import Model
from ...search.trellis import Hypothesis
from ...significance.counts import row_errors
from .model import MixtureMemory
from .search import CmhmmRecognizer, make_cmhmm


@dataclass(frozen=True)
class TunedCmhmm:
    """`trials` holds the dev errors of every setting, and marks the one that is `chosen`.

    Its `score_gain` is how far the best path's score lies above the HMM's, by frame.
    """

    recognizer: CmhmmRecognizer
    trials: pd.DataFrame
    notes: tuple[str, ...] = ()


def _scores(paths: Iterable[Hypothesis | None]) -> np.ndarray:
    return np.array([path.score if path else 0.0 for path in paths])


def tune_cmhmm(
    model: Model,
    features: Features,
    grammar: Grammar,
    memory: MixtureMemory,
    acoustic_scales: Sequence[float] = (1, 0.3, 0.1),
    dependences: Sequence[float] | None = (0.03, 0.1, 0.3, 1),
    beam: float | None = None,
    penalty_steps: Sequence[float] = (),
    widen: bool = False,
) -> TunedCmhmm:
    """The setting with the fewest dev errors; of equals, the first.

    With `dependences=None` the acoustic scale serves for both, as in the paper. At the best
    scales, each of `penalty_steps` is then tried as a change to the word penalty. With `widen` each
    grid grows until its best lies inside it.
    """
    if not acoustic_scales or not (dependences is None or dependences):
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

    def candidate(step: float, scale: float, dependence: float | None = None) -> CmhmmRecognizer:
        changed = replace(grammar, penalty=grammar.penalty + step)
        return make_cmhmm(model, changed, memory, scale, dependence, beam)

    def within_range(cell: Cell) -> Cell:
        """Widening stops at a scale of 1, since the errors stay the same from there on."""
        return cell if cell[1] in acoustic_scales else (cell[0], min(cell[1], 1), *cell[2:])

    tables: dict[Cell, pd.DataFrame] = {}

    def measure(cells: list[Cell]) -> list[float]:
        for cell in map(within_range, cells):
            if cell not in tables:
                tables[cell] = trial(candidate(*cell))
        return [row_errors(tables[within_range(cell)]).sum() for cell in cells]

    axes = [[0], acoustic_scales, *([] if dependences is None else [dependences])]
    order = sorted if widen else list
    by_factor = (False, True, True)
    leader, ends = best_cell([order(a) for a in axes], measure, widen, by_factor, smooth=widen)
    axes = [[0, *penalty_steps], *([value] for value in within_range(leader)[1:])]
    best, more = best_cell([order(a) for a in axes], measure, widen, by_factor, smooth=widen)
    trials = [table.assign(chosen=cell == best) for cell, table in tables.items()]
    note = f"On {features.corpus}, a setting of the CMHMM is best at the edge of its widened grid."
    notes = (note,) if widen and (ends or more) else ()
    return TunedCmhmm(candidate(*best), pd.concat(trials, ignore_index=True), notes)
