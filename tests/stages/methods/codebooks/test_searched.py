from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.hmm.model import Model
from hmmlab.stages.methods.codebooks.searched import PartialDistanceCodebooks
from hmmlab.stages.methods.codebooks.som_search import shuffle_codebooks, with_search
from tests.stages.methods.codebooks.test_model import plain_log_likelihoods, random_codebooks, seeds
from tests.stages.toys import TOPOLOGY


@given(seeds, st.sampled_from([1, 2, 24]), st.sampled_from([1, 21]), st.sampled_from([None, 1, 3]))
def test_partial_distances_are_exact(seed, size, dimensions, nearest):
    random = np.random.default_rng(seed)
    emission = random_codebooks(random, size, dimensions, nearest)
    frames = random.normal(size=(9, dimensions)).astype(np.float32)
    found = PartialDistanceCodebooks(**asdict(emission)).log_likelihoods(frames)
    np.testing.assert_allclose(found, plain_log_likelihoods(emission, frames), atol=1e-3)


def test_partial_distances_save_the_more_the_fewer_are_kept_and_the_slower_frames_change():
    random, books = np.random.default_rng(0), np.arange(3)
    model = Model(TOPOLOGY, np.full(4, 0.5), random_codebooks(random, 70, 21))
    jumping = random.normal(size=(50, 21)).astype(np.float32)

    def distances(nearest, frames):
        return with_search(model, nearest, partial_distances=True).emission.search(frames, books)[2]

    assert distances(None, jumping) == 50 * 3 * 70 > distances(10, jumping) > distances(1, jumping)
    assert distances(1, jumping.repeat(10, axis=0)) < 0.9 * 10 * distances(1, jumping)
    with pytest.raises(ValueError, match="takes no probes"):
        with_search(model, 3, probes=0, partial_distances=True)


def test_shuffling_moves_the_gaussians_and_keeps_the_model():
    random = np.random.default_rng(0)
    model = Model(TOPOLOGY, np.full(4, 0.5), random_codebooks(random, 24, 3, 3))
    shuffled, frames = shuffle_codebooks(model).emission, random.normal(size=(9, 3))
    assert (shuffled.means == model.emission.means).mean() < 0.2
    expected = plain_log_likelihoods(model.emission, frames)
    np.testing.assert_allclose(plain_log_likelihoods(shuffled, frames), expected)
