"""Figures of one utterance or one model, for a notebook or a script."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...stages.corpora.dataset import Dataset
from ...stages.features.features import Features
from ...stages.hints import hint
from ...stages.hmm.emission import MultiStream, Scorer, occupied_log_likelihoods
from ...stages.hmm.gmm import GaussianMixtures
from ...stages.hmm.model import Model
from ...stages.methods.codebooks.model import TiedCodebooks
from ...stages.methods.filters.model import FilteredMixtures
from ...stages.search.align import STARTS_UNIT, Aligner, Alignment
from ..names import Names
from .drawing import drawing
from .style import COLORS, INK, series_style, wrap_label

_WIDTH_INCHES, _MAX_WIDTH_INCHES, _INCHES_PER_UNIT = 9.0, 60.0, 0.28
_LETTERS_PER_INCH = 13
_MAX_DEVIATIONS = 3
_MAX_MEASURES = 4


def plot_features(features: Dataset, utterance: int | str = 0) -> Figure:
    """Plot the frames of an utterance, given its id or index. `Speech` gives its waveform."""
    with _figure(_WIDTH_INCHES, 3.4) as figure:
        axes = figure.subplots()
        _draw_utterance(axes, features, _index(features, utterance))
        axes.set_xlabel("Time (s)")
    return figure


def plot_alignment(
    model: Any, features: Features, utterance: int | str = 0, alignment: Alignment | None = None
) -> Figure:
    """Plot an utterance's frames with its words, units, states and log-likelihoods.

    `model` is a `Model`, or a recogniser or a trainer's result that holds one. It force-aligns the
    utterance, unless an `alignment` of the features is given.
    """
    model, index = _model_of(model), _index(features, utterance)
    frames, words = features[index], features.utterances[index].words
    if alignment is not None:
        path = alignment.path_of(index, features, model.topology)
    elif aligned := Aligner(model.topology)(model, frames, words):
        path = aligned
    else:
        raise ValueError(f"{features.utterances[index].id} cannot be aligned with its transcript")
    units, spans = path.units(model.topology), path.spans(path.visits[:, STARTS_UNIT] > 0)
    scores = occupied_log_likelihoods(model.emission, frames, path.occupancy)
    with _figure(_width_for(len(units)), 5.4) as figure:
        top, tiers, bottom = figure.subplots(3, sharex=True, height_ratios=[3, 1.3, 1.3])
        _draw_utterance(top, features, index)
        spoken = [word for word in words if word not in model.topology.fillers]
        _draw_tier(tiers, 2, spoken, path.word_spans / features.rate, COLORS[0])
        _draw_tier(tiers, 1, units, spans / features.rate, COLORS[2])
        tiers.vlines(path.starts / features.rate, 0.3, 0.9, INK, linewidth=0.6)
        tiers.set_yticks([0.6, 1.5, 2.5], ["States", "Units", "Words"])
        tiers.set_ylim(0.2, 3)
        tiers.tick_params(length=0)
        tiers.spines[:].set_visible(False)
        bottom.stairs(scores, np.arange(len(scores) + 1) / features.rate, baseline=None)
        bottom.set(xlabel="Time (s)", ylabel="Log-likelihood")
        for seconds in spans[1:, 0] / features.rate:
            top.axvline(seconds, color=INK, linewidth=0.6)
            bottom.axvline(seconds, color="#E3E3E3", linewidth=0.8, zorder=0)
    return figure


def plot_model(model: Any, units: Sequence[str] | None = None) -> Figure:
    """Plot each state's mean and expected duration, and the measures of the training epochs.

    `model` is as for `plot_alignment`, and `units` selects phones or words. The means are left out
    for an emission model of your own.
    """
    model = _model_of(model)
    topology, history = model.topology, model.history
    owners = np.array(topology.units)[topology.unit_of_state]
    names = [units] if isinstance(units, str) else list(units or dict.fromkeys(owners.tolist()))
    if unknown := [name for name in names if name not in owners]:
        raise ValueError(f"the model has no states of '{unknown[0]}'{hint(unknown[0], owners)}")
    groups = [np.flatnonzero(owners == name) for name in names]
    states, bounds = np.concatenate(groups), np.cumsum([0, *map(len, groups)])
    means, measures = _state_means(model.emission), list(history.columns[2:])[:_MAX_MEASURES]
    ratios = [1.2] if means is None else [3, 1.2]
    heights = [sum(ratios) + 0.4, *[2.2] * bool(measures)]
    with _figure(_width_for(len(names)), sum(heights)) as figure:
        parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        grid = parts[0].subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[
            :, 0
        ]
        if means is not None:
            _draw_columns(grid[0], _standardized(means)[states], len(states), "Standardised mean")
        durations = 1 / np.maximum(1 - model.self_loop_prob[states], 1e-3)
        grid[-1].stairs(durations, fill=True, color=COLORS[0])
        grid[-1].set(ylabel="Duration (frames)", xlabel="States, by unit", xlim=(0, len(states)))
        grid[-1].set_xticks((bounds[1:] + bounds[:-1]) / 2, names)
        is_crowded = max(map(len, names)) * len(names) > 9 * figure.get_figwidth()
        grid[-1].tick_params(axis="x", length=0, labelrotation=90 * is_crowded)
        for axes in grid:
            axes.vlines(
                bounds[1:-1], 0, 1, INK, linewidth=0.6, transform=axes.get_xaxis_transform()
            )
        kind = type(model.emission).__name__
        grid[0].set_title(f"{kind}: {len(topology.units)} units, {topology.states} states")
        if measures:
            _draw_history(parts[1], history, measures)
    return figure


@contextmanager
def _figure(width: float, height: float) -> Iterator[Figure]:
    with drawing([]) as figure:
        figure.set_size_inches(width, height)
        yield figure
    # A notebook shows a figure by itself only once pyplot has been imported.
    vars(figure)["_repr_png_"] = partial(_png, figure)


def _png(figure: Figure) -> bytes:
    figure.savefig(stream := io.BytesIO(), format="png")
    return stream.getvalue()


def _width_for(units: int) -> float:
    return float(np.clip(_INCHES_PER_UNIT * units, _WIDTH_INCHES, _MAX_WIDTH_INCHES))


def _index(dataset: Dataset, utterance: int | str) -> int:
    if not isinstance(dataset, Dataset):
        raise ValueError(f"this needs features or speech, not a {type(dataset).__name__}")
    if isinstance(utterance, str):
        return dataset.index_of(utterance)
    if not 0 <= utterance < len(dataset):
        raise ValueError(f"the utterances are numbered 0 to {len(dataset) - 1}, not {utterance}")
    return utterance


def _model_of(value: Any) -> Model:
    if not isinstance(model := getattr(value, "model", value), Model):
        raise ValueError(f"this needs a model, not a {type(value).__name__}")
    return model


def _standardized(rows: np.ndarray) -> np.ndarray:
    """Each column gets its own scale, or the energy and the first cepstra would hide the rest."""
    return (rows - rows.mean(axis=0)) / np.maximum(rows.std(axis=0), 1e-4)


def _draw_utterance(axes: Axes, dataset: Dataset, index: int) -> None:
    rows, utterance = dataset[index], dataset.utterances[index]
    if not len(rows):
        raise ValueError(f"{utterance.id} is empty")
    seconds = len(rows) / dataset.rate
    if rows.ndim == 1:
        axes.plot(np.arange(len(rows)) / dataset.rate, rows, linewidth=0.4)
        axes.set(ylabel="Amplitude", xlim=(0, seconds))
    else:
        _draw_columns(axes, _standardized(rows), seconds, "Standardised value")
        for edge in np.cumsum(getattr(dataset, "streams", ()))[:-1]:
            axes.axhline(edge - 0.5, color=INK, linewidth=0.6)
    axes.set_title(
        wrap_label(f"{utterance.id}: {' '.join(utterance.words)}"[:200], _WIDTH_INCHES - 1)
    )


def _draw_columns(axes: Axes, rows: np.ndarray, length: float, label: str) -> None:
    extent, limit = (0, length, -0.5, rows.shape[1] - 0.5), _MAX_DEVIATIONS
    image = axes.imshow(
        rows.T, "RdBu_r", aspect="auto", origin="lower", extent=extent, vmin=-limit, vmax=limit
    )
    axes.set_ylabel("Dimension")
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.figure.colorbar(image, ax=axes, label=label, pad=0.01)


def _draw_tier(axes: Axes, row: int, names: Sequence[str], spans: np.ndarray, color: str) -> None:
    bars = [(start, end - start) for start, end in spans]
    axes.broken_barh(bars, (row + 0.05, 0.9), facecolor=(color, 0.18), edgecolor=INK, linewidth=0.6)
    inches_per_second = (axes.figure.bbox.width / axes.figure.dpi - 2) / axes.get_xlim()[1]
    for name, (start, end) in zip(names, spans, strict=True):
        is_narrow = len(name) > max(1, (end - start) * inches_per_second * _LETTERS_PER_INCH)
        text = axes.text((start + end) / 2, row + 0.48, name, ha="center", va="center")
        text.set(fontsize=6.5 if is_narrow else 8, rotation=90 * is_narrow, in_layout=False)


def _state_means(emission: Scorer) -> np.ndarray | None:
    """The (states, dimensions) mean of each state's density, for the kinds that are known here."""
    if isinstance(emission, GaussianMixtures):
        return np.add.reduceat(emission.weights[:, None] * emission.means, emission.first[:-1])
    if isinstance(emission, TiedCodebooks):
        pairs = zip(emission.weights, emission.codebooks, strict=True)
        return np.array([weights @ emission.means[codebook] for weights, codebook in pairs])
    if isinstance(emission, FilteredMixtures):
        return _state_means(emission.mixtures)
    if isinstance(emission, MultiStream):
        known = [means for part in emission.streams if (means := _state_means(part)) is not None]
        return np.hstack(known) if len(known) == len(emission.streams) else None
    return None


def _draw_history(figure: Any, history: Any, measures: list[str]) -> None:
    grid, lines = figure.subplots(1, len(measures), squeeze=False)[0], {}
    for axes, measure in zip(grid, measures, strict=True):
        for number, (trainer, rows) in enumerate(history.groupby("trainer", sort=False)):
            values = rows.set_index("epoch")[measure].reindex(history["epoch"])
            (lines[trainer],) = axes.plot(values, **series_style(number), markersize=3)
        axes.set(xlabel="Epoch", ylabel=Names().heading(measure))
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        axes.grid(axis="y")
    grid[-1].legend(lines.values(), lines, loc="center left", bbox_to_anchor=(1, 0.5))
