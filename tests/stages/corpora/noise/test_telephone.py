import numpy as np
import pytest

from hmmlab.stages.corpora.media.levels import rms_level
from hmmlab.stages.corpora.noise.mixing import add_noise
from hmmlab.stages.corpora.noise.noises import Noises
from hmmlab.stages.corpora.noise.telephone import filter_noises, filter_speech
from tests.stages.corpora.trees import RATE, tone


@pytest.mark.parametrize("noise", ["rumble", "white", "mains"])
def test_mixing_filtered_signals_equals_filtering_a_mix(speech, noise):
    """Most of the rumble lies below the band, so a second filter would change its level."""
    noises = Noises({"mains": tone(150, 3) + tone(900, 3) / 10}, RATE)
    after = filter_speech(add_noise(speech, noise, 5, noises, level="active"))
    filtered = filter_noises(noises, [noise])
    before = add_noise(filter_speech(speech), noise, 5, filtered, level="filtered")
    for first, second in zip(before, after, strict=True):
        # The filter has settled in a long noise, and has not in a segment of it.
        assert rms_level((first - second)[400:]) < rms_level(first) - 35


def test_the_band_passes_speech_and_stops_hum():
    noises = Noises({str(hertz): tone(hertz) for hertz in (50, 1000, 3000)}, RATE)
    levels = [*map(rms_level, filter_noises(noises).waveforms.values())]
    gains = np.array(levels) - rms_level(tone(1000))
    assert gains[0] < -15 and gains[1:] == pytest.approx(0, abs=0.5)
