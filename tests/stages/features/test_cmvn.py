from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.features.cmvn import cmvn, rescale
from hmmlab.stages.features.mfcc import mfcc
from tests.stages.features.signals import speech_of
from tests.stages.toys import features_of


def test_a_speakers_mean_is_not_shared_between_splits():
    arrays = [np.full((2, 1), value) for value in (1, 3, 10)]
    features = features_of(arrays, [["a"]] * 3, ["train", "train", "test"])
    utterances = tuple(replace(utterance, speaker="ann") for utterance in features.utterances)
    centered = cmvn(replace(features, utterances=utterances), per="speaker")
    assert centered.values[:, 0].tolist() == [-1, -1, 1, 1, 0, 0]


@pytest.mark.parametrize(("words", "expected"), [(["a"], [1, 3]), (["a", "b"], [-1, 1])])
def test_auto_leaves_isolated_words_their_mean(words, expected):
    features = features_of([np.array([[1], [3]])], [words])
    assert cmvn(features, per="auto").values[:, 0].tolist() == expected


def test_rescaling_is_part_of_the_front_end():
    signal = np.random.default_rng(0).normal(size=900)
    plain = mfcc(speech_of(signal))
    np.testing.assert_allclose(rescale(plain, 0.5).front_end(signal), plain[0] / 2)
