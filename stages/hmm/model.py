"""The hidden Markov model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..features.features import FrontEnd
from ..ignored import ignored_notes
from ..monitor import report_epoch
from ..reprs import ShortRepr
from ..validation import Rules, has_states, is_array, no_rules
from .emission import Scorer
from .topology import Topology

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Epoch:
    """What a trainer measured in one pass over the data."""

    trainer: str
    measures: dict[str, float]
    discriminative: bool = False
    """Whether the pass optimised a discriminative criterion, such as MCE or MMI."""

    validation_rules = no_rules


@dataclass(frozen=True)
class Model(ShortRepr):
    """An HMM acoustic model: topology, self-loop probabilities and emission model.

    `self_loop_prob` is (states,), and the rest of each state's probability goes to its exits. A
    trainer takes a model and returns one, with its own epochs and notes added. If asked, it also
    keeps the model of each of its epochs in `checkpoints`.
    """

    topology: Topology
    self_loop_prob: np.ndarray
    emission: Scorer
    front_end: FrontEnd | None = None
    epochs: tuple[Epoch, ...] = ()
    notes: tuple[str, ...] = ()
    checkpoints: tuple["Model", ...] = ()

    @cached_property
    def log_transitions(self) -> np.ndarray:
        """The (states, 2) log probabilities of each state's self-loop and exit."""
        probs = np.column_stack([self.self_loop_prob, 1 - self.self_loop_prob])
        with np.errstate(divide="ignore"):
            return np.log(probs.astype(np.float64))

    @property
    def history(self) -> "pd.DataFrame":
        """The training history: a row for each epoch of every trainer so far."""
        import pandas as pd

        rows = [
            {"trainer": epoch.trainer, "epoch": number, **epoch.measures}
            for number, epoch in enumerate(self.epochs, start=1)
        ]
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["trainer", "epoch"])

    @property
    def stripped(self) -> "Model":
        """A copy without the front end, history, notes and checkpoints, to send to a worker."""
        return replace(self, front_end=None, epochs=(), notes=(), checkpoints=())

    def after_epoch(
        self,
        trainer: str,
        measures: dict[str, float],
        *,
        discriminative: bool = False,
        **changes: Any,
    ) -> "Model":
        """Return a copy with these changes and one more epoch, which is reported to the monitor."""
        measures = {name: float(value) for name, value in measures.items()}
        report_epoch(len(self.epochs) + 1, measures)
        epochs = (*self.epochs, Epoch(trainer, measures, discriminative))
        return replace(self, epochs=epochs, checkpoints=(), **changes)

    def with_notes(self, *notes: str) -> "Model":
        """Return a copy with these notes added, each only once."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def noting_ignored(self, stage: Callable, reason: str, **settings: object) -> "Model":
        """Add a note if any of these settings of the stage is not at its default."""
        notes = ignored_notes(stage, reason, **settings)
        return self.with_notes(*notes) if notes else self

    def validation_rules(self) -> Rules:
        states, probs = self.topology.states, self.self_loop_prob
        yield is_array(probs, (states,)), "a self-loop for each state"
        yield ((probs >= 0) & (probs <= 1)).all(), "probabilities as its self-loops"
        yield has_states(self.emission, states), "a density for each state"
