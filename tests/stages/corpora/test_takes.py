from collections import Counter

import numpy as np

from hmmlab.stages.corpora.splits import hold_out_repetitions
from tests.stages.toys import features_of


def test_surplus_takes_join_the_test_set_and_the_other_splits_stay():
    splits = ["train"] * 10 + ["dev", "test"]
    features = features_of([np.zeros((1, 1))] * 12, ["a", "b"] * 6, splits)
    held = hold_out_repetitions(features, 2).utterances
    assert Counter((u.words[0], u.split) for u in held[:10]) == {
        (word, split): count for word in "ab" for split, count in [("train", 2), ("test", 3)]
    }
    assert held[10:] == features.utterances[10:]
    assert hold_out_repetitions(features, None) is hold_out_repetitions(features, 5) is features
