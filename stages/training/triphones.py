"""Tied-state triphone training, as in Kaldi's `train_deltas.sh`."""

from dataclasses import astuple, dataclass

from ..declarations import uses
from ..features.features import Features
from ..features.speed_perturb import count_speed_copies
from ..hmm.model import Model
from ..search.align import Alignment
from .aligned import Schedule, TrainResult, train_aligned
from .build_tree import monophone_tree, tie_states


@dataclass(frozen=True)
class ModelSize:
    """The numbers of tied states (the tree's leaves) and of Gaussians.

    One that is not given follows from the amount of training speech, times `factor`. Speech beyond
    `max_hours` does not count, which bounds the size of the model.
    """

    states: int | None = None
    gaussians: int | None = None
    factor: float = 1.0
    max_hours: float | None = None

    def __post_init__(self) -> None:
        if min(n for n in astuple(self) if n is not None) <= 0:
            raise ValueError(f"each part of a size must be positive, unlike in {self}")

    def resolve(self, features: Features, alignment: Alignment) -> tuple[int, int]:
        """Return the numbers of states and of Gaussians for this training set.

        Speed-perturbed copies bring new voices, but no new contexts.
        """
        copies = count_speed_copies(features)
        hours = self.factor * alignment.lengths.sum() / features.rate / 3600 / copies
        if self.max_hours:
            hours = min(hours, self.factor * self.max_hours)
        states, gaussians = 700 * min(hours, hours**0.65), 5000 * hours**0.8 * copies**0.2
        return self.states or max(round(states), 1), self.gaussians or max(round(gaussians), 1)


def init_triphones(
    model: Model, features: Features, alignment: Alignment, size: ModelSize | None
) -> tuple[Model, int]:
    """Return tied-state triphones of single Gaussians, and the number of Gaussians to mix up to."""
    size = size or ModelSize()
    states, gaussians = size.resolve(features, alignment)
    states = size.states or max(states, monophone_tree(model.topology).states)
    initial = tie_states(model, features, alignment, states)
    if size.states and size.gaussians and size.factor != 1:
        initial = initial.with_notes("size.factor is ignored beside both states and gaussians.")
    if size.gaussians and size.gaussians < initial.topology.states:
        initial = initial.with_notes("size.gaussians is exceeded: every state has a Gaussian.")
    return initial, gaussians


@uses("train_dev")
def train_triphones(
    model: Model,
    features: Features,
    alignment: Alignment,
    size: ModelSize | None = None,
    schedule: Schedule | None = None,
) -> TrainResult:
    """Build a tree, and train a GMM-HMM of cross-word triphones, as train_deltas.sh does.

    Of `model`, only the units are used.
    """
    initial, gaussians = init_triphones(model, features, alignment, size)
    return train_aligned(initial, features, alignment, gaussians, schedule)
