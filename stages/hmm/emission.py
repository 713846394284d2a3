"""The protocols between an emission model and the searches and trainers."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self, TypeVar, cast, runtime_checkable

import numpy as np

Capability = TypeVar("Capability")
_CALL_FRAMES = 3000
"""The overhead of one call of a scorer, as a number of frames scored in one state."""


class Occupancy(NamedTuple):
    """Sparse state occupancies: frame `frames[i]` is in state `states[i]` with `weights[i]`.

    Posteriors, a best path and a signed difference of paths all take this form. The indices are
    int64 and the weights float64.
    """

    frames: np.ndarray
    states: np.ndarray
    weights: np.ndarray

    @classmethod
    def of_path(cls, states: np.ndarray, weight: float = 1.0) -> "Occupancy":
        """Make the occupancy of a path, from the state of each frame."""
        return cls(np.arange(len(states)), states, np.full(len(states), float(weight)))


@dataclass(frozen=True)
class UpdateOptions:
    """The floors and priors of a maximum-likelihood update."""

    min_frames: float = 2.0
    """A Gaussian with less occupancy keeps its mean and variance."""
    weight_floor: float = 1e-5
    """Keeps an empty mixture component alive, and its logarithm finite."""
    variance_prior: float = 0.0
    """Each variance is smoothed towards the average of all of them, as if by this many frames."""
    transitions: bool = True
    """Whether the self-loop probabilities are updated."""
    transition_prior: float = 0.0
    """This count is added to each state's self-loops and to its exits."""


@runtime_checkable
class Scorer(Protocol):
    """What a search needs of an emission model: a frozen dataclass that scores frames.

    It is given one whole utterance at a time, so a score may depend on neighbouring frames. One
    that scores each frame on its own can declare `framewise = True`. Callers may then cut and join
    utterances, which is faster.
    """

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        """Return (frames, states) float32 log-likelihoods, in the features' own units.

        `states` selects the columns, and is sorted and distinct. None means all states.
        """


@runtime_checkable
class Trainable(Scorer, Protocol):
    """An emission model that Baum-Welch and Viterbi training can reestimate."""

    def new_statistics(self) -> Any:
        """Return empty statistics."""

    def accumulate(self, statistics: Any, frames: np.ndarray, occupancy: Occupancy) -> None:
        """Add the occupied frames to `statistics`, in place."""

    def reestimated(self, statistics: Any, options: UpdateOptions) -> Self:
        """Return the maximum-likelihood model for these statistics."""


@runtime_checkable
class Differentiable(Scorer, Protocol):
    """An emission model that gradient descent can train, as MCE does."""

    def parameters(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        """Return the unconstrained parameters of these kinds, by name.

        Those of a nested emission model are named `part.kind`.
        """

    def with_parameters(self, parameters: Mapping[str, np.ndarray]) -> Self:
        """Return a copy with some parameters replaced."""

    def gradients(
        self, frames: np.ndarray, occupancy: Occupancy, kinds: Collection[str]
    ) -> dict[str, np.ndarray]:
        """Return the gradient of the occupancy-weighted log-likelihood, named as `parameters`."""

    def step_scales(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        """Return factors that make a step independent of the features' units; 1 if absent."""


class Descent(Scorer, Protocol):
    """A mutable working copy of a framewise `Differentiable` model, for an epoch of GPD.

    It takes the same steps as the model's own methods, but updates only the occupied states. A
    model offers one by a method `descent(kinds)`, which may return None.
    """

    def step(self, frames: np.ndarray, occupancy: Occupancy, rates: Mapping[str, float]) -> None:
        """Move each kind of parameter against its scaled gradient, in place."""

    @property
    def emission(self) -> Differentiable:
        """The model after the steps so far. Later steps do not change it."""


class Emission(Trainable, Differentiable, Protocol):
    """An emission model that every trainer accepts."""


@runtime_checkable
class MultiStream(Scorer, Protocol):
    """An emission model made of others, of which stream i reads the columns range(*columns[i])."""

    @property
    def streams(self) -> tuple[Emission, ...]:
        """The emission model of each stream."""

    @property
    def columns(self) -> tuple[tuple[int, int], ...]:
        """The (start, stop) feature columns of each stream."""

    def with_streams(self, streams: Iterable[Emission]) -> Self:
        """Return a copy with these emission models as its streams."""


def is_framewise(scorer: Scorer) -> bool:
    """Whether the scorer declares that it scores each frame on its own."""
    return getattr(scorer, "framewise", False)


def require(emission: Scorer, capability: Callable[..., Capability], purpose: str) -> Capability:
    """Return the emission model as the protocol `capability`, or raise if it lacks a method."""
    wanted = (name for name in dir(capability) if name[0] != "_")
    if lacking := [name for name in wanted if not hasattr(emission, name)]:
        raise ValueError(
            f"{purpose} needs an emission model with {', '.join(lacking)}, "
            f"which {type(emission).__name__} lacks"
        )
    return cast(Capability, emission)


def checked_frames(frames: np.ndarray, dimensions: int) -> np.ndarray:
    """Check that the frames have a model's dimensions, and return them as contiguous float32."""
    if frames.shape[1] != dimensions:
        raise ValueError(f"the features have {frames.shape[1]} dimensions, the model {dimensions}")
    return np.ascontiguousarray(frames, np.float32)


def occupied_log_likelihoods(
    emission: Scorer, frames: np.ndarray, occupancy: Occupancy
) -> np.ndarray:
    """Return the log-likelihood of each entry of `occupancy`."""
    present = np.bincount(occupancy.states) > 0
    is_sparse = present.sum() * (len(frames) - _CALL_FRAMES) > len(occupancy.states)
    if is_sparse and is_framewise(emission):
        scores = np.empty(len(occupancy.states), np.float32)
        for state, entries in group_by_state(occupancy.states):
            selected = frames[occupancy.frames[entries]]
            scores[entries] = emission.log_likelihoods(selected, np.array([state]))[:, 0]
        return scores
    columns = np.cumsum(present)[occupancy.states] - 1
    return emission.log_likelihoods(frames, np.flatnonzero(present))[occupancy.frames, columns]


def group_by_state(states: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each state that occurs, with its positions in `states`."""
    counts = np.bincount(states)
    order, ends = np.argsort(states, kind="stable"), np.cumsum(counts)
    for state in np.flatnonzero(counts).tolist():
        yield state, order[ends[state] - counts[state] : ends[state]]
