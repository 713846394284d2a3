from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import Speech


def speech_of(*ids):
    utterances = tuple(Utterance(name, ()) for name in ids)
    bounds = np.arange(len(ids) + 1) * 2
    values = np.arange(bounds[-1])
    return Speech(corpus="mine", utterances=utterances, values=values, bounds=bounds, rate=8000)


def test_an_utterance_is_found_by_its_id_even_if_that_looks_like_an_index():
    speech = speech_of("an406-fcaw-b", "0", "c")
    assert speech["0"].tolist() == speech[1].tolist() == [2, 3]
    assert speech.take([2, 0])["c"].tolist() == [4, 5]
    assert "c" in speech and "d" not in speech
    assert Speech(**vars(speech))["c"].tolist() == [4, 5]
    for _ in range(5):  # a new dataset may get the address of one that was freed
        assert replace(speech, utterances=speech.utterances[::-1]).index_of("c") == 0
        assert replace(speech).index_of("c") == 2


def test_an_unknown_or_repeated_id_is_refused():
    with pytest.raises(KeyError, match="mine has no utterance 'an406'; did you mean 'an406-b'"):
        speech_of("an406-b", "x")["an406"]
    with pytest.raises(KeyError, match=r"\[0, 2\] all have the id 'a'"):
        speech_of("a", "b", "a")["a"]
