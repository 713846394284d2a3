import numpy as np
import pytest
from scipy.signal import lfilter

from hmmlab.stages.features.etsi import EtsiCepstra

CENTRE_BINS = [2, 4, 6, 8, 11, 13, 16, 19, 22, 26, 30, 34, 38, 43, 48, 54, 60, 66, 73, 81, 89, 97]
CENTRE_BINS += [107, 117, 128]


def frame_by_frame(samples, start, energy, power):
    level = lfilter([1, -1], [1, -0.999], 32768.0 * samples)
    frame = lfilter([1, -0.97], 1, level)[start : start + 200]
    window = 0.54 - 0.46 * np.cos(2 * np.pi * np.arange(200) / 199)
    bins = np.abs(np.fft.fft(frame * window, 256)) ** (2 if power else 1)
    logs = []
    for low, mid, high in zip(CENTRE_BINS, CENTRE_BINS[1:], CENTRE_BINS[2:], strict=False):
        rising = sum(bins[i] * (i - low + 1) / (mid - low + 1) for i in range(low, mid + 1))
        falling = sum(
            bins[i] * (1 - (i - mid) / (high - mid + 1)) for i in range(mid + 1, high + 1)
        )
        logs.append(np.log(rising + falling))
    cepstra = [logs @ np.cos(np.pi * i * (np.arange(1, 24) - 0.5) / 23) for i in range(13)]
    last = cepstra[0] if energy == "c0" else np.log(np.sum(level[start : start + 200] ** 2))
    return [*cepstra[1:], last]


@pytest.mark.parametrize(("energy", "power"), [("log", False), ("c0", True)])
def test_cepstra_follow_the_standard(energy, power):
    samples = (0.2 + 0.1 * np.random.default_rng(0).standard_normal(700)).astype(np.float32)
    expected = [frame_by_frame(samples, start, energy, power) for start in range(0, 501, 80)]
    assert EtsiCepstra(8000, energy, power)(samples) == pytest.approx(np.array(expected), abs=2e-3)


@pytest.mark.parametrize("rate", [8000, 11000, 16000])
def test_silence_meets_the_floor_at_a_hundred_frames_a_second(rate):
    frames = EtsiCepstra(rate)(np.zeros(rate))
    assert frames.shape == (98, 13)
    assert frames[:, -1] == pytest.approx(-50)
    assert EtsiCepstra(rate)(np.zeros(50)).shape == (0, 13)


def test_other_rates_are_refused():
    with pytest.raises(ValueError, match="not at 44100"):
        EtsiCepstra(44100)
