import numpy as np
import pytest
import soundfile

from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.mfcc import mfcc
from tests.stages.features.signals import speech_of


@pytest.mark.parametrize(
    ("number", "settings"),
    [
        (1, {"preemphasis": 0}),
        (2, {"preemphasis": 0, "energy": "log"}),
        (3, {"preemphasis": 0, "energy": "log", "low": 20}),
        (4, {"energy": "log"}),
        (6, {"channels": 24, "low": 125, "high": 7800}),
    ],
)
def test_cepstra_and_deltas_equal_hcopys(reference, number, settings):
    folder = reference("htk-features")
    samples, rate = soundfile.read(folder / "test.wav")
    actual = add_deltas(mfcc(speech_of(samples, rate=rate), power=True, **settings))[0]
    expected = np.fromfile(folder / f"test.wav.fea_htk.{number}", ">f4", offset=12).reshape(-1, 39)
    np.testing.assert_allclose(actual, expected, atol=5e-3)
