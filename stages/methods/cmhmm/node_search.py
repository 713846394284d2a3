"""The CMHMM's unpruned search for small mixtures, with a block of sixteen nodes in the lanes.

A node is reached in two ways: by staying, and by moving on from the node before it. The path into
an HMM's first node may come from any state, so those arcs have blocks of their own, the entries.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel
from ...fixed_arrays import Fixed, FixedArray, flat, lanes_of, local_lanes, shaped_like
from ...graph.trellis_graph import TrellisGraph
from ...lanes import LANES, aligned_zeros, load, maximum, store
from ...search.trellis_kernels import FIRST, SOURCE, Network
from .kernels import SMALLEST_POSTERIOR, Tables, join_paths, trace_back
from .small_mixtures import LARGE, SMALL, mix, padded_terms, predict

MAX_GAUSSIANS = 8


class Layout(NamedTuple):
    """`Tables` rearranged by blocks. A row is one Gaussian of each of a block's nodes."""

    small_terms: FixedArray
    """(blocks, ways, terms, Gaussians) lanes"""
    large_terms: FixedArray
    rows: np.ndarray
    """(blocks + 1,) each block's first row."""
    gaussians: np.ndarray
    """(rows, lanes) columns of a frame's scores."""
    unweighting: np.ndarray
    entry_shape: tuple[int, ...]


