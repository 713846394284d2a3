import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from hmmlab.stages.features.lpc import lpc_cepstra
from tests.stages.features.signals import speech_of


@given(st.integers(0, 10_000))
def test_lpc_cepstra_are_those_of_the_all_pole_spectrum(seed):
    samples = lfilter([0.01], [1, -1.2, 0.7], np.random.default_rng(seed).normal(size=240))
    frame = samples * np.hamming(240)
    correlation = np.correlate(frame, frame, "full")[239:250]
    inverse_filter = np.append(1, -solve_toeplitz(correlation[:10], correlation[1:]))
    expected = -2 * np.fft.irfft(np.log(np.abs(np.fft.rfft(inverse_filter, 4096))))[1:13]
    actual = lpc_cepstra(speech_of(samples), preemphasis=0)[0]
    np.testing.assert_allclose(actual[0, :12], expected, atol=1e-4)
