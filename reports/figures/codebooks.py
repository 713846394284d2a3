"""Pictures of aligned cepstra and of self-organising maps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..results.items import Item
from .style import INK

if TYPE_CHECKING:  # planning imports this module, to check a report's parameters
    from matplotlib.figure import Figure

_SHOWN_SILENCE = 0.1
_CORNERS = np.radians(np.arange(30, 390, 60))
_HEXAGON = np.column_stack([np.cos(_CORNERS), np.sin(_CORNERS)]) / np.sqrt(3)


def aligned_cepstra(figure: Figure, data: Sequence[Item]) -> None:
    """Plot the cepstra of `aligned_example` with their alignment (Kurimo, figure 2).

    The last column, the energy, is left out.
    """
    example = data[0].value
    cepstra, spans = example["frames"][:, :-1], np.array(example["spans"]) / example["rate"]
    seconds, axes = len(cepstra) / example["rate"], figure.subplots()
    figure.set_size_inches(8, 3)
    extent = (0, seconds, 0.5, cepstra.shape[1] + 0.5)
    image = axes.imshow(cepstra.T, cmap="Greys", origin="lower", aspect="auto", extent=extent)
    axes.vlines(np.unique(spans), *extent[2:], color="#D55E00", linewidth=1)
    axes.set_xlim(max(spans.min() - _SHOWN_SILENCE, 0), min(spans.max() + _SHOWN_SILENCE, seconds))
    axes.set(xlabel="Time (s)", ylabel="Cepstral coefficient")
    axes.locator_params(axis="y", integer=True)
    axes.secondary_xaxis("top").set_ticks(spans.mean(axis=1), example["words"])
    figure.colorbar(image, ax=axes, label="Value")


def maps(figure: Figure, data: Sequence[Item], label: str, names: Mapping[str, str]) -> None:
    """Plot each `map_view` of a SOM in a column: its grid among the frames, and laid flat."""
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.colors import Normalize

    figure.set_size_inches(3.5 * len(data) + 0.8, 5.8)
    grid = figure.subplots(2, len(data), squeeze=False, sharey="row", height_ratios=(3, 2))
    scale = Normalize(1, max(item.value["states"].max() for item in data))
    for (above, below), item in zip(grid.T, data, strict=True):
        view = item.value
        above.scatter(*view["frames"].T, s=3, color="#CCCCCC", linewidths=0)
        above.add_collection(LineCollection(view["means"][view["links"]], color=INK, linewidth=0.4))
        above.scatter(*view["means"].T, c=view["states"], norm=scale, s=22, zorder=3)
        above.set_title(f"/{view['phoneme']}/: {names[item.labels[label]]}")
        above.set_xlabel("First principal component")
        corners = view["positions"][:, None] + _HEXAGON
        cells = PolyCollection(corners, array=view["states"], norm=scale, edgecolor="white")
        below.add_collection(cells)
        below.autoscale_view()
        below.set_aspect("equal")
        below.set_axis_off()
    grid[0, 0].set_ylabel("Second principal component")
    figure.colorbar(cells, ax=grid, label="State that uses the Gaussian (weighted mean)")