def lay_out(tables: Tables, graph: TrellisGraph) -> Layout:
    """Arrange the tables of a graph's states by its nodes."""
    sizes, before = tables.sizes, np.roll(graph.columns, 1)
    before[graph.hmms[:, FIRST]] = len(sizes) - 1  # a stand-in: the entries replace its weights
    ways = np.pad([graph.columns, before], ((0, 0), (0, -len(before) % LANES)), "edge")
    sources = ways.reshape(2, -1, LANES).swapaxes(0, 1)
    large = LARGE if sizes.max() <= LARGE else MAX_GAUSSIANS
    widths = np.where(sizes[sources].max(axis=(1, 2)) <= SMALL, SMALL, large)

    def terms_of(width: int) -> FixedArray:
        terms = padded_terms(tables, sources, sources[:, :1], width, width)
        return FixedArray(np.moveaxis(terms, 2, -1), in_lanes=True, any_length=True)

    rows = np.append(0, np.cumsum(widths))
    targets = np.repeat(sources[:, 0], widths, axis=0)
    gaussian = (np.arange(rows[-1]) - np.repeat(rows[:-1], widths))[:, None]
    gaussians = tables.first[targets] + np.minimum(gaussian, sizes[targets] - 1)
    entry_shape = -(-len(graph.hmms) // LANES), large * (large + 1) // 2, large
    by_row = gaussians.astype(np.uint32), tables.unweighting[targets, gaussian]
    return Layout(terms_of(SMALL), terms_of(large), rows, *by_row, entry_shape)


def search_nodes(
    scores: np.ndarray, network: Network, tables: Tables, layout: Layout
) -> tuple[np.ndarray, np.ndarray, float]:
    """Do the same as `kernels.search` without a beam, from (frames, Gaussians) scores."""
    nodes, blocks, (entries, _, large) = len(network[0]), len(layout.rows) - 1, layout.entry_shape
    # Column 0 is the start, node j has column j + LANES, and the entries' sources follow.
    posteriors = aligned_zeros(large, 1 + blocks + entries).reshape(large, -1)
    posteriors[0] = 1
    came_from = np.empty((len(scores), nodes), np.int32)
    nonemitting, exits = np.empty(network[-1]), np.full(network[-1], nodes)
    _forward(
        np.ascontiguousarray(scores, np.float32),
        network,
        tables.terms,
        tables.starts,
        tables.sizes,
        tables.quadratic,
        np.float32(tables.scale),
        *layout[:-1],
        aligned_zeros(*layout.entry_shape),
        np.full(len(network[3]), -1),
        posteriors,
        aligned_zeros(3 * layout.rows[-1] + entries * large),
        aligned_zeros(5, blocks),
        np.full(nodes + 1, -np.inf),
        np.empty(nodes + 1),
        np.arange(-1, nodes - 1, dtype=np.int32),
        nonemitting,
        exits,
        came_from,
    )
    path, entered = np.zeros(len(scores), np.int64), np.zeros(len(scores), np.bool_)
    if nonemitting[-1] > -np.inf:
        trace_back(came_from, exits[-1], path, entered)
    return path, entered, nonemitting[-1]


@inlined
def _predict(
    terms: Fixed, quadratic: bool, posteriors: np.ndarray, column: int, work: np.ndarray, row: int
) -> None:
    """`predict` from one column of posteriors, into rows of `work`."""
    before, weights = local_lanes(terms, 1), local_lanes(terms, 1)
    for i in range(len(before)):
        before[i] = load(posteriors, i * posteriors.shape[1] + column)
    predict(weights, terms, before, quadratic)
    for m in range(len(weights)):
        store(work, (row + m) * LANES, weights[m])


@inlined
def _mix(
    terms: Fixed,
    quadratic: bool,
    scale: np.float32,
    unweighting: np.ndarray,
    work: np.ndarray,
    row: int,
    sums: np.ndarray,
    block: int,
) -> None:
    """`mix` a block's rows of `work`, and keep what it returns in `sums`."""
    densities, staying, moving = local_lanes(terms, 1), local_lanes(terms, 1), local_lanes(terms, 1)
    rows, height = lanes_of(work), len(unweighting)
    for m in range(len(densities)):
        densities[m] = rows[row + m] + load(unweighting, (row + m) * LANES)
        staying[m], moving[m] = rows[height + row + m], rows[2 * height + row + m]
    results = mix(densities, staying, moving, quadratic, scale)
    for m in range(len(densities)):
        rows[height + row + m], rows[2 * height + row + m] = staying[m], moving[m]
    for k in range(4):
        lanes_of(sums)[k * sums.shape[1] + block] = results[k]


@kernel
def _forward(
    scores: np.ndarray,
    network: Network,
    pair_terms: np.ndarray,
    pair_starts: np.ndarray,
    state_sizes: np.ndarray,
    quadratic: bool,
    scale: np.float32,
    small_terms: Fixed,
    large_terms: Fixed,
    first_rows: np.ndarray,
    gaussians: np.ndarray,
    unweighting: np.ndarray,
    entry_terms: np.ndarray,
    entry_sources: np.ndarray,
    posteriors: np.ndarray,
    work: np.ndarray,
    sums: np.ndarray,
    node_scores: np.ndarray,
    arriving_scores: np.ndarray,
    origins: np.ndarray,
    nonemitting: np.ndarray,
    exits: np.ndarray,
    came_from: np.ndarray,
) -> None:
    """Fill `came_from`, and leave the last frame's `nonemitting` scores and their `exits`.

    The rows of `work` are the Gaussians' scores, the weights for staying, those for moving on, and
    the entries'. `sums` has each node's gain by either way, its mass by either, and the way taken.
    """
    columns, self_loops, exit_weights = flat(network[0]), flat(network[1]), flat(network[2])
    hmms, sizes, rows, values = network[3], flat(state_sizes), flat(first_rows), flat(work)
    old, arriving, gains = flat(node_scores), flat(arriving_scores), flat(sums)
    count, blocks, height = len(origins), len(first_rows) - 1, len(gaussians)
    large, stride, padded = len(large_terms[0, 0, 0]), posteriors.shape[1], blocks * LANES
    for t in range(len(scores) + 1):
        join_paths(network, old, t, flat(nonemitting), flat(exits))
        if t == len(scores):
            break
        for k in range(height * LANES):
            values[k] = flat(scores)[t * scores.shape[1] + np.int64(flat(gaussians)[k])]
        for j in range(count):
            arriving[j + 1] = old[j] + exit_weights[j]
        for h in range(len(hmms)):  # each entry gets its source's posteriors and terms
            j, entry = hmms[h, FIRST], hmms[h, SOURCE]
            node = flat(exits)[entry]
            arriving[j] = flat(nonemitting)[entry] + flat(network[4])[h]
            flat(origins)[j] = np.int32(~node)
            column = node + LANES if node < count else 0
            for m in range(large):
                posterior = flat(posteriors)[m * stride + column]
                flat(posteriors)[m * stride + LANES + padded + h] = posterior
            source = np.int64(columns[node]) if node < count else len(state_sizes) - 1
            if source != entry_sources[h]:
                entry_sources[h], start = source, pair_starts[source, columns[j]]
                terms = sizes[source] * (sizes[source] + 1) // 2 if quadratic else sizes[source]
                size, room = sizes[columns[j]], len(large_terms[0, 0]) * large
                lane = h // LANES * room * LANES + h % LANES
                for k in range(room):
                    term, m, value = k // large, k % large, np.float32(0)
                    if term < terms and m < size:
                        value = flat(pair_terms)[start + term * size + m]
                    flat(entry_terms)[lane + k * LANES] = value

        entries = shaped_like(entry_terms, large_terms)[0]
        for v in range(2 * blocks + len(entry_terms)):
            b, way = v >> 1, v & 1
            if b < blocks:
                terms_of_block, column = large_terms[b, way], (b + 1) * LANES - way
                row = (1 + way) * height + rows[b]
            else:
                terms_of_block, column = entries[v - 2 * blocks], (v - blocks + 1) * LANES
                row = 3 * height + (v - 2 * blocks) * large
            if b < blocks and rows[b + 1] - rows[b] == SMALL:
                _predict(small_terms[b, way], quadratic, posteriors, column, work, row)
            else:
                _predict(terms_of_block, quadratic, posteriors, column, work, row)
        for h in range(len(hmms)):
            j = hmms[h, FIRST]  # whose weights for moving on are its entry's
            target = (2 * height + rows[j // LANES]) * LANES + j % LANES
            entry = (3 * height + h // LANES * large) * LANES + h % LANES
            for m in range(large):
                if m < sizes[columns[j]]:
                    values[target + m * LANES] = values[entry + m * LANES]
        for b in range(blocks):
            if rows[b + 1] - rows[b] == SMALL:
                _mix(small_terms[b, 0], quadratic, scale, unweighting, work, rows[b], sums, b)
            else:
                _mix(large_terms[b, 0], quadratic, scale, unweighting, work, rows[b], sums, b)

        for j in range(count):  # eqs. 19 and 21
            stayed, came = old[j] + self_loops[j] + gains[j], arriving[j] + gains[padded + j]
            origin, moved = flat(origins)[j], came > stayed
            gains[4 * padded + j], old[j] = np.float32(moved), came if moved else stayed
            flat(came_from)[t * count + j] = origin if moved else np.int32(j)
        for b in range(blocks):  # eq. 22
            chosen = load(sums, 4 * padded + b * LANES)
            of_staying = (1 - chosen) / load(sums, 2 * padded + b * LANES)
            of_moving = chosen / load(sums, 3 * padded + b * LANES)
            for m in range(large):
                if m < rows[b + 1] - rows[b]:
                    at = height + rows[b] + m
                    share = (
                        of_staying * lanes_of(work)[at] + of_moving * lanes_of(work)[at + height]
                    )
                    share = maximum(share, SMALLEST_POSTERIOR)
                    store(posteriors, m * stride + (b + 1) * LANES, share)
