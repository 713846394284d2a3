"""The forward pass of `batch_search`, with an utterance in each lane."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...compiled import inlined, kernel
from ...fixed_arrays import Fixed, add_product, flat, lanes_of, local_lanes, rows_of, tail
from ...lanes import (
    LANES,
    Lanes,
    broadcast,
    greater_bits,
    maximum,
    reduce_sum,
    transpose,
    where_greater,
)
from ...search.trellis_kernels import FIRST, LAST, SOURCE, TARGET
from .kernels import SMALLEST_POSTERIOR
from .small_mixtures import LARGE, SMALL, mix, predict

SCORE, LINK = LARGE, LARGE + 1
"""A node's rows of lanes are its posteriors, and then these."""
STATE, IS_LARGE, FIRST_GAUSSIAN, STAYING, MOVING = range(5)
"""The columns of the table of nodes. The last two are pairs of states."""


@kernel
def score_steps(
    frames: np.ndarray, first_step: int, table: np.ndarray, expanded: np.ndarray, scores: np.ndarray
) -> bool:
    """Turn some of (lanes, steps, dimensions) frames into (steps, Gaussians, lanes) log densities.

    `table` is (blocks, terms, 16 Gaussians), and `expanded` has room for the terms, [x, x², 1].
    It and `frames` are padded for whole tiles. Returns whether all the densities are finite.
    """
    size, terms, total = frames.shape[2], lanes_of(expanded), broadcast(0)
    for step in range(len(scores)):
        for d in range(0, size, LANES):
            start, stride = (first_step + step) * size + d, frames.shape[1] * size
            transpose(frames, start, stride, expanded, d * LANES, LANES)
        for d in range(size):
            terms[size + d] = terms[d] * terms[d]
        terms[2 * size] = broadcast(1)
        for block in range(len(table)):
            out = tail(lanes_of(scores), (step * len(table) + block) * LANES)
            add_product(
                out, 0, terms, tail(rows_of(table), block * table.shape[1]), table.shape[1], None
            )
            for m in range(LANES):
                total += out[m]
    return abs(reduce_sum(total)) < np.inf


@inlined
def _update(
    node: Fixed,
    arrival: Fixed,
    terms: Fixed,
    scores: Fixed,
    quadratic: bool,
    scale: np.float32,
    loop: np.float32,
    shift: Lanes,
) -> None:
    """Eqs. 19, 21 and 22, given the rows of the path that arrives and the terms for staying."""
    before, densities = local_lanes(terms, 1), local_lanes(terms, 1)
    staying, moving = local_lanes(terms, 1), local_lanes(terms, 1)
    for m in range(len(before)):
        before[m], densities[m], moving[m] = node[m], scores[m], arrival[m]
    predict(staying, terms, before, quadratic)
    stayed, came, mass_staying, mass_moving = mix(densities, staying, moving, quadratic, scale)
    stayed, came = node[SCORE] + loop + stayed, arrival[SCORE] + came
    norm = 1 / where_greater(came, stayed, mass_moving, mass_staying)
    for m in range(len(before)):
        share = where_greater(came, stayed, moving[m], staying[m]) * norm
        node[m] = maximum(share, SMALLEST_POSTERIOR)
    node[SCORE] = maximum(came, stayed) - shift
    node[LINK] = where_greater(came, stayed, arrival[LINK], node[LINK])


@inlined
def _predict_after(
    weights: Fixed,
    node: Fixed,
    sizes: int,
    pair: int,
    small_terms: Fixed,
    after_large_terms: Fixed,
    large_terms: Fixed,
    quadratic: bool,
) -> None:
    """`predict` after a node. `sizes` adds 2 for a large target, and 1 for a large node."""
    few, many = local_lanes(small_terms, 2), local_lanes(large_terms, 2)
    small, large = local_lanes(small_terms, 2), local_lanes(large_terms, 2)
    for m in range(LARGE):
        many[m] = node[m]
    if sizes > 1:
        predict(large, large_terms[pair], many, quadratic)
        for m in range(LARGE):
            weights[m] = large[m]
        return
    if sizes:
        predict(small, after_large_terms[pair], many, quadratic)
    else:
        for m in range(SMALL):
            few[m] = node[m]
        predict(small, small_terms[pair], few, quadratic)
    for m in range(SMALL):
        weights[m] = small[m]


