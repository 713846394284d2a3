from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.corpora.media.levels import rms_level
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.fsdd import read_fsdd
from hmmlab.stages.corpora.noise import mixing
from hmmlab.stages.corpora.noise.mixing import add_noise
from hmmlab.stages.corpora.noise.noises import BUILT_IN_NOISES, Noises, find_noises, load_noises
from tests.stages.corpora.trees import RATE, tone


def utterances_in(samples):
    power = np.abs(np.fft.rfft(samples)) ** 2
    return {i for i in range(8) if power[250 + 200 * i : 350 + 200 * i].sum() > 0.02 * power.sum()}


@pytest.mark.parametrize("noise", BUILT_IN_NOISES)
@pytest.mark.parametrize("snr", [-5, 12.5])
def test_a_mix_has_the_snr_asked_for(speech, noise, snr):
    mixed = add_noise(speech, noise, snr)
    assert mixed.condition == f"{noise}_{snr}dB" and mixed.values.dtype == np.float32
    for clean, noisy in zip(speech, mixed, strict=True):
        ratio = np.sum(clean**2) / np.sum((noisy - clean) ** 2)
        assert 10 * np.log10(ratio) == pytest.approx(snr, abs=1e-3)


def test_the_active_snr_ignores_pauses_and_noise_outside_the_band(speech):
    padded = speech.with_arrays([np.pad(tone(1000), 2 * RATE)] * len(speech))
    noises = Noises({"engine": tone(2000, 3, 16000) * 0.1 + tone(106, 3, 16000)}, 16000)
    mixed = add_noise(padded, "engine", 10, noises, level="active")
    spectrum = np.fft.rfft(mixed[0] - padded[0])
    spectrum[:1000] = 0
    speech_level = -3.01 - 10 * np.log10(1.273)  # as above
    assert speech_level - rms_level(np.fft.irfft(spectrum)) == pytest.approx(10, abs=0.5)


def test_an_utterance_gets_the_same_noise_in_any_dataset_and_at_any_snr(speech):
    for noise in ("pink", "babble", "speech"):
        added = add_noise(speech, noise, 0)[7] - speech[7]
        reordered = speech.take(range(7, -1, -1))
        test = add_noise(reordered, noise, 20, splits=["test"])
        assert [u.id for u in test.utterances] == ["u7", "u6", "u3", "u2"]
        np.testing.assert_allclose(10 * (test[0] - speech[7]), added, atol=1e-5)
        assert not np.allclose(add_noise(speech, noise, 0, seed=1)[7] - speech[7], added, atol=0.01)


def test_whose_speech_is_the_noise(speech):
    background = add_noise(speech, "speech", 0)
    for index in range(len(speech)):
        assert utterances_in(background[index] - speech[index]) == {index ^ 1}
    babble = add_noise(speech, "babble", 0)
    present = set().union(*(utterances_in(babble[i] - speech[i]) for i in range(len(speech))))
    assert present == set(speech.indices("train"))
    lonely = speech.take([2, 6])
    background = add_noise(lonely, "speech", 0)
    assert utterances_in(background[0] - lonely[0]) == {6}
    assert "another speaker" in background.notes[0]


def test_no_snr_gives_the_clean_splits(speech):
    clean = add_noise(speech, "babble", None, splits=["test"])
    assert clean.condition == "clean"
    assert np.array_equal(clean.values, speech.take(speech.indices("test")).values)


def test_bad_input_is_named(speech):
    for arguments, message in [
        ((speech, "rain", 0), "'rain' is not loaded"),
        ((speech, "white", "clean"), "snr"),
        ((speech, "white", np.nan), "snr"),
        ((speech, "still", 0, Noises({"still": np.zeros(9, np.float32)}, RATE)), "is silent"),
        ((replace(speech, values=0 * speech.values), "white", 0), "u0 is silent"),
        ((speech.take([0, 2]), "speech", 0), "u0 is alone"),
    ]:
        with pytest.raises(ValueError, match=message):
            add_noise(*arguments)


