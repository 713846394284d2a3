"""Dynamic-feature filters by constrained maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...corpora.faults import some
from ...features.deltas import Deltas
from ...features.features import Features
from ...hmm.emission import Emission, Occupancy, UpdateOptions
from ...hmm.gmm import GaussianMixtures
from ...hmm.model import Model
from ...monitor import counted
from ...search.align import Alignment
from ...training.e_step import course_of
from ...training.em import Method, one_pass
from ..streams.model import WeightedStreams
from .constraints import anchored, fixed_norm
from .kernels import add_outer_products
from .model import FilteredMixtures, cosine_basis
from .windows import WindowedFeatures, Windows

FilterShape = Literal["scalar", "vector", "matrix"]
FilterConstraint = Literal["norm", "anchored"]

_SOLVERS = {"norm": fixed_norm, "anchored": anchored}
_TINY = 1e-12
"""Added to the windows' variances, so that a constant feature leaves them invertible."""


def windows_of(features: Features) -> Windows:
    if not isinstance(features, WindowedFeatures):
        raise ValueError("learned filters need the features that stack_windows makes")
    return features.windows


def _delta_filters(windows: Windows, width: int, shape: FilterShape) -> np.ndarray:
    """One state's (rows, inputs) filters that give the ordinary delta."""
    rows = {"scalar": np.ones((1, 1)), "vector": np.ones((width, 1)), "matrix": np.eye(width)}
    if shape not in rows:
        raise ValueError(f"shape must be scalar, vector or matrix, not '{shape}'")
    return np.kron(rows[shape], windows.delta_taps)


