import numpy as np

from tests.stages.toys import random_model


def test_an_epoch_is_discriminative_only_if_its_trainer_says_so():
    model = random_model(np.random.default_rng(0)).after_epoch("mine", {})
    model = model.after_epoch("viterbi", {}, discriminative=True)
    assert [epoch.discriminative for epoch in model.epochs] == [False, True]
