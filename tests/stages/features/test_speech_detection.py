import numpy as np
import pytest

from benchmarks.sounds import RATE, synthetic_sounds
from hmmlab.stages.corpora.media.audio import read_audio, resample
from hmmlab.stages.features.speech_detection import nonspeech_spans


@pytest.fixture(scope="module")
def sounds():
    return synthetic_sounds(20, seconds=5)


@pytest.fixture(scope="module")
def speech(real_data):
    files = sorted(real_data("an4").glob("wav/an4test_clstk/*/*"))[::13]
    return [read_audio(file)[0] for file in files]


@pytest.mark.parametrize(("rate", "gain"), [(8000, 1), (44100, 0.01)])
def test_hiss_hum_and_music_are_not_speech_at_any_rate_or_level(sounds, rate, gain):
    for name, samples in sounds.items():
        spans = nonspeech_spans(gain * resample(samples, RATE, rate), rate)
        assert spans.tolist() == [[0, 5]], name


def test_recorded_traffic_is_not_speech(real_data):
    samples, rate = read_audio(real_data("noise") / "city.ogg")
    assert np.diff(nonspeech_spans(samples, rate)).sum() > 0.9 * len(samples) / rate


def test_speech_is_speech_also_10_db_above_noise(speech, sounds):
    for samples in speech:
        for name in ("white", "pink", "hum", "drums"):
            noise = np.resize(sounds[name], len(samples))
            noisy = samples + noise * samples.std() / noise.std() / 10**0.5
            assert not len(nonspeech_spans(noisy, RATE)), name


def test_music_within_a_long_talk_is_found_in_its_place(speech, sounds):
    talk = np.resize(np.concatenate(speech), 55 * RATE)
    music = np.concatenate([sounds["piano"], sounds["organ"]])
    (span,) = nonspeech_spans(np.concatenate([talk, music, talk]), RATE)
    assert span == pytest.approx([55, 65], abs=2)


@pytest.mark.parametrize("length", [0, 1, 511, 512, 700, 12_000, 60 * 8000 + 1])
def test_digital_silence_of_any_length_gives_valid_spans(length):
    spans = nonspeech_spans(np.zeros(length, np.float32), 8000)
    assert spans.tolist() == ([[0, pytest.approx(length / 8000, abs=0.02)]] if length > 511 else [])


def test_one_word_between_pauses_is_speech(real_data):
    for file in sorted(real_data("fsdd").glob("recordings/*_7.wav")):
        samples, rate = read_audio(file)
        hiss = np.random.default_rng(0).normal(0, samples.std() / 100, rate)
        assert not len(nonspeech_spans(np.concatenate([hiss, samples, hiss]), rate)), file.name
