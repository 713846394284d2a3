import numpy as np
import pandas as pd
import pytest

from hmmlab.stages.corpora.media.levels import rms_level
from hmmlab.stages.corpora.noise.multi_condition import mix_multi_condition, with_noise_and_snr
from hmmlab.stages.corpora.noise.noises import Noises
from tests.stages.corpora.trees import RATE, tone


def test_multi_condition_pairs_each_noise_with_each_snr_and_keeps_other_splits(speech):
    noises = Noises({"low": tone(2100, 3), "high": tone(3100, 3)}, RATE)
    mixed = mix_multi_condition(
        speech, ["low", "high"], [0, 10], noises, "train", 2, keep_others=True
    )
    assert [u.id for u in mixed.utterances] == [u.id for u in speech.utterances]
    assert len({mixed.utterances[index].speaker for index in mixed.indices("train")}) == 4
    present = set()
    for index in speech.indices("train"):
        added = mixed[index] - speech[index]
        snr = rms_level(speech[index]) - rms_level(added)
        present.add((np.abs(np.fft.rfft(added)).argmax(), round(snr)))
    assert present == {(2100, 0), (2100, 10), (3100, 0), (3100, 10)}
    assert all(np.array_equal(mixed[i], speech[i]) for i in speech.indices("test"))


def test_multi_condition_offsets_partition_every_speakers_utterances(speech):
    parts = [
        mix_multi_condition(speech, ["white"], [5, 15], subsample=2, offset=first)
        for first in (0, 1)
    ]
    assert [[u.id for u in part.utterances] for part in parts] == [["u2", "u6"], ["u3", "u7"]]
    snrs = [rms_level(speech[2 + n]) - rms_level(parts[n][0] - speech[2 + n]) for n in (0, 1)]
    assert snrs == pytest.approx([5, 15], abs=0.01)
    with pytest.raises(ValueError, match="offset < subsample"):
        mix_multi_condition(speech, ["white"], [5], offset=1)


@pytest.mark.parametrize("offset", [0, 1])
def test_each_row_gets_the_noise_and_snr_that_its_audio_has(speech, offset):
    noises = Noises({"low": tone(2100, 3), "high": tone(3100, 3)}, RATE)
    settings = {"names": ["low", "high"], "snrs": [0, 10], "subsample": 2, "offset": offset}
    mixed = mix_multi_condition(speech, noises=noises, **settings)
    errors = pd.DataFrame({"id": [u.id for u in mixed.utterances]})
    for row, samples in zip(
        with_noise_and_snr(errors, speech, **settings).itertuples(), mixed, strict=True
    ):
        added = samples - speech[int(row.id[1:])]
        assert np.abs(np.fft.rfft(added)).argmax() == {"low": 2100, "high": 3100}[row.noise]
        assert rms_level(samples - added) - rms_level(added) == pytest.approx(
            int(row.snr), abs=0.01
        )
    with pytest.raises(ValueError, match="other utterances"):
        with_noise_and_snr(errors, speech, **settings | {"offset": 1 - offset})
