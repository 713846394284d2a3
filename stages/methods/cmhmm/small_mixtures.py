"""The CMHMM's equations for sixteen small mixtures at a time, one in each lane.

A mixture is padded to one of a few numbers of Gaussians, which the compiler knows.
"""

import numpy as np

from ...compiled import inlined
from ...fixed_arrays import Fixed, add_product, local_lanes
from ...lanes import Lanes, broadcast, exp, log, maximum
from .kernels import Tables

SMALL, LARGE = 3, 6
"""AURORA2's numbers of Gaussians in a state of a word, and of silence."""
IMPOSSIBLE = -1e30
"""The logarithm of 0, for where infinity could be multiplied by 0."""


def term_count(sizes: np.ndarray, quadratic: bool) -> np.ndarray:
    """How many coefficients a Gaussian has, after states with so many Gaussians."""
    return sizes * (sizes + 1) // 2 if quadratic else sizes


def padded_terms(
    tables: Tables, sources: np.ndarray, targets: np.ndarray, source_size: int, size: int
) -> np.ndarray:
    """The (..., terms, Gaussians) coefficients of pairs of states, as if they had these sizes."""
    source, target, sizes = sources[..., None, None], targets[..., None, None], tables.sizes
    term, gaussian = np.arange(source_size * (source_size + 1) // 2)[:, None], np.arange(size)
    present = gaussian < sizes[target]
    exists = present & (term < term_count(sizes[source], tables.quadratic))
    places = tables.starts[source, target] + term * sizes[target] + gaussian
    padding = np.where(present | (not tables.quadratic), 0, IMPOSSIBLE).astype(np.float32)
    return np.where(exists, tables.terms[places * exists], padding)


@inlined
def predict(weights: Fixed, terms: Fixed, posteriors: Fixed, quadratic: bool) -> None:
    """Compute eq. 16, or the logarithm of eq. 25, from the previous frame's posteriors."""
    if quadratic:
        products = local_lanes(terms, 0)
        for i in range(len(posteriors)):
            for k in range(len(posteriors)):
                if k <= i:
                    products[i * (i + 1) // 2 + k] = posteriors[i] * posteriors[k]
        add_product(weights, 0, products, terms, len(products), None)
    else:
        add_product(weights, 0, posteriors, terms, len(posteriors), None)


@inlined
def mix(
    densities: Fixed, staying: Fixed, moving: Fixed, quadratic: bool, scale: np.float32
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Compute eqs. 14 and 23 from log densities, and what `predict` gave for two ways into a node.

    Either way's weights become joint densities. Returns the two ways' gains in score, and then
    the sums of their joint densities.
    """
    best, top_staying, top_moving = densities[0], staying[0], moving[0]
    for m in range(1, len(densities)):
        best = maximum(densities[m], best)
        top_staying, top_moving = maximum(staying[m], top_staying), maximum(moving[m], top_moving)
    if quadratic:
        for m in range(len(densities)):
            staying[m], moving[m] = exp(staying[m] - top_staying), exp(moving[m] - top_moving)
    norm_staying = norm_moving = mass_staying = mass_moving = broadcast(0)
    for m in range(len(densities)):
        density = exp(scale * (densities[m] - best))
        norm_staying, norm_moving = norm_staying + staying[m], norm_moving + moving[m]
        staying[m], moving[m] = staying[m] * density, moving[m] * density
        mass_staying, mass_moving = mass_staying + staying[m], mass_moving + moving[m]
    gain_staying = best + log(mass_staying / norm_staying) / scale
    return gain_staying, best + log(mass_moving / norm_moving) / scale, mass_staying, mass_moving
