from dataclasses import dataclass, fields, replace

import numpy as np
import pytest

from hmmlab.stages.corpora import dataset
from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.features.cmvn import MeanSubtraction, cmvn, rescale
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.features import extract_features
from hmmlab.stages.features.lpc import lpc_cepstra
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.features.splice import Projection, project
from tests.stages.features.signals import speech_of


@pytest.mark.parametrize("analysis", [mfcc, lpc_cepstra])
def test_silence_and_short_signals_give_finite_frames_that_the_front_end_repeats(analysis):
    signals = np.zeros(800), np.ones(5), np.random.default_rng(0).normal(size=900)
    features = add_deltas(cmvn(analysis(speech_of(*signals))))
    assert np.isfinite(features.values).all()
    assert len(features[1]) == 0
    np.testing.assert_allclose(features.front_end(signals[2]), features[2], atol=1e-4)


@dataclass(frozen=True)
class Thirds:
    """A user's step, which returns float64."""

    def __call__(self, samples):
        return samples[: len(samples) // 80 * 80].reshape(-1, 80)[:, :4].astype(float) / 3


@dataclass(frozen=True)
class PeakNormalization:
    by_speaker = True

    def __call__(self, values):
        return values / np.abs(values).max()


@pytest.fixture
def speech():
    """Speakers are interleaved, one is in two splits, and two utterances have none."""
    rng = np.random.default_rng(0)
    speech = speech_of(*(rng.normal(0, 0.01 * n, 900 + 80 * n) for n in range(1, 9)))
    speakers = ["ann", "bo", "", "ann", "bo", "", "ann", "ann"]
    utterances = tuple(
        Utterance(str(n), ("a",), speaker, "test" if n > 5 else "train")
        for n, speaker in enumerate(speakers)
    )
    return replace(speech, utterances=utterances, lexicon={"a": (("a",),)}, condition="white")


RECIPES = {
    "speaker cmvn": lambda s: add_deltas(cmvn(mfcc(s), "speaker")),
    "utterance cmvn": lambda s: rescale(add_deltas(cmvn(mfcc(s))), 2),
    "projected": lambda s: project(add_deltas(cmvn(mfcc(s), "speaker")), Projection(0, np.eye(39))),
    "a user's": lambda s: cmvn(extract_features(s, Thirds(), 100).transformed(PeakNormalization())),
}


@pytest.mark.parametrize("shard_seconds", [0.3, 2600])
@pytest.mark.parametrize("recipe", RECIPES)
def test_a_whole_front_end_gives_what_its_stages_give(speech, recipe, shard_seconds, monkeypatch):
    monkeypatch.setattr(dataset, "SHARD_SECONDS", shard_seconds)
    staged = RECIPES[recipe](speech)
    whole = extract_features(speech, staged.front_end)
    assert whole.front_end is staged.front_end
    assert np.array_equal(whole.values, staged.values)
    assert np.array_equal(whole.bounds, staged.bounds)
    assert (whole.streams, whole.rate) == (staged.streams, staged.rate)
    assert np.array_equal(staged.front_end(speech[2]), staged[2])
    assert np.array_equal(staged.front_end.of_speaker([speech[0], speech[3]])[1], staged[3])


def test_a_step_on_samples_may_be_by_speaker(speech):
    front_end = replace(mfcc(speech).front_end, steps=(PeakNormalization(), Thirds()))
    expected = front_end.of_speaker([speech[1], speech[4]])[0]
    assert np.array_equal(extract_features(speech, front_end)[1], expected)


def test_transformed_gives_a_step_by_speaker_the_whole_speaker(speech):
    static = mfcc(speech)
    centered = static.transformed(MeanSubtraction(by_speaker=True))
    assert np.array_equal(centered.values, cmvn(static, "speaker").values)


def test_features_keep_the_other_fields_of_the_speech(speech):
    features = mfcc(speech)
    for name in {field.name for field in fields(dataset.Dataset)} - {"values", "bounds", "rate"}:
        assert getattr(features, name) is getattr(speech, name)


def test_rates_must_be_known_and_agree(speech):
    front_end = mfcc(speech).front_end
    with pytest.raises(ValueError, match="needs a frame_rate"):
        extract_features(speech, Thirds())
    with pytest.raises(ValueError, match="100 frames a second from 8000 Hz"):
        extract_features(speech, front_end, 50)
    with pytest.raises(ValueError, match="100 frames a second from 8000 Hz"):
        extract_features(replace(speech, rate=16000), front_end)