def add_filters(model: Model, features: Features, shape: FilterShape = "vector") -> Model:
    """A model trained on statics and ordinary deltas, made to read `stack_windows` features.

    It scores as before. Of weighted streams, each one with dynamic features gets its own filters.
    """
    windows, width = windows_of(features), features.streams[0]
    last = model.front_end.steps[-1] if model.front_end else None
    if isinstance(last, Deltas) and last.reach != windows.delta_window:
        raise ValueError(f"the model's deltas have reach {last.reach}, not {windows.delta_window}")
    taps, delta = len(windows.lags), _delta_filters(windows, width, shape)
    power, basis = np.zeros((windows.orders * width, taps)), cosine_basis(taps)
    training = [features[index] for index in features.indices("train")]
    for frames in training:
        power += ((frames[:, width:].reshape(-1, *power.shape) @ basis) ** 2).sum(axis=0)
    power = power.reshape(-1, width, taps) / sum(map(len, training))
    power = np.where(power > _TINY, power, 1.0)

    def wrapped(mixtures: Emission, start: int, stop: int | None) -> Emission:
        if not isinstance(mixtures, GaussianMixtures):
            raise ValueError(f"a {type(mixtures).__name__} density cannot be given filters")
        stop = stop or mixtures.means.shape[1]
        if start % width or stop % width or stop > width * (windows.orders + 1):
            raise mismatch
        own = power[max(start // width - 1, 0) : stop // width - 1]
        filters = np.tile(delta, (model.topology.states, len(own), 1, 1))
        return (
            FilteredMixtures(mixtures, filters, 0 if start else width, own)
            if len(own)
            else mixtures
        )

    mismatch = ValueError(
        f"the model must be of {width} statics and {windows.orders} orders of deltas, in streams "
        "that each hold whole orders"
    )
    emission = model.emission
    if isinstance(emission, WeightedStreams):
        spans = emission.columns
        emission = replace(
            emission,
            streams=tuple(wrapped(s, *c) for s, c in zip(emission.streams, spans, strict=True)),
            columns=tuple((_stacked(a, width, taps), _stacked(b, width, taps)) for a, b in spans),
        )
    else:
        emission = wrapped(emission, 0, None)
    if sum(part.power.size for part, _ in filtered_parts(emission)) != power.size:
        raise mismatch
    front_end = model.front_end and features.front_end
    return replace(model, emission=emission, front_end=front_end, checkpoints=())


def _stacked(column: int, width: int, taps: int) -> int:
    """Where a column of statics and deltas lies among statics and windows."""
    return min(column, width) + max(column - width, 0) * taps


def filtered_parts(emission: Emission) -> list[tuple[FilteredMixtures, slice]]:
    """The densities with filters, each with its columns of the features."""
    parts: list[tuple[Emission, slice]] = [(emission, slice(None))]
    if isinstance(emission, WeightedStreams):
        parts = [(s, slice(*c)) for s, c in zip(emission.streams, emission.columns, strict=True)]
    return [(part, columns) for part, columns in parts if isinstance(part, FilteredMixtures)]


def _with_parts(emission: Emission, parts: Sequence[FilteredMixtures]) -> Emission:
    if not isinstance(emission, WeightedStreams):
        return parts[0]
    new = iter(parts)
    streams = (next(new) if isinstance(s, FilteredMixtures) else s for s in emission.streams)
    return replace(emission, streams=tuple(streams))


class WindowMoments:
    """Each Gaussian's sums of the outer product of [window, 1] with itself."""

    def __init__(self, density: FilteredMixtures, sums: np.ndarray | None = None) -> None:
        self.density = density
        inputs = density.filters.shape[-1]
        rows = (len(density.power), density.power[0].size // inputs)
        shape = (len(density.mixtures.means), *rows, inputs + 1, inputs + 1)
        self.sums = np.zeros(shape) if sums is None else sums

    def add(self, frames: np.ndarray, occupancy: Occupancy) -> None:
        density = self.density
        shares, _ = density.posteriors_and_gradients(
            density.observations(frames, occupancy), occupancy
        )
        windows = density.windows(frames)
        padded = np.ones((*windows.shape[:-1], windows.shape[-1] + 1))
        padded[..., :-1] = windows
        add_outer_products(
            self.sums.reshape(len(self.sums), -1, *self.sums.shape[-2:]),
            padded.reshape(len(padded), -1, padded.shape[-1]),
            occupancy.frames,
            density.mixtures.first[occupancy.states],
            shares * occupancy.weights[:, None],
        )


def _mean_and_scatter(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    totals = sums[..., -1, :-1]
    mean = totals / np.maximum(sums[..., -1, -1:], _TINY)
    return mean, sums[..., :-1, :-1] - totals[..., :, None] * mean[..., None, :]


def _quadratic(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return ((matrices @ vectors[..., None])[..., 0] * vectors).sum(axis=-1)


def _can_be_fitted(density: FilteredMixtures, sums: np.ndarray) -> np.ndarray:
    """(states,) whether there are frames enough for the windows' scatter not to be singular."""
    first = density.mixtures.first
    frames = np.add.reduceat(sums[:, 0, 0, -1, -1], first[:-1])
    return frames > density.filters.shape[-1] + np.diff(first)


def refit_filters(
    emission: FilteredMixtures,
    sums: np.ndarray,
    windows: Windows,
    constraint: FilterConstraint,
    prior: float,
    options: UpdateOptions,
) -> FilteredMixtures:
    """The best filters for the present variances, then the best means and variances for them."""
    mixtures, statics, (orders, width, taps) = (
        emission.mixtures,
        emission.statics,
        emission.power.shape,
    )
    rows, inputs = emission.filters.shape[2:]
    shape: FilterShape = "matrix" if inputs > taps else "vector" if rows == width else "scalar"
    delta, counts = _delta_filters(windows, width, shape), sums[:, 0, 0, -1, -1]
    means, scatters = _mean_and_scatter(sums)
    overall = _mean_and_scatter(sums.sum(axis=0))[1] / counts.sum() + _TINY * np.eye(inputs)
    anchor = overall / _quadratic(overall, delta)[..., None, None]
    precisions = 1 / mixtures.variances[:, statics:].reshape(-1, orders, width)
    filters = emission.filters.copy()
    for state in np.flatnonzero(_can_be_fitted(emission, sums)):
        start, stop = mixtures.first[state : state + 2]
        scatter = (scatters[start:stop] * precisions[start:stop, ..., None, None]).sum(axis=0)
        scatter += (prior + 1e-6) * anchor
        pair = [m.sum(axis=1, keepdims=True) if rows < width else m for m in (scatter, anchor)]
        filters[state] = _SOLVERS[constraint](pair[0], pair[1], delta)
    own = filters[mixtures.state_of_gaussian]
    dynamic = mixtures.marginal(statics, statics + orders * width)
    outputs = (means * own).sum(axis=-1).reshape(dynamic.means.shape)
    spread = _quadratic(scatters, own).reshape(dynamic.means.shape)
    # A Gaussian with too few frames keeps its parameters, whatever becomes of its state's filters.
    dynamic = dynamic.reestimated(dynamic.statistics_of(counts, outputs, spread), options)
    mixtures = replace(
        mixtures,
        means=np.hstack([mixtures.means[:, :statics], dynamic.means]),
        variances=np.hstack([mixtures.variances[:, :statics], dynamic.variances]),
    )
    return replace(emission, mixtures=mixtures, filters=filters)


@dataclass(frozen=True)
class _PartMoments:
    """Gathers the `WindowMoments` of a density that reads these columns."""

    part: FilteredMixtures
    columns: slice

    def new_statistics(self) -> np.ndarray:
        return WindowMoments(self.part).sums

    def accumulate(self, statistics: np.ndarray, frames: np.ndarray, occupancy: Occupancy) -> None:
        WindowMoments(self.part, statistics).add(frames[:, self.columns], occupancy)


def train_filters(
    model: Model,
    features: Features,
    constraint: FilterConstraint = "anchored",
    epochs: int = 5,
    prior: float = 0.0,
    method: Method = "baum_welch",
    transitions: bool = True,
    variance_prior: float = 0.0,
    alignment: Alignment | None = None,
) -> Model:
    """Maximum-likelihood passes that also update the filters of a model from `add_filters`.

    `prior` adds that many frames of the overall covariance to each state's own. Under the
    `anchored` constraint, this draws a state with few frames to the ordinary delta. With an
    `alignment`, the frames keep their states.
    """
    windows = windows_of(features)
    if not filtered_parts(model.emission):
        raise ValueError("the model has no filters: pass it through add_filters first")
    if constraint not in _SOLVERS or prior < 0:
        raise ValueError(f"constraint must be one of {list(_SOLVERS)}, and prior at least 0")
    course = course_of(model.topology, features, alignment=alignment)
    options = UpdateOptions(variance_prior=variance_prior, transitions=transitions)
    fitted = np.full(model.topology.states, epochs == 0)
    for _ in counted(range(epochs), "pass"):
        gathering = [_PartMoments(*own) for own in filtered_parts(model.emission)]
        model, moments = one_pass(model, course, method, options, gathering)
        parts = [
            refit_filters(part, sums, windows, constraint, prior, options)
            for (part, _), sums in zip(filtered_parts(model.emission), moments, strict=True)
        ]
        fitted |= np.all(list(map(_can_be_fitted, parts, moments)), axis=0)
        measures, emission = model.epochs[-1].measures, _with_parts(model.emission, parts)
        model = replace(model, epochs=model.epochs[:-1])
        model = model.after_epoch("filters", measures, emission=emission)
    if units := some(model.topology.units_of(np.flatnonzero(~fitted)), 30):
        return model.with_notes(f"States of {units} have too few frames to learn their filters.")
    return model
