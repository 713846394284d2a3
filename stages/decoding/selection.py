"""Selects among finished systems by their dev errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..declarations import uses
from ..features.features import Features
from ..graph.grammar import GrammarWeights
from ..hmm.model import Model
from ..reprs import ShortRepr
from ..significance.counts import best_label
from .decode import decode
from .recognizer import Recognizer


@dataclass(frozen=True)
class Selection(ShortRepr):
    """The selected system's test errors and recogniser. The note names it."""

    errors: pd.DataFrame
    recognizer: Model | Recognizer
    notes: tuple[str, ...]


@uses("train_dev")
def select_on_dev(
    candidates: Mapping[Any, Model | Recognizer],
    dev: Mapping[Any, pd.DataFrame] | None = None,
    features: Features | None = None,
    grammar: GrammarWeights | None = None,
    among: Sequence[str] = (),
    role: str | None = None,
    test: Mapping[Any, pd.DataFrame] | None = None,
) -> Model | Recognizer | Selection:
    """Select the model or recogniser with the fewest dev errors; of equals, the first.

    `dev` has their errors under the same labels. Without it, the dev split of `features` is decoded
    with each, and models then need a `grammar`. `among` narrows the choice to some labels. With a
    `role`, such as `best`, a note tells the report which candidate has it. Given their `test`
    errors, which are only handed on, the result is a `Selection` of the candidate and its table.
    """
    if unknown := [label for label in among if label not in candidates]:
        labels = ", ".join(map(str, candidates))
        raise ValueError(f"there is no system '{unknown[0]}' among {labels}")
    if dev is None and features is not None:
        dev = {
            key: decode(candidates[key], features, grammar, "dev") for key in among or candidates
        }
    elif dev is None or features is not None or grammar is not None:
        raise ValueError("give either the candidates' dev errors, or features to decode")
    label, count = best_label(dev, among or dev), len(among or dev)
    note = f"Of {count} systems, {label} has the fewest dev errors and is reported as {role}."
    notes = (note,) if role and (count > 1 or test is not None) else ()
    if test is not None:
        return Selection(test[label].assign(chosen=label), candidates[label], notes)
    return candidates[label].with_notes(*notes) if notes else candidates[label]


def select_checkpoint(model: Model, epochs: int) -> Model:
    """Select the model after so many epochs of its last trainer, which kept its checkpoints."""
    if not 1 <= epochs <= len(model.checkpoints):
        raise ValueError(
            f"the model has {len(model.checkpoints)} checkpoints, so none after {epochs} epochs: "
            "train it for as many, with keep_checkpoints=true"
        )
    return model.checkpoints[epochs - 1]


def select_setting(values: Mapping[Any, Any], dev: Mapping[Any, pd.DataFrame]) -> Any:
    """Select the value whose trial has the fewest `dev` errors, in order to train with it again."""
    return values[best_label(dev, values)]
