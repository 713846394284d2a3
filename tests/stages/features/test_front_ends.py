from dataclasses import replace

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter, savgol_filter

from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import Speech, join_arrays
from hmmlab.stages.features.cmvn import rescale, subtract_mean
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.lpc import lpc_cepstra
from hmmlab.stages.features.mfcc import mfcc
from tests.stages.toys import features_of


def speech_of(*signals, rate=8000):
    values, bounds = join_arrays(signals)
    utterances = tuple(Utterance(str(i), ("a",), split="train") for i in range(len(signals)))
    return Speech(corpus="toy", utterances=utterances, values=values, bounds=bounds, rate=rate)


@pytest.mark.parametrize(
    ("number", "settings"),
    [
        (1, {"preemphasis": 0}),
        (2, {"preemphasis": 0, "energy": "log"}),
        (3, {"preemphasis": 0, "energy": "log", "low": 20}),
        (4, {"energy": "log"}),
        (6, {"channels": 24, "low": 125, "high": 7800}),
    ],
)
def test_cepstra_and_deltas_equal_hcopys(reference, number, settings):
    folder = reference("htk-features")
    samples, rate = soundfile.read(folder / "test.wav")
    found = add_deltas(mfcc(speech_of(samples, rate=rate), power=True, **settings))[0]
    expected = np.fromfile(folder / f"test.wav.fea_htk.{number}", ">f4", offset=12).reshape(-1, 39)
    np.testing.assert_allclose(found, expected, atol=5e-3)


@given(st.integers(0, 10_000))
def test_lpc_cepstra_are_those_of_the_all_pole_spectrum(seed):
    samples = lfilter([0.01], [1, -1.2, 0.7], np.random.default_rng(seed).normal(size=240))
    frame = samples * np.hamming(240)
    correlation = np.correlate(frame, frame, "full")[239:250]
    inverse_filter = np.append(1, -solve_toeplitz(correlation[:10], correlation[1:]))
    expected = -2 * np.fft.irfft(np.log(np.abs(np.fft.rfft(inverse_filter, 4096))))[1:13]
    found = lpc_cepstra(speech_of(samples), preemphasis=0)[0]
    np.testing.assert_allclose(found[0, :12], expected, atol=1e-4)


@given(st.integers(0, 10_000), st.integers(1, 4))
def test_deltas_are_least_squares_slopes(seed, reach):
    static = np.random.default_rng(seed).normal(size=(12, 3))
    found = add_deltas(features_of([static], [["a"]]), orders=1, reach=reach)
    expected = savgol_filter(static, 2 * reach + 1, 1, deriv=1, axis=0, mode="nearest")
    np.testing.assert_allclose(found[0], np.hstack([static, expected]), atol=1e-5)
    assert found.streams == (3, 3)


@pytest.mark.parametrize("analysis", [mfcc, lpc_cepstra])
def test_silence_and_short_signals_give_finite_frames_that_the_front_end_repeats(analysis):
    signals = np.zeros(800), np.ones(5), np.random.default_rng(0).normal(size=900)
    features = add_deltas(subtract_mean(analysis(speech_of(*signals))))
    assert np.isfinite(features.values).all()
    assert len(features[1]) == 0
    np.testing.assert_allclose(features.front_end(signals[2]), features[2], atol=1e-4)


def test_a_speakers_mean_is_not_shared_between_splits():
    arrays = [np.full((2, 1), value) for value in (1, 3, 10)]
    features = features_of(arrays, [["a"]] * 3, ["train", "train", "test"])
    spoken = tuple(replace(utterance, speaker="ann") for utterance in features.utterances)
    centred = subtract_mean(replace(features, utterances=spoken), per="speaker")
    assert centred.values[:, 0].tolist() == [-1, -1, 1, 1, 0, 0]


@pytest.mark.parametrize(("words", "expected"), [(["a"], [1, 3]), (["a", "b"], [-1, 1])])
def test_auto_leaves_isolated_words_their_mean(words, expected):
    features = features_of([np.array([[1], [3]])], [words])
    assert subtract_mean(features, per="auto").values[:, 0].tolist() == expected


def test_rescaling_is_part_of_the_front_end():
    signal = np.random.default_rng(0).normal(size=900)
    plain = mfcc(speech_of(signal))
    np.testing.assert_allclose(rescale(plain, 0.5).front_end(signal), plain[0] / 2)
