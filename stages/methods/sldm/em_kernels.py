"""The E step of an SLDM, on joined frames: rows [previous, 1, frame], padded to whole vectors."""

import numpy as np

from ...compiled import kernel
from ...fixed_arrays import add_product, flat, lanes_of, local_lanes, rows_of, tail
from ...lanes import LANES, broadcast, exp, load, log, maximum, transpose

_MIN_POSTERIOR = 1e-4


@kernel
def regime_posteriors(
    joined: np.ndarray,
    table: np.ndarray,
    constants: np.ndarray,
    terms: np.ndarray,
    posteriors: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Fill in (regimes, vectors, lanes) `posteriors`, and each frame's log-likelihood in `totals`.

    A frame has a lane. `table` is (blocks, d, 2d + 1, 16 regimes), and maps a joined frame to the
    whitened residuals, of which the ith depends only on the frame's first i values. `constants` are
    the regimes' log priors and normalisers, and `terms` has room for a vector of joined frames.
    """
    size, width, vectors, scores = table.shape[1], len(terms), len(totals), lanes_of(posteriors)
    residuals, norms = local_lanes(rows_of(table), 1), local_lanes(rows_of(table), 1)
    for v in range(vectors):
        for k in range(0, width, LANES):
            transpose(joined, v * LANES * width + k, width, terms, k * LANES, LANES)
        for block in range(len(table)):
            for s in range(LANES):
                norms[s] = broadcast(0)
            for i in range(size):
                whitening = tail(rows_of(table), (block * size + i) * table.shape[2])
                add_product(residuals, 0, lanes_of(terms), whitening, size + 2 + i, None)
                for s in range(LANES):
                    norms[s] += residuals[s] * residuals[s]
            for s in range(LANES):
                scores[(block * LANES + s) * vectors + v] = norms[s]
        best, total = broadcast(-np.inf), broadcast(0)
        for s in range(len(constants)):
            scores[s * vectors + v] = score = flat(constants)[s] - 0.5 * scores[s * vectors + v]
            best = maximum(score, best)
        for s in range(len(constants)):
            scores[s * vectors + v] = density = exp(scores[s * vectors + v] - best)
            total += density
        for s in range(len(constants)):
            scores[s * vectors + v] /= total
        lanes_of(totals)[v] = best + log(total)


@kernel
def add_outer_products(
    tiles: np.ndarray,
    joined: np.ndarray,
    posteriors: np.ndarray,
    indices: np.ndarray,
    members: np.ndarray,
) -> None:
    """Add the frames' outer products to each regime, by those posteriors that are not negligible.

    `tiles` is (regimes, tiles, 16, 16), the lower triangle row by row. `indices` has room for a
    regime's frames, and `members` for some of them: (vectors in a joined frame, frames, lanes).
    """
    vectors, room, frames = len(members), members.shape[1], len(joined)
    for s in range(len(tiles)):
        weights, count = tail(flat(posteriors), s * frames), 0
        for t in range(frames):
            flat(indices)[count] = t
            count += weights[t] > _MIN_POSTERIOR
        for start in range(0, count, room):
            filled, tile = min(room, count - start), s * tiles.shape[1]
            for n in range(filled):
                t = flat(indices)[start + n]
                root = np.sqrt(weights[t])
                for v in range(vectors):
                    lanes_of(members)[v * room + n] = root * load(joined, (t * vectors + v) * LANES)
            for row in range(vectors):
                for column in range(row + 1):
                    sums = tail(lanes_of(tiles), (tile + column) * LANES)
                    columns = tail(lanes_of(members), column * room)
                    add_product(
                        sums, sums, columns, tail(rows_of(members), row * room), filled, None
                    )
                tile += row + 1
