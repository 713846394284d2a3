from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import Speech, join_arrays
from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.corpora.media.levels import active_level, rms_level, telephone_band
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.fsdd import read_fsdd
from hmmlab.stages.corpora.noise.mixing import add_noise
from hmmlab.stages.corpora.noise.multi_condition import mix_multi_condition
from hmmlab.stages.corpora.noise.noises import BUILT_IN_NOISES, Noises, find_noises, load_noises

RATE = 8000


def tone(hertz, seconds=1.0, rate=RATE):
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate).astype(np.float32)


@pytest.fixture(scope="module")
def speech():
    """Utterance `i` is a tone of 300 + 200 i Hz, so a spectrum shows which are in a mix."""
    labels = [(who, split) for who in "AB" for split in ("train", "train", "test", "test")]
    utterances = tuple(Utterance(f"u{i}", ("a",), *label) for i, label in enumerate(labels))
    values, bounds = join_arrays([tone(300 + 200 * i) / (1 + i) for i in range(len(labels))])
    return Speech(corpus="c", utterances=utterances, values=values, bounds=bounds, rate=RATE)


def utterances_heard(samples):
    power = np.abs(np.fft.rfft(samples)) ** 2
    return {i for i in range(8) if power[250 + 200 * i : 350 + 200 * i].sum() > 0.02 * power.sum()}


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


def test_a_click_has_its_plain_level():
    click = np.pad(np.ones(1), 100)
    assert active_level(click, RATE) == rms_level(click)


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


def test_an_utterance_gets_the_same_noise_in_any_company_and_at_any_snr(speech):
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
        assert utterances_heard(background[index] - speech[index]) == {index ^ 1}
    babble = add_noise(speech, "babble", 0)
    heard = set().union(*(utterances_heard(babble[i] - speech[i]) for i in range(len(speech))))
    assert heard == set(speech.indices("train"))
    lonely = speech.take([2, 6])
    background = add_noise(lonely, "speech", 0)
    assert utterances_heard(background[0] - lonely[0]) == {6}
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


def test_own_recordings_are_found_and_built_in_noises_need_none(tmp_path):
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
    assert {name: len(sound) // RATE for name, sound in noises.waveforms.items()} == {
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


def test_dealt_noises_meet_each_snr_and_leave_the_rest_in_place(speech):
    noises = Noises({"low": tone(2100, 3), "high": tone(3100, 3)}, RATE)
    dealt = mix_multi_condition(
        speech, ["low", "high"], [0, 10], noises, "train", 2, keep_others=True
    )
    assert [u.id for u in dealt.utterances] == [u.id for u in speech.utterances]
    assert len({dealt.utterances[index].speaker for index in dealt.indices("train")}) == 4
    heard = set()
    for index in speech.indices("train"):
        added = dealt[index] - speech[index]
        snr = rms_level(speech[index]) - rms_level(added)
        heard.add((np.abs(np.fft.rfft(added)).argmax(), round(snr)))
    assert heard == {(2100, 0), (2100, 10), (3100, 0), (3100, 10)}
    assert all(np.array_equal(dealt[i], speech[i]) for i in speech.indices("test"))


def test_two_deals_can_share_out_every_speakers_utterances(speech):
    parts = [
        mix_multi_condition(speech, ["white"], [5, 15], subsample=2, offset=first)
        for first in (0, 1)
    ]
    assert [[u.id for u in part.utterances] for part in parts] == [["u2", "u6"], ["u3", "u7"]]
    snrs = [rms_level(speech[2 + n]) - rms_level(parts[n][0] - speech[2 + n]) for n in (0, 1)]
    assert snrs == pytest.approx([5, 15], abs=0.01)
    with pytest.raises(ValueError, match="first below subsample"):
        mix_multi_condition(speech, ["white"], [5], offset=1)
