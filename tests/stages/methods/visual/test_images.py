import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, stats

from hmmlab.stages.methods.visual import images
from hmmlab.stages.methods.visual.images import crop, downsample, equalize, match_template, midpoint

NOISE = np.random.default_rng(0).integers(0, 256, (2, 30, 40)).astype(np.float32)


@given(st.floats(-10, 40), st.floats(-10, 50), st.floats(0.3, 1))
def test_enlarging_is_bilinear_with_a_repeated_border(row, column, step):
    positions = np.meshgrid(
        row + step * np.arange(-2, 3), column + step * np.arange(-3, 4), indexing="ij"
    )
    expected = ndimage.map_coordinates(NOISE[0], positions, order=1, mode="nearest")
    actual = crop(NOISE, np.array([row, column]), (5, 7), step)[0]
    np.testing.assert_allclose(actual, expected, atol=0.01)


@pytest.mark.parametrize(("count", "centers"), [(7, 7), (7, 1), (1, 7)])
def test_each_window_is_a_triangular_average_about_its_own_centre(count, centers, monkeypatch):
    monkeypatch.setattr(images, "_CHUNK_PIXELS", 5000)
    random, step, shape = np.random.default_rng(1), 1.7, (19, 33)
    stack = random.integers(0, 256, (count, 30, 45), np.uint8)
    places = random.uniform(0, 40, (centers, 2))

    def weights(center, size, length):
        positions = np.clip(center + step * (np.arange(size) - (size - 1) / 2), 0, length - 1)
        triangles = np.maximum(step - np.abs(positions[:, None] - np.arange(length)), 0)
        return triangles / triangles.sum(axis=1, keepdims=True)

    for n, window in enumerate(found := crop(stack, places, shape, step)):
        down, across = map(weights, places[n % centers], shape, stack.shape[1:])
        np.testing.assert_allclose(window, down @ stack[n % count] @ across.T, atol=0.01)
    assert len(found) == 7


def test_shrinking_does_not_alias():
    stripes = np.tile([0, 200], (1, 40, 20))
    np.testing.assert_allclose(downsample(stripes, 3)[0, :, 1:-1], 100, atol=12)


def test_equalisation_gives_ranks():
    ranks = stats.rankdata(NOISE[1]).reshape(NOISE[1].shape)
    np.testing.assert_allclose(equalize(NOISE)[1], 255 * (ranks - 0.5) / ranks.size, atol=1e-3)


def test_matching_finds_the_highest_correlation():
    template = NOISE[1, :8, :10]
    views = np.lib.stride_tricks.sliding_window_view(NOISE[0], template.shape)
    scores = stats.pearsonr(views.reshape(*views.shape[:2], -1), template.ravel(), axis=-1)[0]
    positions, actual = match_template(NOISE[:1], template)
    assert actual[0] == pytest.approx(scores.max(), abs=1e-4)
    best = np.unravel_index(scores.argmax(), scores.shape) + midpoint(template)
    np.testing.assert_allclose(positions[0], best, atol=0.5)


@given(st.floats(-4, 4), st.floats(-4, 4))
def test_matching_resolves_a_fraction_of_a_pixel_in_any_light(down, across):
    image = 4 * ndimage.gaussian_filter(NOISE[0], 1.5)
    moved = 0.5 * ndimage.shift(image, (down, across), mode="nearest") + 30
    positions, _ = match_template(moved[None], image[7:23, 10:30])
    np.testing.assert_allclose(positions[0] - midpoint(image), (down, across), atol=0.2)
