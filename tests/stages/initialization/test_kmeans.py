from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.initialization.kmeans import init_kmeans
from hmmlab.stages.initialization.segmentation import segment_from_alignment
from hmmlab.stages.methods.codebooks.som import init_som
from hmmlab.stages.training.build_tree import tie_states
from tests.stages.toys import random_mixtures, random_model
from tests.stages.training.toys import TOPOLOGY, aligned_speech


@pytest.mark.parametrize("initialize", [init_kmeans, init_som])
def test_initializing_on_tied_states_keeps_their_sizes_and_finds_their_frames(initialize):
    random = np.random.default_rng(0)
    features, alignment = aligned_speech(random, ["pam", "tan", "map", "nat"] * 10)
    tied = tie_states(random_model(random, TOPOLOGY), features, alignment, states=6)
    sized = replace(tied, emission=random_mixtures(random, [1, 2, 3, 4, 5, 6], 2))
    fresh = initialize(
        sized, features, segment_from_alignment(sized, features, alignment), None
    ).emission
    assert np.array_equal(fresh.first, sized.emission.first)
    means = np.add.reduceat(fresh.weights[:, None] * fresh.means, fresh.first[:-1])
    assert means == pytest.approx(tied.emission.means, abs=0.4)
