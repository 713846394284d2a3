import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, softmax
from scipy.stats import multivariate_normal

from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.fsdd import DIGITS
from hmmlab.stages.corpora.noise.mixing import add_noise
from hmmlab.stages.corpora.splits import keep_splits
from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.etsi import etsi
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.methods.sldm.enhancement import Enhancer, enhance, make_transform
from hmmlab.stages.methods.sldm.training import train_sldm

FRONT_ENDS = {
    "etsi": lambda speech: etsi(speech, "c0", power=True),
    "liftered": lambda speech: mfcc(speech, cepstra=9, power=True),
}


@pytest.fixture(scope="module")
def speech():
    return load_speech(synthesize_corpus(DIGITS, speakers=2, takes=8, max_words=3, snr=60))


def information_filter(frames, model, cosines):
    """The same estimate in the information form, one regime at a time, in float64."""
    forward, backward = cosines.T.astype(float), np.linalg.pinv(cosines.T.astype(float))
    noise = np.concatenate([frames[:10], frames[-10:]]).astype(float)
    noise_mean, noise_covariance = noise.mean(axis=0), np.diag(noise.var(axis=0))
    mean, covariance, result = model.start_mean, model.start_covariance, []
    for y in frames:
        estimates, spreads, weights = [], [], np.log(model.priors)
        for regime, matrix in enumerate(model.matrices):
            expected = matrix @ mean + model.offsets[regime]
            predicted = matrix @ covariance @ matrix.T + model.covariances[regime]
            ratio = 0.7 * expected + 0.3 * y - noise_mean
            for _ in range(3):
                f = forward * expit(backward @ ratio) @ backward
                g = np.eye(len(y)) - f
                observed = y - forward @ np.logaddexp(0, backward @ ratio) + f @ ratio
                of_speech = g.T @ np.linalg.inv(predicted)
                of_noise = f.T @ np.linalg.inv(noise_covariance)
                precision = of_speech @ g + of_noise @ f
                pull = of_speech @ (expected - observed) + of_noise @ (observed - noise_mean)
                ratio = np.linalg.solve(precision, pull)
            estimates.append(y - forward @ np.logaddexp(0, backward @ ratio) + ratio)
            spreads.append(g @ np.linalg.solve(precision, g.T))
            weights[regime] += multivariate_normal.logpdf(
                observed,
                f @ expected + g @ noise_mean,
                f @ predicted @ f.T + g @ noise_covariance @ g.T,
            )
        weights = softmax(weights)
        mean = weights @ estimates
        offsets = np.array(estimates) - mean
        covariance = np.tensordot(weights, spreads, 1) + offsets.T * weights @ offsets
        result.append(mean)
    return np.array(result)


@pytest.mark.parametrize(("name", "regimes"), [("etsi", 16), ("liftered", 3), ("liftered", 18)])
def test_the_kernel_agrees_with_the_information_form(speech, name, regimes):
    clean = FRONT_ENDS[name](speech)
    model = train_sldm(clean, regimes, epochs=3)
    noisy = FRONT_ENDS[name](add_noise(speech, "pink", 10, splits=["test"]).take([0]))
    noisy = noisy.with_arrays([noisy[0][:40]])
    expected = information_filter(noisy[0], model, clean.front_end.steps[0].cosines)
    assert np.abs((enhance(noisy, model)[0] - expected) / clean.values.std(axis=0)).max() < 0.01


@pytest.mark.parametrize("is_dct", [True, False])
def test_the_tables_give_the_slope_of_any_orthogonal_transform(is_dct):
    random = np.random.default_rng(0)
    cosines = np.cos(np.pi * np.outer(np.arange(9) + 0.5, [3, 0, 1, 8]) / 9) * [1, 1, -1, 1]
    cosines = cosines if is_dct else np.linalg.qr(random.normal(size=cosines.shape))[0]
    cosines, sigmoids = cosines / np.linalg.norm(cosines, axis=0), random.random(9)
    *_, basis, pairs, factors = (table.values for table in make_transform(cosines))
    slope = factors * (sigmoids @ basis)[pairs].sum(axis=2)
    assert slope == pytest.approx(cosines.T * sigmoids @ cosines, abs=1e-6)
    assert basis.shape[1] == (17 if is_dct else 16)


