"""Initialisation and constrained maximum-likelihood training of dynamic-feature filters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...corpora.errors import first_few
from ...declarations import uses
from ...features.deltas import Deltas
from ...features.features import Features
from ...hmm.emission import Emission, MultiStream, Occupancy, Scorer, UpdateOptions
from ...hmm.gmm import GaussianMixtures
from ...hmm.model import Model
from ...monitor import track_progress
from ...search.align import Alignment
from ...training.e_step import Method, training_shards
from ...training.em import em_update
from ..streams.model import WeightedStreams
from .constraints import anchored, fixed_norm, fixed_norm_nearest
from .kernels import add_outer_products
from .model import FilteredMixtures, cosine_basis
from .windows import WindowedFeatures, Windows

FilterShape = Literal["scalar", "vector", "matrix"]
FilterConstraint = Literal["norm", "norm_nearest", "anchored"]

_SOLVERS = {"norm": fixed_norm, "norm_nearest": fixed_norm_nearest, "anchored": anchored}
_BLOCK_FRAMES = 1024
_TINY = 1e-12
"""Added to the windows' variances, so that a constant feature leaves them invertible."""
_MAX_SOLVED = 1 << 17
"""States are solved together while their scatter matrices have no more elements."""


def windows_of(features: Features) -> Windows:
    """Return the `Windows` that made the features, or raise an error if none did."""
    if not isinstance(features, WindowedFeatures):
        raise ValueError("learned filters need the features that stack_windows makes")
    return features.windows


def _delta_filters(windows: Windows, width: int, shape: FilterShape) -> np.ndarray:
    """Return one state's (rows, inputs) filters that give the ordinary delta."""
    rows = {"scalar": np.ones((1, 1)), "vector": np.ones((width, 1)), "matrix": np.eye(width)}
    if shape not in rows:
        raise ValueError(f"shape must be scalar, vector or matrix, not '{shape}'")
    return np.kron(rows[shape], windows.delta_taps)