@kernel
def advance(
    scores: np.ndarray,
    gates: np.ndarray,
    first_step: int,
    quadratic: bool,
    scale: np.float32,
    table: Fixed,
    pairs: np.ndarray,
    hmms: np.ndarray,
    epsilons: np.ndarray,
    loops: np.ndarray,
    exits: np.ndarray,
    hmm_weights: np.ndarray,
    epsilon_weights: np.ndarray,
    small_terms: Fixed,
    after_large_terms: Fixed,
    large_terms: Fixed,
    nodes: Fixed,
    entries: Fixed,
    nonemitting: np.ndarray,
    links: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Take a step for each row of `scores`. `batch_search` describes the arrays."""
    junctions, count, arcs = lanes_of(nonemitting), len(loops), flat(epsilons)
    arrival = local_lanes(nodes, 1)
    for m in range(LARGE):
        arrival[m] = broadcast(0)
    terms = small_terms, after_large_terms, large_terms
    for step in range(first_step, first_step + len(scores)):
        # Eqs. 11 and 12: each non-emitting node's best score, and the node that it came from.
        for k in range(len(nonemitting)):
            junctions[3 * k], junctions[3 * k + 1] = broadcast(-np.inf), broadcast(count)
            junctions[3 * k + 2] = broadcast(-1)
        junctions[0] = lanes_of(gates)[2 * step]
        for k in range(len(hmms) + len(epsilons)):
            if k < len(hmms):
                last, at = hmms[k, LAST], 3 * hmms[k, TARGET]
                score = nodes[last, SCORE] + flat(exits)[last]
                origin, link = broadcast(last), nodes[last, LINK]
            else:
                source, at = 3 * arcs[2 * (k - len(hmms))], 3 * arcs[2 * (k - len(hmms)) + 1]
                score = junctions[source] + flat(epsilon_weights)[k - len(hmms)]
                origin, link = junctions[source + 1], junctions[source + 2]
            junctions[at + 1] = where_greater(score, junctions[at], origin, junctions[at + 1])
            junctions[at + 2] = where_greater(score, junctions[at], link, junctions[at + 2])
            junctions[at] = maximum(score, junctions[at])
        at, record = 3 * len(nonemitting) - 3, lanes_of(ends)
        record[3 * step], record[3 * step + 1] = junctions[at], junctions[at + 2]

        for h in range(len(hmms)):  # weights into an HMM, once for each node that lanes come from
            j, at, pending = hmms[h, FIRST], 3 * hmms[h, SOURCE], (1 << LANES) - 1
            entry, origin = entries[h], junctions[at + 1]
            entry[SCORE] = junctions[at] + flat(hmm_weights)[h]
            entry[LINK] = broadcast(step * len(hmms) + h)
            lanes_of(links)[step * len(hmms) + h] = junctions[at + 2]
            while pending:
                node = np.int64(flat(nonemitting)[(at + 1) * LANES + trailing_zeros(pending)])
                pair = flat(pairs)[table[node, STATE] * pairs.shape[1] + table[j, STATE]]
                sizes = 2 * table[j, IS_LARGE] + table[node, IS_LARGE]
                _predict_after(arrival, nodes[node], sizes, pair, *terms, quadratic)
                distance = (origin - node) * (origin - node)
                for m in range(LARGE):
                    entry[m] = where_greater(distance, 0, entry[m], arrival[m])
                pending &= greater_bits(distance, broadcast(0))

        shift, best = record[3 * step + 2] - lanes_of(gates)[2 * step + 1], broadcast(-np.inf)
        first = (step - first_step) * scores.shape[1]
        for h in range(len(hmms)):
            # Backwards, since each node needs the old values of the one before it.
            for j in range(hmms[h, LAST], hmms[h, FIRST] - 1, -1):
                source, is_large = entries[h], table[j, IS_LARGE]
                if j > hmms[h, FIRST]:
                    source, pair = arrival, table[j, MOVING]
                    sizes = 2 * is_large + table[j - 1, IS_LARGE]
                    _predict_after(arrival, nodes[j - 1], sizes, pair, *terms, quadratic)
                    arrival[SCORE] = nodes[j - 1, SCORE] + flat(exits)[j - 1]
                    arrival[LINK] = nodes[j - 1, LINK]
                densities = tail(lanes_of(scores), first + table[j, FIRST_GAUSSIAN])
                pair, rest = table[j, STAYING], (densities, quadratic, scale, flat(loops)[j], shift)
                if is_large:
                    _update(nodes[j], source, large_terms[pair], *rest)
                else:
                    _update(nodes[j], source, small_terms[pair], *rest)
                best = maximum(nodes[j, SCORE], best)
        record[3 * step + 5] = where_greater(best, -np.inf, best, 0)
