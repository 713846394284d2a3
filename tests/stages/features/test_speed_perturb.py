import numpy as np
import pytest

from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import Speech, join_arrays
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.features.speed_perturb import add_speeds, copies_in


def test_a_faster_copy_is_shorter_and_higher_and_another_speakers():
    low, high = (np.sin(2 * np.pi * hertz * np.arange(8000) / 8000) for hertz in (1000, 1250))
    values, bounds = join_arrays([low, high])
    utterances = Utterance("a", ("x",), "ann", "train"), Utterance("b", ("x",), "bo", "test")
    speech = Speech(corpus="", utterances=utterances, values=values, bounds=bounds, rate=8000)
    plain = mfcc(speech)
    more = add_speeds(plain, speech, [1.25])
    assert (len(more), len(more[2]), copies_in(more), copies_in(plain)) == (3, 78, 2, 1)
    assert more[2][40] == pytest.approx(plain[1][40], abs=0.5)
    assert more.utterances[2].speaker not in ("ann", "bo") and more.utterances[2].split == "train"
    assert add_speeds(plain, speech, below_hours=1e-4) is plain
