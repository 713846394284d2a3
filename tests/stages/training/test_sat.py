import numpy as np

from hmmlab.stages.training.aligned import Schedule
from hmmlab.stages.training.build_tree import tie_states
from hmmlab.stages.training.sat import train_sat
from tests.stages.toys import random_model
from tests.stages.training.toys import TOPOLOGY, aligned_speech


def test_without_speakers_of_some_length_sat_is_not_used():
    random = np.random.default_rng(10)
    features, alignment = aligned_speech(random, ["pat", "tam", "map", "nan"] * 5)
    initial = tie_states(random_model(random, TOPOLOGY), features, alignment, 5)
    trained = train_sat(initial, features, alignment, schedule=Schedule(1, 2))
    assert not trained.transforms and trained.si_model.emission is trained.model.emission
    assert "20 of 20 training speakers" in trained.notes[0]
