from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import norm

from hmmlab.stages.hmm.emission import Occupancy, UpdateOptions
from hmmlab.stages.methods.codebooks.model import TiedCodebooks
from hmmlab.stages.methods.codebooks.som_grid import grid_neighbors, grid_positions, grid_shape
from hmmlab.stages.methods.codebooks.som_search import SomSearchedCodebooks

seeds = st.integers(0, 10_000)


def random_codebooks(random, size=6, dimensions=3, nearest=None, codebooks=(0, 0, 1, 2)):
    count = max(codebooks) + 1
    return TiedCodebooks(
        means=random.normal(size=(count, size, dimensions)).astype(np.float32),
        variances=random.uniform(0.5, 2, (count, dimensions)),
        weights=random.dirichlet(np.full(size, 5), len(codebooks)),
        codebooks=np.array(codebooks),
        variance_floor=np.full(dimensions, 1e-3),
        nearest=nearest,
    )


def plain_densities(emission, frames):
    """(frames, states, size) log models_and_kinds without weights."""
    means = emission.means[emission.codebooks].astype(float)
    deviations = np.sqrt(emission.variances[emission.codebooks, None])
    return norm.logpdf(frames[:, None, None], means, deviations).sum(axis=3)


def plain_log_likelihoods(emission, frames):
    scores = plain_densities(emission, frames)
    ranks = (-scores).argsort(axis=2).argsort(axis=2)
    kept = ranks < (emission.nearest or emission.size)
    return logsumexp(scores, b=emission.weights * kept, axis=2)


@given(
    seeds,
    st.sampled_from([1, 2, 8, 70]),
    st.sampled_from([1, 3, 21]),
    st.sampled_from([None, 1, 3, 5, 100]),
    st.sampled_from([0, 1000]),
)
def test_log_likelihoods_equal_scipys(seed, size, dimensions, nearest, offset):
    random = np.random.default_rng(seed)
    emission = random_codebooks(random, size, dimensions, nearest)
    emission = replace(emission, means=emission.means + np.float32(offset))
    frames = random.normal(offset, 1, (9, dimensions)).astype(np.float32)
    if nearest and nearest < size:  # the ranking keeps 16 bits, so near ties may go either way
        ranked = np.sort(-plain_densities(emission, frames), axis=2)
        frames = frames[(ranked[..., nearest] - ranked[..., nearest - 1]).min(axis=1) > 1e-3]
    expected = plain_log_likelihoods(emission, frames)
    np.testing.assert_allclose(emission.log_likelihoods(frames), expected, atol=1e-3)
    actual = emission.log_likelihoods(frames, np.array([1, 3]))
    np.testing.assert_allclose(actual, expected[:, [1, 3]], atol=1e-3)


@given(seeds, st.sampled_from([3, 16, 21, 32, 80]))
def test_a_pools_distances_equal_the_plain_sum_at_any_width(seed, dimensions):
    random = np.random.default_rng(seed)
    emission, states = random_codebooks(random, 7, dimensions), random.integers(0, 4, 5)
    frames, books = random.normal(size=(5, dimensions)), emission.codebooks[states]
    squares = (frames[:, None] - emission.means[books]) ** 2 / emission.variances[books, None]
    np.testing.assert_allclose(emission.pool.distances(frames, states), squares.sum(2) / 2, 1e-4)


@pytest.mark.parametrize("nearest", [None, 3])
def test_many_frames_and_codebooks_score_as_few_do(nearest):
    random = np.random.default_rng(0)
    emission = random_codebooks(random, 70, 4, nearest, codebooks=range(9))
    frames = random.normal(size=(600, 4))
    gaps = np.abs(emission.log_likelihoods(frames) - plain_log_likelihoods(emission, frames))
    assert np.mean(gaps > 1e-3) < 1e-3  # the K-th and the next may tie within rounding
    assert emission.log_likelihoods(frames[:0]).shape == (0, 9)


@pytest.mark.parametrize("nearest", [None, 1, 3])
@pytest.mark.parametrize("kind", ["means", "variances", "weights"])
def test_gradients_equal_finite_differences(kind, nearest):
    random = np.random.default_rng(1)
    emission, frames = random_codebooks(random, nearest=nearest), random.normal(size=(8, 3))
    occupancy = Occupancy(np.arange(16) % 8, random.integers(4, size=16), random.normal(size=16))

    def total(values):
        scores = plain_log_likelihoods(emission.with_parameters({kind: values}), frames)
        return occupancy.weights @ scores[occupancy.frames, occupancy.states]

    values = emission.parameters([kind])[kind]
    steps = 1e-3 * np.eye(values.size).reshape(-1, *values.shape)
    expected = [(total(values + step) - total(values - step)) / 2e-3 for step in steps]
    actual = emission.gradients(frames, occupancy, [kind])[kind]
    assert np.abs(expected).max() > 0.1
    np.testing.assert_allclose(actual.ravel(), expected, atol=2e-3)


