"""Phonetically tied mixtures: the states of a phoneme share one codebook of Gaussians."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...hmm.emission import Occupancy, UpdateOptions
from ...hmm.model import Model
from ...reprs import ShortRepr
from ...validation import Rules, is_array
from . import kernels
from .nearest import GaussianPool, add_residuals
from .scoring import CodebookTables, read_only
from .window_kernels import RANKED


class CodebookStatistics(NamedTuple):
    """Counts, shaped as the weights, and sums of residuals about the means and of their squares."""

    counts: np.ndarray
    residuals: np.ndarray
    squares: np.ndarray


@dataclass(frozen=True)
class TiedCodebooks(ShortRepr):
    """Tied mixtures, where state s weights the Gaussians of codebook `codebooks[s]`.

    This is Kurimo, eq. 2 and section 2.2. `means` is (codebooks, size, dimensions) float32,
    `variances` is (codebooks, dimensions), and `weights` is (states, size). Its parameters are
    these three, the last two as logarithms.

    Only the `nearest` Gaussians of a codebook count towards a likelihood (section 4.5); None means
    all. With `shared_covariance` the codebooks share their variances.

    `quantized` rounds frames and means to 16 bits while the codebooks' variances are equal. That
    halves the arithmetic, and errs by about 1e-5 of the squared spread of the means.

    A `selection_beam` saves time on frames that change slowly, as context vectors do. All codebooks
    are scored on about every fourth frame. Between two such frames, only those are scored that came
    within the beam of the best on either, and the others get the mean of their two scores. Where
    that leaves a frame a whole beam below the best of both, all codebooks are scored.
    """

    means: np.ndarray
    variances: np.ndarray
    weights: np.ndarray
    codebooks: np.ndarray
    variance_floor: np.ndarray
    weight_floor: float = 1e-4
    nearest: int | None = None
    shared_covariance: bool = field(default=False, kw_only=True)
    quantized: bool = field(default=False, kw_only=True)
    selection_beam: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.nearest is not None and self.nearest < 1:
            raise ValueError(f"nearest must be at least 1, or null for all, not {self.nearest}")
        if not 0 < self.weight_floor < 1:
            raise ValueError(f"weight_floor must lie between 0 and 1, not {self.weight_floor}")
        if self.selection_beam is not None and not self.selection_beam > 0:
            raise ValueError(f"selection_beam must be positive or null, not {self.selection_beam}")

    @property
    def size(self) -> int:
        """The number of Gaussians in a codebook."""
        return int(self.means.shape[1])

    @property
    def _kept(self) -> int:
        return min(self.nearest or self.size, self.size)

    @cached_property
    def _tables(self) -> CodebookTables:
        return self._new_tables()

    def _new_tables(self) -> CodebookTables:
        parameters = self.means, self.variances, self.weights, self.codebooks
        return CodebookTables(*parameters, self.quantized)

    @cached_property
    def _precisions(self) -> np.ndarray:
        return (1 / self.variances).astype(np.float32)

    @cached_property
    def pool(self) -> GaussianPool:
        """The Gaussians of all codebooks, for finding the nearest."""
        rows = np.repeat(np.arange(len(self.means)), self.size)
        return GaussianPool(
            means=self.means.reshape(len(rows), -1),
            precisions=self._precisions,
            precision_rows=rows,
            offsets=np.zeros(len(rows), np.float32),
            first=self.codebooks * self.size,
            sizes=np.full(len(self.codebooks), self.size),
            weights=self.weights.ravel(),
        )

    def search(self, frames: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """Find the K nearest Gaussians of each of the `used` codebooks.

        It returns their indices and distances, each (used, K, frames), and the number of
        distances that it computed.
        """
        center = self.means[:, 0].mean(axis=0)
        centered, means = (frames - center).T, self.means[used] - center
        factors, common = means * self._precisions[used, None], self._precisions[used] @ centered**2
        squares = (means * factors).sum(axis=2, keepdims=True)
        distances = 0.5 * (squares + common[:, None]) - factors @ centered
        chosen = np.argsort(distances, axis=1)[:, : self._kept].astype(np.int32)
        return chosen, np.take_along_axis(distances, chosen, axis=1), distances.size

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        return self._tables.score(frames, states, self._kept, self.selection_beam)[0]

    def new_statistics(self) -> CodebookStatistics:
        shapes = (self.weights.shape, self.means.shape, self.variances.shape)
        return CodebookStatistics(*map(np.zeros, shapes))

    def accumulate(
        self, statistics: CodebookStatistics, frames: np.ndarray, occupancy: Occupancy
    ) -> None:
        """Assign each frame wholly to its nearest Gaussian, as in k-means (section 2.3)."""
        _, states, weights = occupancy
        frames = frames.take(occupancy.frames, axis=0).astype(np.float32, copy=False)
        nearest = self._tables.nearest(frames, states)[0].ravel()
        inputs = frames, self.means, self.codebooks, states, nearest, weights
        kernels.add_statistics(*statistics, *map(read_only, inputs))

    def reestimated(self, statistics: CodebookStatistics, options: UpdateOptions) -> Self:
        counts = np.zeros(self.means.shape[:2])
        np.add.at(counts, self.codebooks, statistics.counts)
        shifts = statistics.residuals / np.maximum(counts, 1e-10)[..., None]
        scatter = statistics.squares - (shifts * statistics.residuals).sum(axis=1)
        frames = counts.sum(axis=1, keepdims=True)
        # Each mean in use takes up a degree of freedom, which matters for a rare phoneme.
        freedom = np.maximum(frames - np.minimum(counts, 1).sum(axis=1, keepdims=True), 0)
        pooled = scatter.sum(axis=0) / max(freedom.sum(), 1)
        prior = options.variance_prior
        variances = (scatter + prior * pooled) / np.maximum(freedom + prior, 1e-10)
        if self.shared_covariance:
            variances, freedom = np.broadcast_to(pooled, scatter.shape), freedom.sum()
        variances = np.maximum(variances, self.variance_floor)
        occupied = statistics.counts.sum(axis=1, keepdims=True) > 0
        return replace(
            self,
            means=(self.means + shifts).astype(np.float32),
            variances=np.where(freedom >= options.min_frames, variances, self.variances),
            weights=self._floored(np.where(occupied, statistics.counts, self.weights)),
        )

    def _floored(self, weights: np.ndarray) -> np.ndarray:
        """Normalise and floor the weights, so that no state's K nearest all have weight 0."""
        weights = np.maximum(weights / weights.sum(axis=1, keepdims=True), self.weight_floor)
        return weights / weights.sum(axis=1, keepdims=True)

    def parameters(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        result = {"means": self.means} if "means" in kinds else {}
        logs = {k: np.log(getattr(self, k)) for k in ("variances", "weights") if k in kinds}
        return result | logs

    def with_parameters(self, parameters: Mapping[str, np.ndarray]) -> Self:
        changes = {"means": parameters.get("means", self.means).astype(np.float32, copy=False)}
        if "variances" in parameters:
            changes["variances"] = np.maximum(np.exp(parameters["variances"]), self.variance_floor)
        if "weights" in parameters:
            logs = parameters["weights"]
            changes["weights"] = self._floored(np.exp(logs - logs.max(axis=1, keepdims=True)))
        return replace(self, **changes)  # type: ignore[arg-type]

    def gradients(
        self, frames: np.ndarray, occupancy: Occupancy, kinds: Collection[str]
    ) -> dict[str, np.ndarray]:
        frames, states = frames[occupancy.frames], occupancy.states
        distances = self.pool.distances(frames, states)
        chosen = np.argsort(distances, axis=1)[:, : self._kept]
        distances = np.take_along_axis(distances, chosen, axis=1)
        posteriors = self.weights[states[:, None], chosen] * np.exp(distances[:, :1] - distances)
        posteriors *= (occupancy.weights / posteriors.sum(axis=1))[:, None]
        gaussians, result = self.pool.first[states, None] + chosen, {}
        if "means" in kinds:
            sums = self.pool.residual_sums(frames, gaussians, posteriors).reshape(self.means.shape)
            result["means"] = np.multiply(sums, self._precisions[:, None], out=sums)
        if "variances" in kinds:
            books = self.codebooks[states]
            precisions = self._precisions[books, None]
            squares = (frames[:, None] - self.pool.means[gaussians]) ** 2
            excess = np.einsum("tk,tkd->td", posteriors, squares * precisions - 1)
            result["variances"] = np.zeros(self.variances.shape)
            np.add.at(result["variances"], books, 0.5 * excess)
            if self.shared_covariance:  # equal steps keep them equal
                result["variances"][:] = result["variances"].mean(axis=0)
        if "weights" in kinds:
            counts = np.zeros(self.weights.shape)
            np.add.at(counts, (states[:, None], chosen), posteriors)
            result["weights"] = counts - self.weights * counts.sum(axis=1, keepdims=True)
        return result

    def step_scales(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        return {"means": self.variances[:, None].astype(np.float32)} if "means" in kinds else {}

    def descent(self, kinds: Collection[str]) -> "CodebookDescent | None":
        """Return a working copy for GPD, if it can train these kinds of parameter."""
        is_supported = "variances" not in kinds and self._kept <= RANKED
        return CodebookDescent(self) if is_supported else None

    def validation_rules(self) -> Rules:
        yield is_array(self.means, (None, None, None)), "codebooks of finite means"
        count, size, dimensions = self.means.shape
        yield is_array(self.variances, (count, dimensions)), "variances for each codebook"
        yield is_array(self.weights, (None, size)), "a weight for each Gaussian"
        yield self.variances.min() > 0 and self.weights.min() >= 0, "positive variances and weights"
        numbers = self.codebooks
        yield is_array(numbers, self.weights.shape[:1], integer=True), "a codebook for each state"
        yield numbers.min() >= 0 and numbers.max() < count, "every codebook that it uses"

    @property
    def state_count(self) -> int:
        """The number of states."""
        return len(self.weights)

    framewise = True


class CodebookDescent:
    """A working copy of tied codebooks for online training, which updates only the means that move.

    It is a `Descent` for GPD, and also takes the steps of LVQ2.
    """

    framewise = True

    def __init__(self, start: TiedCodebooks) -> None:
        self._start, self._weights = start, start.weights
        self._tables = start._new_tables()
        self._shifts = np.zeros_like(self._tables.means)

    @property
    def emission(self) -> TiedCodebooks:
        """The model after the steps so far."""
        means = self._tables.means.reshape(self._start.means.shape).copy()
        return replace(self._start, means=means, weights=self._weights)

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        return self._tables.score(frames, states, self._start._kept, self._start.selection_beam)[0]

    def step(self, frames: np.ndarray, occupancy: Occupancy, rates: Mapping[str, float]) -> None:
        """Move the means and the log weights against their scaled gradients."""
        frames, states, weights = frames.take(occupancy.frames, 0), occupancy.states, self._weights
        chosen, distances = self._tables.nearest(frames, states, self._start._kept)
        slots = chosen + weights.shape[1] * states[:, None]
        posteriors = weights.take(slots) * np.exp(distances[:, :1] - distances)
        posteriors *= (occupancy.weights / np.einsum("tk->t", posteriors))[:, None]
        if "means" in rates:
            self._move(frames, states, chosen, -rates["means"] * posteriors)
        if "weights" in rates:
            steps = -rates["weights"] * posteriors.ravel()
            counts = np.bincount(slots.ravel(), steps, weights.size).reshape(weights.shape)
            logs = counts - weights * counts.sum(axis=1, keepdims=True)
            logs -= logs.max(axis=1, keepdims=True)
            self._weights = self._start._floored(weights * np.exp(logs))
            self._tables.set_weights(self._weights)

    def attract(self, frames: np.ndarray, states: np.ndarray, gains: np.ndarray) -> None:
        """Move the nearest mean of each frame's state towards it, by that fraction of the way."""
        self._move(frames, states, self._tables.nearest(frames, states)[0], gains[:, None])

    def _move(
        self, frames: np.ndarray, states: np.ndarray, chosen: np.ndarray, gains: np.ndarray
    ) -> None:
        tables, is_moved = self._tables, np.zeros(len(self._tables.means), bool)
        gaussians = chosen + tables.size * tables.codebooks[states, None]
        add_residuals(self._shifts, frames, self._tables.means, gains, gaussians)
        is_moved[gaussians] = True
        tables.shift_means(self._shifts, is_moved.nonzero()[0])


def tied_codebooks(model: Model) -> TiedCodebooks:
    """Return the model's tied codebooks, or raise an error if it has none."""
    if not isinstance(model.emission, TiedCodebooks):
        raise ValueError(f"a {type(model.emission).__name__} emission model has no tied codebooks")
    return model.emission
