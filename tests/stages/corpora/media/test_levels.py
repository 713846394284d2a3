import numpy as np
import pytest
from scipy.signal import sosfilt

from hmmlab.stages.corpora.media import levels
from hmmlab.stages.corpora.media.levels import active_level, rms_level, telephone_band
from tests.stages.corpora.trees import RATE, tone


@pytest.mark.parametrize("rate", [8000, 16000])
def test_g712_passes_the_telephone_band_only(rate):
    def gain(hertz):
        return rms_level(telephone_band(tone(hertz, rate=rate), rate)[2000:-2000]) + 3.01

    assert [gain(hertz) for hertz in (350, 1000, 2000, 3000)] == pytest.approx([0] * 4, abs=0.5)
    assert gain(50) < -15 and gain(100) < -25 and gain(3900) < -14


def test_active_level_ignores_pauses_but_for_the_hangover():
    assert active_level(tone(1000, 10), RATE) == pytest.approx(-3.01, abs=0.02)
    # The envelope of a burst passes a threshold 15.9 dB under its level 23 ms after the start and
    # 96 ms after the end: solve (1 + t/30) exp(-t/30) = 0.84 and 0.16.
    expected = -3.01 + 10 * np.log10(1 / (1 - 0.023 + 0.096 + 0.2))
    for pause in (1, 5):
        burst = np.pad(tone(1000), pause * RATE)
        assert active_level(burst, RATE) == pytest.approx(expected, abs=0.05)
        assert active_level(burst / 1e5, RATE) == pytest.approx(expected - 100, abs=0.05)


def test_the_filter_is_the_cascade_of_its_sections():
    samples = np.random.default_rng(0).normal(size=500)
    sections = [(1, b1, 1, 1, a1, a2) for b1, a1, a2 in levels._G712_SECTIONS]
    expected = levels._G712_GAIN * sosfilt(sections, samples)
    assert telephone_band(samples, 8000) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("hangover", [0, 1, 7, 300])
def test_counting_crossings_gives_the_active_samples(hangover):
    envelope = np.random.default_rng(hangover).integers(1, 10, 200) * np.hanning(210)[:200].round(1)
    thresholds, (counts, ends) = np.arange(1.0, 11), np.zeros((2, 10), np.int64)
    levels._count_active(envelope, np.r_[-np.inf, thresholds, np.inf], hangover, counts, ends)
    held = [envelope[max(t - hangover, 0) : t + 1].max() for t in range(len(envelope))]
    assert counts.tolist() == (held >= thresholds[:, None]).sum(axis=1).tolist()


def test_a_click_has_its_plain_level():
    click = np.pad(np.ones(1), 100)
    assert active_level(click, RATE) == rms_level(click)
