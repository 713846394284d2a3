from functools import partial
from typing import get_args

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from hmmlab.stages.initialization.kmeans import init_kmeans
from hmmlab.stages.initialization.segmentation import Segmentation, segment
from hmmlab.stages.methods.codebooks.competitive_kernels import lvq_update, som_update
from hmmlab.stages.methods.codebooks.initialization import (
    CodebookMethod,
    init_codebooks,
    reference_vectors,
)
from hmmlab.stages.methods.codebooks.lvq import knn_is_correct, lvq3
from hmmlab.stages.methods.codebooks.som import init_som, train_som
from hmmlab.stages.methods.codebooks.som_grid import grid_distances
from tests.stages.refinement.tasks import mixture_model, sample


def test_the_map_follows_equation_3():
    random = np.random.default_rng(0)
    samples, units = (random.normal(size=(n, 3)).astype(np.float32) for n in (50, 12))
    actual, grid = units.T.copy(), grid_distances(12)
    som_update(actual, samples, grid, 0.2, 3.0)
    for x, rate, radius in zip(
        samples, np.linspace(0.2, 0, 51), np.linspace(3, 1, 51), strict=False
    ):
        near = grid[cdist([x], units).argmin()] <= radius
        units[near] += rate * (x - units[near])
    np.testing.assert_allclose(actual.T, units, atol=1e-5)


def test_a_map_unfolds_over_a_rectangle():
    random = np.random.default_rng(0)
    points = random.uniform((0, 0), (10, 6), (5000, 2))
    units = train_som(points, 70, random)
    distances = cdist(points, units)
    best, second = distances.argsort(axis=1)[:, :2].T
    assert np.mean(grid_distances(70)[best, second] <= 1) > 0.95
    assert distances.min(axis=1).mean() < 0.5  # an even cover has 0.35


@pytest.mark.parametrize(
    ("sample", "label", "is_olvq1", "expected"),
    [
        (4.5, 0, False, [-4, 0.45, 10.55, 14]),  # eq. 4: the nearest is right
        (4.5, 1, False, [-4, -0.45, 9.45, 14]),  # eq. 4 with the signs changed
        (3.2, 0, False, [-4, 0, 10, 14]),  # outside the window
        (-1, 0, False, [-3.94, -0.02, 10, 14]),  # eq. 5
        (-1, 1, False, [-4, 0, 10, 14]),  # neither is right
        (1, 0, True, [-4, 0.1, 10, 14]),
        (1, 1, True, [-4, -0.1, 10, 14]),
    ],
)
def test_one_step_of_lvq(sample, label, is_olvq1, expected):
    units = np.array([[-4, 0, 10, 14]], np.float32)
    lvq_update(units, 2, np.float32([[sample]]), np.array([label]), is_olvq1, 0.1, 0.3, 0.2)
    np.testing.assert_allclose(units[0], expected, atol=1e-5)


def test_olvq1_at_rate_one_keeps_a_running_mean():
    samples, units = np.float32([[1], [2], [6]]), np.float32([[0, 100]])
    lvq_update(units, 1, samples, np.zeros(3, np.int64), True, 1.0, 0.3, 0.2)
    assert units[0] == pytest.approx([3, 100])


def test_lvq_moves_the_border_towards_bayes():
    random = np.random.default_rng(0)
    labels = random.integers(2, size=5000)
    points = random.normal(3 * labels[:, None] - 1.5).astype(np.float32)
    start = np.array([[-2.0, 0.0], [2.0, 3.0]])[..., None]  # its border is at 1, and Bayes's at 0
    actual = lvq3(start, points, labels, random, ((50, 0.1), (500, 0.03)))
    assert abs(actual[0].max() + actual[1].min()) / 2 < 0.2


def test_knn_passes_over_points_among_another_class():
    points = np.concatenate([np.arange(10), 100 + np.arange(10), [4.5, 104.5]])[:, None]
    labels, everything = np.array([0] * 10 + [1] * 10 + [1, 0]), np.arange(22)
    right = knn_is_correct(points, labels, everything, everything)
    assert right.tolist() == [True] * 20 + [False] * 2
    chosen = reference_vectors(points, labels, 2, 10, "knn", seed=0)
    assert np.sort(chosen.ravel()).tolist() == points[:20, 0].tolist()


@pytest.mark.parametrize("method", get_args(CodebookMethod))
def test_every_method_is_seeded_and_stays_with_its_class(method):
    labels = np.repeat([0, 1], [300, 3])  # one class has too few points, and one none
    points = np.random.default_rng(0).normal(20 * labels[:, None], 1, (303, 2)).astype(np.float32)
    first, again, other = (reference_vectors(points, labels, 3, 6, method, s) for s in (0, 0, 1))
    assert (first == again).all() and (first != other).any() and np.isfinite(first).all()
    assert np.abs(first[0]).max() < 6 and np.abs(first[1] - 20).max() < 6


def test_initial_models_fit_the_segmented_frames():
    truth = mixture_model(spread=4)
    features = sample(truth, 100)
    segmentation = segment(truth, features)
    used = segmentation.states >= 0
    for start in (init_som, init_codebooks):
        model = start(truth, features, segmentation, mixtures=12)
        actual = model.emission.log_likelihoods(features.values[used]).argmax(axis=1)
        assert np.mean(actual == segmentation.states[used]) > 0.9
    with pytest.raises(ValueError, match="one of ran, even"):
        init_codebooks(truth, features, segmentation, "kmeans")


def test_k_means_at_a_soms_cost_is_less_converged():
    random = np.random.default_rng(0)
    points, labels = random.normal(size=(12_000, 2)).astype(np.float32), np.zeros(12_000, int)

    def distortion(equal_cost):
        means = reference_vectors(points, labels, 1, 30, "km", 0, equal_cost)[0]
        return ((points[:, None] - means) ** 2).sum(axis=2).min(axis=1).mean()

    assert distortion(True) > 1.1 * distortion(False)


def test_rounding_does_not_decide_how_a_map_unfolds():
    random = np.random.default_rng(0)
    for seed in range(5):
        points = random.normal(size=(2000, 20)).astype(np.float32)
        moved = (points * (1 + 1e-6 * random.normal(size=points.shape))).astype(np.float32)
        maps = [train_som(p, 70, np.random.default_rng(seed)) for p in (points, moved)]
        assert np.abs(maps[0] - maps[1]).mean() < 0.01


@pytest.mark.parametrize("start", [init_kmeans, partial(init_codebooks, method="km")])
def test_one_frame_less_is_no_new_seed(start):
    truth = mixture_model(spread=4)
    features = sample(truth, 100)
    whole = segment(truth, features)
    states = whole.states.copy()
    states[np.flatnonzero(states >= 0)[0]] = -1

    def means(segmentation, seed):
        return start(truth, features, segmentation, mixtures=4, seed=seed).emission.means

    moved = np.abs(means(Segmentation(states), 0) - means(whole, 0)).mean()
    assert moved < 0.05 * np.abs(means(whole, 1) - means(whole, 0)).mean()


@pytest.mark.parametrize("count", range(2, 10))
def test_no_two_units_of_a_small_map_end_as_one(count):
    random = np.random.default_rng(count)
    units = train_som(random.normal(size=(2000, 3)), count, random)
    apart = np.linalg.norm(units[:, None] - units, axis=2)[np.triu_indices(count, 1)]
    assert apart.min() > 0.03
