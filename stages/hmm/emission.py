"""The interface between an emission density and the search and trainers."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self, TypeVar, cast, runtime_checkable

import numpy as np

Capability = TypeVar("Capability")
_CALL_FRAMES = 3000
"""A call of a density costs about as much as scoring so many frames in one state."""


class Occupancy(NamedTuple):
    """Entry i gives frame `frames[i]` to state `states[i]` with `weights[i]`.

    Posteriors, a best path and a signed difference of paths all take this form. The indices are
    int64 and the weights float64.
    """

    frames: np.ndarray
    states: np.ndarray
    weights: np.ndarray

    @classmethod
    def of_path(cls, states: np.ndarray, weight: float = 1.0) -> "Occupancy":
        return cls(np.arange(len(states)), states, np.full(len(states), float(weight)))


@dataclass(frozen=True)
class UpdateOptions:
    """Limits of a maximum-likelihood update."""

    min_frames: float = 2.0
    """A Gaussian with less occupancy has no variance to speak of, and stays as it is."""
    weight_floor: float = 1e-5
    """Keeps an empty mixture component alive, and its logarithm finite."""
    variance_prior: float = 0.0
    """Each variance is drawn to the average of all of them, as if by this many frames."""
    transitions: bool = True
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
        """(frames, states) float32 in the features' own units; `states` is sorted and distinct."""


@runtime_checkable
class Trainable(Scorer, Protocol):
    """An emission model that Baum-Welch and Viterbi training can reestimate."""

    def new_statistics(self) -> Any:
        """An empty accumulator."""

    def accumulate(self, statistics: Any, frames: np.ndarray, occupancy: Occupancy) -> None:
        """Add to the accumulator in place."""

    def reestimated(self, statistics: Any, options: UpdateOptions) -> Self:
        """The maximum-likelihood update."""


@runtime_checkable
class Differentiable(Scorer, Protocol):
    """An emission model that gradient descent can train, as MCE does."""

    def parameters(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        """Unconstrained parameters of these kinds. A nested density's are named `part.kind`."""

    def with_parameters(self, parameters: Mapping[str, np.ndarray]) -> Self:
        """A copy with some parameters replaced."""

    def gradients(
        self, frames: np.ndarray, occupancy: Occupancy, kinds: Collection[str]
    ) -> dict[str, np.ndarray]:
        """Gradient of the occupancy-weighted sum of log-likelihoods, named as `parameters`."""

    def step_scales(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        """Factors that make a gradient step independent of the features' units; 1 if absent."""


class Emission(Trainable, Differentiable, Protocol):
    """An emission model that every trainer accepts."""


@runtime_checkable
class MultiStream(Scorer, Protocol):
    """An emission model made of others, of which stream i reads the columns range(*columns[i])."""

    @property
    def streams(self) -> tuple[Emission, ...]: ...

    @property
    def columns(self) -> tuple[tuple[int, int], ...]: ...

    def with_streams(self, streams: Iterable[Emission]) -> Self:
        """A copy with these emission models as its streams."""


def is_framewise(scorer: Scorer) -> bool:
    """Whether the scorer declares that it scores each frame on its own."""
    return getattr(scorer, "framewise", False)


def require(emission: Scorer, capability: Callable[..., Capability], purpose: str) -> Capability:
    """The emission model, if it has the methods of the protocol `capability`."""
    wanted = (name for name in dir(capability) if name[0] != "_")
    if lacking := [name for name in wanted if not hasattr(emission, name)]:
        raise ValueError(
            f"{purpose} needs an emission model with {', '.join(lacking)}, "
            f"which {type(emission).__name__} lacks"
        )
    return cast(Capability, emission)


def occupied_log_likelihoods(
    emission: Scorer, frames: np.ndarray, occupancy: Occupancy
) -> np.ndarray:
    """The log-likelihood of each entry of `occupancy`."""
    present = np.bincount(occupancy.states) > 0
    if is_framewise(emission) and present.sum() * (len(frames) - _CALL_FRAMES) > len(
        occupancy.states
    ):
        scores = np.empty(len(occupancy.states), np.float32)
        for state, places in group_by_state(occupancy.states):
            own = frames[occupancy.frames[places]]
            scores[places] = emission.log_likelihoods(own, np.array([state]))[:, 0]
        return scores
    columns = np.cumsum(present)[occupancy.states] - 1
    return emission.log_likelihoods(frames, np.flatnonzero(present))[occupancy.frames, columns]


def group_by_state(states: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each state that occurs, with the places where it does."""
    counts = np.bincount(states)
    order, ends = np.argsort(states, kind="stable"), np.cumsum(counts)
    for state in np.flatnonzero(counts).tolist():
        yield state, order[ends[state] - counts[state] : ends[state]]