def test_reestimation_recovers_known_codebooks():
    random = np.random.default_rng(0)
    truth = random_codebooks(random, size=3)
    truth = replace(truth, means=truth.means + 12 * np.eye(3, dtype=np.float32))
    states = random.integers(4, size=40_000)
    drawn = (random.random((len(states), 1)) > truth.weights.cumsum(axis=1)[states]).sum(axis=1)
    books = truth.codebooks[states]
    frames = random.normal(truth.means[books, drawn], np.sqrt(truth.variances[books]))
    start = replace(
        truth, means=truth.means + 1, variances=np.ones((3, 3)), weights=np.full((4, 3), 1 / 3)
    )
    statistics = start.new_statistics()
    start.accumulate(statistics, frames, Occupancy.of_path(states))
    actual = start.reestimated(statistics, UpdateOptions())
    np.testing.assert_allclose(actual.means, truth.means, atol=0.1)
    np.testing.assert_allclose(actual.variances, truth.variances, rtol=0.05)
    np.testing.assert_allclose(actual.weights, truth.weights, atol=0.02)


def test_a_codebook_without_frames_keeps_its_parameters():
    emission = random_codebooks(np.random.default_rng(0))
    actual = emission.reestimated(emission.new_statistics(), UpdateOptions())
    for name in ("means", "variances", "weights"):
        np.testing.assert_allclose(getattr(actual, name), getattr(emission, name))


def test_the_maps_have_the_papers_shapes_and_six_neighbours():
    assert [grid_shape(units) for units in (24, 70, 140, 7)] == [(6, 4), (10, 7), (14, 10), (7, 1)]
    neighbours = grid_neighbors(70, 1)
    assert set(neighbours[23]) == {23, 22, 24, 12, 13, 32, 33}
    assert set(neighbours[0]) == {0, 1, 10}


def som_searched(emission, probes=0):
    return SomSearchedCodebooks(**asdict(emission), probes=probes)


def test_hill_climbing_is_exact_on_an_ordered_map_and_not_on_a_shuffled_one():
    random = np.random.default_rng(0)
    ordered = replace(
        random_codebooks(random, 70, 2, nearest=3, codebooks=(0, 0)),
        means=grid_positions(70)[None].astype(np.float32),
        variances=np.ones((1, 2)),
    )
    frames = random.uniform((1, 1), (8, 4), (200, 2)).astype(np.float32)

    def missed(emission, probes):
        actual = som_searched(emission, probes).log_likelihoods(frames)
        return np.mean(np.abs(actual - plain_log_likelihoods(emission, frames)) > 1e-3)

    assert missed(ordered, 0) == 0
    assert som_searched(ordered).search(frames, np.array([0]))[2] < 200 * 70 / 3
    shuffled = replace(ordered, means=random.permutation(ordered.means, axis=1))
    assert missed(shuffled, 0) > missed(shuffled, 35) > missed(shuffled, 70) == 0


def test_a_neighbourhood_smaller_than_k_still_gives_a_likelihood():
    random = np.random.default_rng(0)
    emission, frames = random_codebooks(random, 7, nearest=5), random.normal(size=(20, 3))
    actual = som_searched(emission).log_likelihoods(frames)
    assert np.isfinite(actual).all()
    assert (actual <= plain_log_likelihoods(replace(emission, nearest=None), frames) + 1e-4).all()


@pytest.mark.parametrize("bad", [{"nearest": 0}, {"probes": -1}, {"weight_floor": 0}])
def test_impossible_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        replace(som_searched(random_codebooks(np.random.default_rng(0), nearest=3)), **bad)


def test_complete_searches_bring_hill_climbing_back_to_the_true_nearest():
    random = np.random.default_rng(0)
    emission = random_codebooks(random, 70, nearest=3)
    frames = np.repeat(random.normal(size=(40, 3)), 4, axis=0).astype(np.float32)
    exact = plain_log_likelihoods(emission, frames)

    def actual(complete_every):
        searched = replace(som_searched(emission), complete_every=complete_every)
        return searched.log_likelihoods(frames), searched.search(frames, np.array([0]))[2]

    assert actual(1)[1] == 70 * len(frames) > 2 * actual(4)[1]
    for complete_every in (1, 4):  # between two searches the frame stays, and so do its nearest
        np.testing.assert_allclose(actual(complete_every)[0], exact, atol=1e-3)
    assert np.abs(actual(None)[0] - exact).max() > 0.1


def test_shared_covariance_is_the_scatter_about_the_nearest_means_of_all_codebooks():
    random = np.random.default_rng(0)
    emission = replace(random_codebooks(random, 1, codebooks=(0, 1)), shared_covariance=True)
    parts = [random.normal(0, 1, (300, 3)), random.normal(5, 3, (100, 3))]
    statistics, states = emission.new_statistics(), np.repeat([0, 1], [300, 100])
    emission.accumulate(statistics, np.vstack(parts), Occupancy.of_path(states))
    pooled = sum(len(part) * part.var(axis=0) for part in parts) / 398
    actual = emission.reestimated(statistics, UpdateOptions()).variances
    np.testing.assert_allclose(actual, [pooled, pooled], rtol=1e-4)


def test_the_exact_search_ranks_a_codebooks_gaussians():
    random = np.random.default_rng(0)
    emission, frames = random_codebooks(random, nearest=2), random.normal(size=(9, 3))
    chosen, distances, count = emission.search(frames.astype(np.float32), np.array([1]))
    expected = emission.pool.distances(frames, np.full(9, 2))
    assert count == 9 * emission.size and (expected.argsort(axis=1)[:, :2] == chosen[0].T).all()
    np.testing.assert_allclose(distances[0].T, np.sort(expected, axis=1)[:, :2], atol=1e-4)
