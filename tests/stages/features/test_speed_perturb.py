from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import Speech, join_arrays
from hmmlab.stages.features.cmvn import cmvn
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.features.speed_perturb import count_speed_copies, perturb_speed
from tests.stages.features.signals import speech_of


def test_a_faster_copy_is_shorter_and_higher_and_another_speakers():
    low, high = (np.sin(2 * np.pi * hertz * np.arange(8000) / 8000) for hertz in (1000, 1250))
    values, bounds = join_arrays([low, high])
    utterances = Utterance("a", ("x",), "ann", "train"), Utterance("b", ("x",), "bo", "test")
    speech = Speech(corpus="", utterances=utterances, values=values, bounds=bounds, rate=8000)
    plain = mfcc(speech)
    more = perturb_speed(plain, speech, [1.25])
    assert (len(more), len(more[2]), count_speed_copies(more), count_speed_copies(plain)) == (
        3,
        78,
        2,
        1,
    )
    assert more[2][40] == pytest.approx(plain[1][40], abs=0.5)
    assert more.utterances[2].speaker not in ("ann", "bo") and more.utterances[2].split == "train"
    assert perturb_speed(plain, speech, below_hours=1e-4) is plain


def test_copies_made_after_speaker_cmvn_lose_their_speakers_mean():
    rng = np.random.default_rng(0)
    speech = speech_of(rng.normal(0, 0.01, 2000), rng.normal(0, 0.3, 2000))
    speech = replace(speech, utterances=tuple(replace(u, speaker="ann") for u in speech.utterances))
    before = cmvn(perturb_speed(mfcc(speech), speech), "speaker")
    after = perturb_speed(cmvn(mfcc(speech), "speaker"), speech)
    assert np.array_equal(after.values, before.values)
