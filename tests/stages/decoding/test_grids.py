from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.decoding.decode import decode
from hmmlab.stages.decoding.grids import search_grid, weighted_center
from hmmlab.stages.decoding.selection import select_checkpoint
from hmmlab.stages.decoding.tuning import tune
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.significance.counts import row_errors
from hmmlab.stages.training.em import train
from tests.stages.refinement.tasks import mixture_model, sample


@given(st.integers(-6, 6), st.integers(-4, 6), st.booleans())
def test_a_widened_grid_finds_the_bottom_of_a_bowl_and_measures_no_point_twice(
    steps, power, smooth
):
    seen = []

    def bowl(points):
        seen.extend(points)
        return [(a / 10 - steps) ** 2 + abs(b / 2.0**power - 2.0**power / b) for a, b in points]

    (penalty, scale), ends = search_grid(
        [[10, 0, -10], [1, 2, 4]], bowl, True, (False, True), smooth
    )
    assert (penalty, scale, ends) == (10 * steps, pytest.approx(2.0**power, rel=0.02), [])
    assert len(set(seen)) == len(seen)


def test_an_edge_is_reported_and_a_flat_grid_does_not_grow():
    def falling(points):
        return [-point[0] for point in points]

    assert search_grid([[0, 1, 2], [5]], falling) == ((2, 5), [0])
    assert search_grid([[0, 1, 2]], falling, widen=True) == ((10,), [0])
    assert search_grid([[0, 1, 2]], lambda points: [7] * len(points)) == ((0,), [0])
    assert search_grid([[0, 1, 2]], lambda points: [7] * len(points), widen=True) == ((1,), [])


def test_widening_rescues_a_grid_of_penalties_that_misses():
    model = mixture_model()
    features = sample(model, 60)

    def errors(grammar):
        return row_errors(decode(model, features, grammar, "dev")).sum()

    narrow, wide = (tune(model, features, Grammar(), [8, 4], widen=w) for w in (0, 1))
    assert narrow.insertion_penalty == 4 and wide.insertion_penalty <= 0 and not wide.notes
    assert errors(wide) < errors(narrow) / 2
    assert errors(wide) <= errors(replace(wide, insertion_penalty=0))


@pytest.mark.parametrize(("every", "epochs"), [(1, [1, 2, 3, 4]), (2, [2, 4]), (3, [3]), (5, [4])])
def test_checkpoints_are_decoded_every_so_many_epochs(every, epochs):
    features = sample(mixture_model(), 20)
    model = train(mixture_model(), features, keep_checkpoints=True)
    table = decode(model, features, Grammar(), "dev", every=every)
    assert table.epoch.unique().tolist() == epochs


def test_a_grid_that_can_change_nothing_is_noted():
    model = mixture_model()
    features, isolated = sample(model, 4, length=1), Grammar(loop=False)
    assert tune(model, features, isolated) == isolated
    penalties, scales = tune(model, features, isolated, [-5, 0], [3]).notes
    assert "ignores penalties" in penalties and "ignores scales" in scales


@given(st.floats(-18, -2), st.floats(13, 17), st.integers(0, 1000))
def test_the_weighted_center_finds_a_bowls_bottom_between_the_points(penalty, scale, seed):
    """The curvature and the jaggedness are those of 11,000 dev words of LibriSpeech."""
    random, points = np.random.default_rng(seed), product(range(-40, 21, 10), range(6, 25, 2))
    errors = {
        (p, s): 2200 + 0.25 * (p - penalty) ** 2 + 8 * (s - scale) ** 2 + random.normal(0, 5)
        for p, s in points
    }
    center = weighted_center(errors)
    assert center[0] == pytest.approx(penalty, abs=2) and center[1] == pytest.approx(scale, abs=0.4)
    nudged = errors | {(best := min(errors, key=errors.get)): errors[best] + 5}
    assert weighted_center(nudged) == pytest.approx(center, abs=0.25)


def test_a_checkpoint_is_the_model_that_so_many_epochs_give():
    features = sample(mixture_model(), 20)
    model = train(mixture_model(), features, keep_checkpoints=True)
    expected = train(mixture_model(), features, epochs=2).emission.means
    assert np.array_equal(select_checkpoint(model, 2).emission.means, expected)
    for epochs in (0, 5):
        with pytest.raises(ValueError, match="has 4 checkpoints"):
            select_checkpoint(model, epochs)