def test_a_copy_of_an_enhancer_in_use_has_its_own_tables(speech):
    clean = FRONT_ENDS["etsi"](speech.take(speech.indices("train")[:5]))
    enhancer = Enhancer(train_sldm(clean, 2, 1), clean.front_end.steps[0].cosines)
    expected, copy = enhancer(clean[0]), pickle.loads(pickle.dumps(enhancer))
    for table in enhancer._regimes:
        table.values[:] = 0
    assert np.array_equal(copy(clean[0]), expected)


@pytest.mark.parametrize("name", FRONT_ENDS)
def test_clean_speech_is_nearly_unchanged_and_noisy_speech_comes_closer_to_it(speech, name):
    extract, tested = FRONT_ENDS[name], keep_splits(speech, ["test"])
    model = train_sldm(extract(speech), epochs=5)
    clean, noisy = extract(tested), extract(add_noise(tested, "white", 10))
    is_speech = clean.values[:, -1] > np.median(clean.values[:, -1])

    def decibels(features, frames):
        """The RMS difference from the clean smoothed spectra."""
        to_spectra = np.linalg.pinv(clean.front_end.steps[0].cosines) * 10 / np.log(10)
        return np.sqrt(np.mean(((features.values - clean.values)[frames] @ to_spectra) ** 2))

    assert decibels(enhance(clean, model), is_speech) < 1
    assert decibels(enhance(noisy, model), ...) < 0.6 * decibels(noisy, ...)


def test_words_in_loud_noise_are_not_taken_for_silence(speech):
    extract, tested = FRONT_ENDS["etsi"], keep_splits(speech, ["test"])
    model = train_sldm(extract(speech), epochs=5)
    level = extract(tested).values[:, -1] / 23 * 10 / np.log(10)
    noisy = extract(add_noise(tested, "traffic", 0, level="active"))

    def lost(**settings):
        actual = enhance(noisy, model, **settings).values[:, -1] / 23 * 10 / np.log(10)
        return np.mean((level - actual)[level > np.quantile(level, 0.7)] > 20)

    assert lost() < lost(linearization_start=0) / 2


def test_the_front_end_keeps_the_enhancer_and_survives_any_sound(speech):
    clean = FRONT_ENDS["etsi"](speech)
    enhanced = enhance(clean.take([0]), train_sldm(clean, epochs=2))
    assert np.array_equal(enhanced.front_end(speech[0]), enhanced[0])
    silence = np.zeros(1000, np.float32)
    for samples in (
        silence[:0],
        silence[:200],
        silence,
        np.append(silence, speech[0]),
        silence + 1,
    ):
        assert np.isfinite(enhanced.front_end(samples)).all()


def test_other_features_are_refused(speech):
    few = speech.take(speech.indices("train")[:5])
    cepstra = FRONT_ENDS["etsi"](few)
    model = train_sldm(cepstra, 2, 1)
    for features in (etsi(few), mfcc(few), add_deltas(cepstra), replace(cepstra, front_end=None)):
        with pytest.raises(ValueError, match="power=true"):
            enhance(features, model)
    with pytest.raises(ValueError, match="10 dimensions"):
        enhance(FRONT_ENDS["liftered"](few), model)


def test_the_enhancer_counts_the_parameters_of_its_sldm(speech):
    cepstra = FRONT_ENDS["etsi"](speech.take(speech.indices("train")[:5]))
    enhancer = enhance(cepstra, train_sldm(cepstra, 2, 1)).front_end.steps[-1]
    assert enhancer.parameter_count == 2 * (13 * 13 + 13 + 13 * 13 + 1)
