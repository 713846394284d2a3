"""The CMHMM's scale factors, chosen on the dev split as in Windmann's experiments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from ...declarations import uses
from ...decoding.decode import score_split
from ...decoding.grids import GridPoint, search_grid
from ...decoding.recognizer import Recognizer
from ...features.features import Features
from ...graph.grammar import Grammar
from ...hmm.model import Model
from ...reprs import ShortRepr
from ...significance.counts import row_errors
from .model import MixtureWeightModel
from .search import CmhmmDecoder, make_cmhmm, search_all


@dataclass(frozen=True)
class TunedCmhmm(ShortRepr):
    """The best CMHMM, and in `trials` the dev errors of every setting, of which one is `chosen`.

    The column `score_gain` is how far the best path's score lies above the HMM's, by frame.
    """

    recognizer: Recognizer
    trials: pd.DataFrame
    notes: tuple[str, ...] = ()


@uses("train_dev")
def tune_cmhmm(
    model: Model,
    features: Features,
    grammar: Grammar,
    weight_model: MixtureWeightModel,
    acoustic_scales: Sequence[float] = (1, 0.3, 0.1),
    dependences: Sequence[float] | None = (0.03, 0.1, 0.3, 1),
    beam: float | None = None,
    penalty_steps: Sequence[float] = (),
    widen: bool = False,
) -> TunedCmhmm:
    """Make the CMHMM whose scales have the fewest dev errors, and tabulate all that were tried.

    Of equals the first wins. With `dependences=None` the acoustic scale serves for both, as in the
    paper. At the best scales, each of `penalty_steps` is then tried as a change to the insertion
    penalty. With `widen` each grid grows until its best lies inside it.
    """
    if not acoustic_scales or not (dependences is None or dependences):
        raise ValueError("acoustic_scales and dependences each need at least one value")
    utterances = [features[index] for index in features.indices("dev")]
    lengths = np.maximum([*map(len, utterances)], 1)

    def candidate(step: float, scale: float, dependence: float | None = None) -> Recognizer:
        changed = replace(grammar, insertion_penalty=grammar.insertion_penalty + step)
        return make_cmhmm(model, changed, weight_model, scale, dependence, beam)

    def capped(point: GridPoint) -> GridPoint:
        """Widening stops at a scale of 1, since the errors stay the same from there on."""
        return point if point[1] in acoustic_scales else (point[0], min(point[1], 1), *point[2:])

    def errors(points: list[GridPoint]) -> list[float]:
        new = [point for point in dict.fromkeys(map(capped, points)) if point not in trials]
        decoders = [cast(CmhmmDecoder, candidate(*point).decoder) for point in new]
        for point, results in zip(
            new, search_all(decoders, utterances) if new else (), strict=True
        ):
            words, scores = zip(*results, strict=True)
            trials[point] = score_split(features, words, "dev").assign(
                score_gain=(np.nan_to_num(scores, neginf=0) - hmm_scores) / lengths,
                acoustic_scale=point[1],
                dependence=point[-1],
                penalty_step=float(point[0]),
            )
        return [row_errors(trials[capped(point)]).sum() for point in points]

    def search(*axes: Sequence[float]) -> tuple[GridPoint, list[int]]:
        ordered = [sorted(axis) if widen else axis for axis in axes]
        return search_grid(ordered, errors, widen, (False, True, True), smooth=widen)

    trials: dict[GridPoint, pd.DataFrame] = {}
    paths = map(Recognizer(model, grammar).search, utterances)
    hmm_scores = np.array([path.score if path else 0.0 for path in paths])
    scales, edges = search([0], acoustic_scales, *([] if dependences is None else [dependences]))
    best, more_edges = search([0, *penalty_steps], *([value] for value in capped(scales)[1:]))
    tables = [table.assign(chosen=point == best) for point, table in trials.items()]
    note = f"On {features.corpus}, a setting of the CMHMM is best at the edge of its widened grid."
    notes = (note,) if widen and (edges or more_edges) else ()
    return TunedCmhmm(candidate(*best), pd.concat(tables, ignore_index=True), notes)
