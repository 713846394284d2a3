import io

import numpy as np
import pytest
import soundfile

from hmmlab.stages.corpora.media.selection import as_wav, pick_example, pool_conditions
from tests.stages.corpora.synthetic.test_strings import RATE, tones


def test_a_loud_example_is_saved_without_clipping():
    speech = pool_conditions({"one": tones(), "two": tones()})
    assert np.array_equal(speech[40], speech[0])
    example = pick_example(speech)
    files = as_wav(example.with_arrays([10 * example[0]]))
    samples, rate = soundfile.read(io.BytesIO(files["t0.pooled.wav"]))
    assert rate == RATE
    assert samples == pytest.approx(2 * example[0], abs=1e-3)