@uses("train_dev")
def add_filters(model: Model, features: Features, shape: FilterShape = "vector") -> Model:
    """Add filters to a model of statics and deltas, so that it reads `stack_windows` features.

    The filters start as the ordinary delta, so the model scores as before. Of weighted streams,
    each one with dynamic features gets its own filters.
    """
    windows, width = windows_of(features), features.streams[0]
    last = model.front_end.steps[-1] if model.front_end else None
    if isinstance(last, Deltas) and last.window != windows.delta_window:
        raise ValueError(f"the model's delta window is {last.window}, not {windows.delta_window}")
    taps, delta = len(windows.lags), _delta_filters(windows, width, shape)
    power, basis = np.zeros((windows.orders * width, taps)), cosine_basis(taps)
    rows = features.shard(features.indices("train")).rows
    for start in range(0, len(rows), _BLOCK_FRAMES):
        block = features.values[rows[start : start + _BLOCK_FRAMES], width:].reshape(-1, taps)
        coefficients = (block @ basis).reshape(-1, power.size)
        power += np.einsum("tk,tk->k", coefficients, coefficients).reshape(power.shape)
    power = power.reshape(-1, width, taps) / len(rows)
    power = np.where(power > _TINY, power, 1.0)

    mismatch = ValueError(
        f"the model must be of {width} statics and {windows.orders} orders of deltas, in streams "
        "that each hold whole orders"
    )

    def with_filters(gmm: Scorer, start: int, stop: int | None) -> Emission:
        if not isinstance(gmm, GaussianMixtures):
            raise ValueError(f"a {type(gmm).__name__} emission model cannot be given filters")
        stop = stop or gmm.means.shape[1]
        if start % width or stop % width or stop > width * (windows.orders + 1):
            raise mismatch
        orders = power[max(start // width - 1, 0) : stop // width - 1]
        filters = np.tile(delta, (model.topology.states, len(orders), 1, 1))
        return FilteredMixtures(gmm, filters, 0 if start else width, orders) if len(orders) else gmm

    emission = model.emission
    if isinstance(emission, WeightedStreams):
        spans = emission.columns
        streams = tuple(with_filters(s, *c) for s, c in zip(emission.streams, spans, strict=True))
        columns = tuple((_stacked(a, width, taps), _stacked(b, width, taps)) for a, b in spans)
        emission = replace(emission, streams=streams, columns=columns)
    else:
        emission = with_filters(emission, 0, None)
    if sum(part.power.size for part, _ in filtered_parts(emission)) != power.size:
        raise mismatch
    front_end = model.front_end and features.front_end
    return replace(model, emission=emission, front_end=front_end, checkpoints=())


def _stacked(column: int, width: int, taps: int) -> int:
    """Map a column of statics and deltas to its column among statics and windows."""
    return min(column, width) + max(column - width, 0) * taps


def filtered_parts(emission: Scorer) -> list[tuple[FilteredMixtures, slice]]:
    """Return the emission model, or its streams, that have filters, each with its columns."""
    parts: list[tuple[Scorer, slice]] = [(emission, slice(None))]
    if isinstance(emission, MultiStream):
        parts = [(s, slice(*c)) for s, c in zip(emission.streams, emission.columns, strict=True)]
    return [(part, columns) for part, columns in parts if isinstance(part, FilteredMixtures)]


def filters_of(model: Model) -> list[tuple[FilteredMixtures, slice]]:
    """Return the model's `filtered_parts`, or raise an error if it has none."""
    if not (parts := filtered_parts(model.emission)):
        raise ValueError("the model has no filters: pass it through add_filters first")
    return parts


def _with_parts(emission: Scorer, parts: Sequence[FilteredMixtures]) -> Scorer:
    if not isinstance(emission, MultiStream):
        return parts[0]
    new = iter(parts)
    streams = (next(new) if isinstance(s, FilteredMixtures) else s for s in emission.streams)
    return emission.with_streams(streams)


@dataclass(frozen=True)
class WindowAccumulator:
    """Accumulates each Gaussian's sums of the outer product of [window, 1] with itself.

    `emission` reads these `columns` of the frames.
    """

    emission: FilteredMixtures
    columns: slice

    def new_statistics(self) -> np.ndarray:
        power, inputs = self.emission.power, self.emission.filters.shape[-1]
        rows = len(power), power[0].size // inputs
        return np.zeros((len(self.emission.mixtures.means), *rows, inputs + 1, inputs + 1))

    def accumulate(self, statistics: np.ndarray, frames: np.ndarray, occupancy: Occupancy) -> None:
        emission, frames = self.emission, frames[:, self.columns]
        windows, weights = emission.windows(frames), occupancy.weights[:, None]
        if not emission.has_single_gaussians:
            observations = emission.observations(frames, occupancy)
            weights = weights * emission.posteriors_and_gradients(observations, occupancy)[0]
        add_outer_products(
            statistics.reshape(len(statistics), -1, *statistics.shape[-2:]),
            np.array(windows, np.float32, order="C").reshape(len(frames), -1, windows.shape[-1]),
            occupancy.frames,
            emission.mixtures.first[occupancy.states],
            np.ascontiguousarray(weights),
        )


def _mean_and_scatter(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    totals = sums[..., -1, :-1]
    mean = totals / np.maximum(sums[..., -1, -1:], _TINY)
    return mean, sums[..., :-1, :-1] - totals[..., :, None] * mean[..., None, :]


def _quadratic(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return ((matrices @ vectors[..., None])[..., 0] * vectors).sum(axis=-1)


def _has_enough_frames(emission: FilteredMixtures, sums: np.ndarray) -> np.ndarray:
    """Return (states,): whether the frames suffice for the windows' scatter to have full rank."""
    first = emission.mixtures.first
    frames = np.add.reduceat(sums[:, 0, 0, -1, -1], first[:-1])
    return frames > emission.filters.shape[-1] + np.diff(first)


def refit_filters(
    emission: FilteredMixtures,
    sums: np.ndarray,
    windows: Windows,
    constraint: FilterConstraint,
    prior: float,
    options: UpdateOptions,
) -> FilteredMixtures:
    """Estimate the filters for the current variances, then the means and variances for them."""
    mixtures, statics = emission.mixtures, emission.statics
    orders, width, taps = emission.power.shape
    rows, inputs = emission.filters.shape[2:]
    shape: FilterShape = "matrix" if inputs > taps else "vector" if rows == width else "scalar"
    delta, counts = _delta_filters(windows, width, shape), sums[:, 0, 0, -1, -1]
    means, scatters = _mean_and_scatter(sums)
    overall = _mean_and_scatter(sums.sum(axis=0))[1] / counts.sum() + _TINY * np.eye(inputs)
    anchor = overall / _quadratic(overall, delta)[..., None, None]
    precisions = 1 / mixtures.variances[:, statics:].reshape(-1, orders, width)
    filters = emission.filters.copy()
    fitted = np.flatnonzero(_has_enough_frames(emission, sums))
    sizes = np.diff(mixtures.first)
    step = max(_MAX_SOLVED // (int(sizes.max()) * orders * width * inputs**2), 1)
    for states in (fitted[start : start + step] for start in range(0, len(fitted), step)):
        members = np.isin(mixtures.state_of_gaussian, states)
        weighted = scatters[members] * precisions[members, ..., None, None]
        if len(weighted) > len(states):
            weighted = np.add.reduceat(weighted, np.cumsum(sizes[states]) - sizes[states])
        scatter = weighted + (prior + 1e-6) * anchor
        pair = [m.sum(axis=-3, keepdims=True) if rows < width else m for m in (scatter, anchor)]
        filters[states] = _SOLVERS[constraint](pair[0], pair[1], delta)
    by_gaussian = filters[mixtures.state_of_gaussian]
    dynamic = mixtures.marginal(statics, statics + orders * width)
    outputs = (means * by_gaussian).sum(axis=-1).reshape(dynamic.means.shape)
    output_scatters = _quadratic(scatters, by_gaussian).reshape(dynamic.means.shape)
    # A Gaussian with too few frames keeps its parameters, whatever becomes of its state's filters.
    dynamic = dynamic.reestimated(dynamic.statistics_of(counts, outputs, output_scatters), options)
    mixtures = replace(
        mixtures,
        means=np.hstack([mixtures.means[:, :statics], dynamic.means]),
        variances=np.hstack([mixtures.variances[:, :statics], dynamic.variances]),
    )
    return replace(emission, mixtures=mixtures, filters=filters)


@uses("train_dev")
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
    """Train a model from `add_filters`, and its filters, by constrained maximum likelihood.

    `prior` adds that many frames of the overall covariance to each state's own. Under the
    `anchored` constraint, this draws a state with few frames to the ordinary delta. With an
    `alignment`, the frames keep their states.
    """
    windows = windows_of(features)
    filters_of(model)  # raises before any work is done
    if constraint not in _SOLVERS or prior < 0:
        raise ValueError(f"constraint must be one of {list(_SOLVERS)}, and prior at least 0")
    shards = training_shards(model.topology, features, alignment=alignment)
    options = UpdateOptions(variance_prior=variance_prior, transitions=transitions)
    fitted = np.full(model.topology.states, epochs == 0)
    for _ in track_progress(range(epochs), "pass"):
        accumulators = [WindowAccumulator(*part) for part in filters_of(model)]
        model, measures, moments = em_update(model, shards, method, options, accumulators)
        updated = [
            refit_filters(part, sums, windows, constraint, prior, options)
            for (part, _), sums in zip(filters_of(model), moments, strict=True)
        ]
        fitted |= np.all(list(map(_has_enough_frames, updated, moments)), axis=0)
        emission = _with_parts(model.emission, updated)
        model = model.after_epoch("filters", measures, emission=emission)
    if units := first_few(model.topology.units_of(np.flatnonzero(~fitted)), 30):
        return model.with_notes(f"States of {units} have too few frames to learn their filters.")
    return model