def test_a_users_recordings_are_found_and_built_in_noises_need_none(tmp_path):
    assert find_noises(tmp_path / "absent", ["babble", "pink"], download=False) == {}
    (tmp_path / "fan.wav").write_bytes(wav_bytes(0.25 + tone(500, 1, 22050) / 2, 22050))
    noises = load_noises(find_noises(tmp_path, ["fan", "pink"], download=False), RATE)
    np.testing.assert_allclose(
        noises.waveforms["fan"][200:-200], tone(500)[200:-200] / 2, atol=1e-3
    )
    with pytest.raises(ValueError, match="'rain' is no file"):
        find_noises(tmp_path, ["rain"], download=False)
    with pytest.raises(FileNotFoundError, match=r"cars\.m4a"):
        find_noises(tmp_path / "absent", ["cars"], download=False)


@pytest.fixture(scope="module")
def noises(real_data):
    return load_noises(find_noises(real_data("noise"), download=False), RATE)


def plain_g712(samples):
    samples = lfilter([1, 1.9714084, 1], [1, 1.5681495, 0.69044531], 0.69529625 * samples)
    return lfilter([1, -1.9930131, 1], [1, -1.797044, 0.8301293], samples)


def plain_p56(samples):
    """Searches thresholds a tenth of a decibel apart, with no interpolation."""
    decay = np.exp(-1 / (0.03 * RATE))
    envelope = lfilter([(1 - decay) ** 2], [1, -2 * decay, decay**2], np.abs(samples))
    time = np.arange(len(samples))
    for threshold in np.arange(rms_level(samples) - 16, 0, 0.1):
        last_above = np.maximum.accumulate(
            np.where(envelope >= 10 ** (threshold / 20), time, -RATE)
        )
        level = 10 * np.log10(samples @ samples / np.sum(time - last_above <= 0.2 * RATE))
        if level - threshold <= 15.9:
            return level


def test_real_speech_in_real_noise_has_the_active_snr(real_data, noises):
    corpus = read_fsdd(real_data("fsdd"), download=False)
    digits = load_speech(replace(corpus, recordings=corpus.recordings[::260]))
    digits = digits.with_arrays([np.pad(samples, RATE // 2) for samples in digits])
    levels = [plain_p56(plain_g712(clean)) for clean in digits]
    for name in noises.waveforms:
        mixed = add_noise(digits, name, 5, noises, level="active")
        for level, clean, noisy in zip(levels, digits, mixed, strict=True):
            assert level - rms_level(plain_g712(noisy - clean)) == pytest.approx(5, abs=0.1)


def test_the_open_recordings_load_whole(noises):
    assert {name: len(samples) // RATE for name, samples in noises.waveforms.items()} == {
        "cars": 147,
        "city": 24,
        "construction": 212,
        "crowd": 22,
        "restaurant": 16,
        "train": 7,
        "tram-stop": 135,
    }


def test_a_condition_may_have_a_part_of_the_utterances_mixed_as_in_the_whole(speech):
    parts = {snr: add_noise(speech, "white", snr, subsample=4) for snr in range(20)}
    names = {tuple(u.id for u in part.utterances) for part in parts.values()}
    assert names == {("u0", "u4"), ("u1", "u5"), ("u2", "u6"), ("u3", "u7")}
    first = int(parts[3].utterances[0].id[1])
    assert np.array_equal(parts[3][0], add_noise(speech, "white", 3)[first])
    assert len(add_noise(speech, "white", 3, subsample=50)) == 1
    assert len(add_noise(speech, "white", None, subsample=4)) == 8


def test_each_level_is_measured_once_and_the_mixture_is_the_same(speech, monkeypatch):
    calls, band = [], mixing.telephone_band
    monkeypatch.setattr(mixing, "_band_levels", {})
    monkeypatch.setattr(mixing, "telephone_band", lambda *given: calls.append(1) or band(*given))
    first, _, again = (add_noise(speech, "white", snr, level="active") for snr in (5, 10, 5))
    assert len(speech) < len(calls) <= 2 * len(speech)
    assert np.array_equal(first.values, again.values)
