import numpy as np
import pytest

from hmmlab.stages.features.filterbank import Filterbank
from hmmlab.stages.features.framing import Framing


@pytest.mark.parametrize("power", [False, True])
@pytest.mark.parametrize(
    "length, shift, size", [(2, 1, 2), (7, 9, 16), (256, 80, 256), (400, 160, 512)]
)
def test_the_channels_are_those_of_numpys_fft(length, shift, size, power):
    random, framing = np.random.default_rng(size), Framing(length, shift, 0.97)
    filters = random.random((size // 2 + 1, 5)) * (random.random((size // 2 + 1, 5)) < 0.5)
    for count in (0, length - 1, length, length + 37 * shift):
        samples = random.uniform(-1, 1, count)
        frames, energies = framing(samples, size)
        expected = np.abs(np.fft.rfft(frames.astype(float))) ** (1 + power) @ filters
        channels, actual_energies = Filterbank(framing, filters, power)(samples)
        np.testing.assert_allclose(channels, expected, 1e-4, 1e-6 * expected.max(initial=0))
        np.testing.assert_allclose(actual_energies, energies, 1e-5)


def test_an_fft_that_is_shorter_than_a_frame_is_refused():
    with pytest.raises(ValueError, match="129 bins do not fit frames of 400 samples"):
        Filterbank(Framing(400, 160, 0.97), np.ones((129, 3)), False)
