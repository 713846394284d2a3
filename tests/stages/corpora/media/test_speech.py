from collections import Counter

import numpy as np
import pytest

from hmmlab.stages.corpora.corpus import Corpus, Recording, Utterance
from hmmlab.stages.corpora.media import speech as loading
from hmmlab.stages.corpora.media.audio import read_waveform, wav_bytes
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.an4 import read_an4
from hmmlab.stages.corpora.named.fsdd import DIGITS, read_fsdd
from hmmlab.stages.corpora.named.grid import read_grid
from hmmlab.stages.corpora.splits import assign_splits, keep_splits


def tone(rate):
    return 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate) / rate)


def corpus_of(*parts):
    return Corpus(
        "c", tuple(Recording(Utterance(f"u{i}", ("a",)), *part) for i, part in enumerate(parts))
    )


@pytest.mark.parametrize(("asked", "rate"), [(None, 8000), (16000, 16000)])
def test_mixed_rates_give_the_same_tone(asked, rate, monkeypatch):
    monkeypatch.setattr(loading, "_SHARD_BYTES", 10_000)  # so that each file is a shard
    rates = (16000, 44100, 11025, 8000)
    speech = load_speech(corpus_of(*([wav_bytes(tone(r), r)] for r in rates)), asked)
    assert (speech.rate, len(speech)) == (rate, 4)
    for samples in speech:
        np.testing.assert_allclose(samples[200:-200], tone(rate)[200:-200], atol=1e-3)
    assert f"44100 Hz is resampled to {rate} Hz" in speech.notes[-1]


def test_a_long_file_is_decoded_once_and_cut(monkeypatch):
    ramp = np.arange(8000, dtype=np.float32) / 8192
    long, other = wav_bytes(ramp, 8000), wav_bytes(-ramp, 8000)
    reads = []
    monkeypatch.setattr(
        loading, "read_waveform", lambda *a: reads.append(a[0]) or read_waveform(*a)
    )
    speech = load_speech(corpus_of((long, 0.5, 1.01), (other,), (long, None, 0.25), (long, 0.75)))
    assert reads == [long, other]
    for actual, expected in zip(
        speech, (ramp[4000:], -ramp, ramp[:2000], ramp[6000:]), strict=True
    ):
        assert np.array_equal(actual, expected)


@pytest.mark.parametrize("times", [(0.5, 2), (0.5, 0.5), (-1, 0.5), (1.01, 1.02), (np.nan, 1)])
def test_a_cut_outside_the_file_is_refused(tmp_path, times):
    (tmp_path / "a.wav").write_bytes(wav_bytes(tone(8000), 8000))
    with pytest.raises(ValueError, match=r"u0 runs from .*a\.wav"):
        load_speech(corpus_of((tmp_path / "a.wav", *times)), test_fraction=0)


def test_fsdd(real_data):
    speech = load_speech(read_fsdd(real_data("fsdd"), download=False))
    assert speech.rate == 8000
    assert Counter(u.split for u in speech.utterances) == {"train": 2430, "dev": 270, "test": 300}
    assert {u.id[-2:] for u in speech.utterances if u.split == "test"} == {
        f"_{number}" for number in range(5)
    }
    assert all(u.words == (DIGITS[int(u.id[0])],) for u in speech.utterances)
    dev = Counter((u.speaker, u.words) for u in speech.utterances if u.split == "dev")
    assert len(dev) == 60 and set(dev.values()) == {4, 5}


def test_an4_has_a_dev_set_of_separate_speakers(real_data):
    corpus = assign_splits(read_an4(real_data("an4"), download=False))
    utterances = corpus.utterances
    test = [u for u in utterances if u.split == "test"]
    assert (len(utterances), len(test), sum(len(u.words) for u in test)) == (1078, 130, 773)
    assert len({(u.speaker, u.split) for u in utterances}) == len({u.speaker for u in utterances})
    assert {u.split for u in utterances} == {"train", "dev", "test"}


def test_grid(real_data):
    corpus = read_grid(real_data("grid"), download=False)
    utterances = corpus.utterances
    assert Counter(u.split for u in utterances) == {"train": 700, "dev": 100, "test": 200}
    assert {word for u in utterances for word in u.words} == set(corpus.lexicon)
    assert len(corpus.lexicon) == 51
    digit = {word: str(value or "z") for value, word in enumerate(DIGITS)}
    for utterance in utterances:  # a file's name spells its sentence
        assert "".join(digit.get(word, word[0]) for word in utterance.words) == utterance.id


def test_grid_prefers_the_original_encoding_and_says_so(real_data, reference, tmp_path):
    (tmp_path / "s1").mkdir()
    (tmp_path / "alignments").symlink_to(real_data("grid") / "alignments")
    copy = next((real_data("grid") / "s1").glob("bbaf2n.*"))
    (tmp_path / "s1" / "bbaf2n.mkv").symlink_to(copy)
    copied = load_speech(read_grid(tmp_path, download=False), 8000, test_fraction=0)
    (tmp_path / "s1" / "bbaf2n.mpg").symlink_to(reference("grid-original") / "bbaf2n.mpg")
    original = load_speech(read_grid(tmp_path, download=False), 8000, test_fraction=0)
    assert "re-encoded" in copied.notes[0] and "re-encoded" not in original.notes[0]
    assert "has 1 recordings; the published one has 1000" in copied.notes[1]
    lags = range(80)  # the codecs' delays differ by under 10 ms
    assert (
        max(np.corrcoef(copied[0][lag:][:23000], original[0][:23000])[0, 1] for lag in lags) > 0.98
    )


def test_a_corpus_too_small_to_test_is_refused_before_its_audio_is_read():
    with pytest.raises(ValueError, match="no test set, and too few utterances of each word"):
        load_speech(corpus_of([b"no audio"]))


def test_a_dev_set_that_could_not_be_made_is_explained():
    speech = load_speech(corpus_of(*[[wav_bytes(tone(8000), 8000)]] * 2))
    for use in (lambda: speech.indices("dev"), lambda: keep_splits(speech, ["dev"])):
        with pytest.raises(ValueError, match=r"its 'dev' split.*too few utterances of each word"):
            use()
