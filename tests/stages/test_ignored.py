"""A stage says so in its notes when it has no use for a parameter that is not the default."""

from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.corpora.corpus import Corpus, Recording, Utterance
from hmmlab.stages.corpora.layouts.read import read_layout, scan_layout
from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.noise.mixing import add_noise
from hmmlab.stages.corpora.noise.multi_condition import mix_multi_condition
from hmmlab.stages.corpora.noise.noises import Noises
from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus
from hmmlab.stages.corpora.synthetic.strings import concatenate_words
from hmmlab.stages.features.cmvn import cmvn
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.htk.features import read_htk_features, write_htk_features
from hmmlab.stages.htk.models import read_htk_model
from tests.stages.corpora.trees import write
from tests.stages.htk.test_models import MMF

SAMPLES = 0.1 * np.random.default_rng(0).normal(size=800).astype(np.float32)


def corpus_of(*splits):
    utterances = (Utterance(f"u{i}", ("a", "b"), "", split) for i, split in enumerate(splits))
    return Corpus("c", tuple(Recording(u, wav_bytes(SAMPLES, 8000)) for u in utterances))


@pytest.fixture
def speech():
    return load_speech(corpus_of("train", "dev", "test"))


def ignored(result):
    return [note for note in result.notes if " ignores " in note]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("labels", "words.mlf"),
        ("columns", {"text": "sentence"}),
        ("audio_root", "clips"),
        ("time_unit", "samples"),
        ("raw_dtype", ">i2"),
    ],
)
def test_settings_of_another_layout(tmp_path, name, value):
    write(tmp_path, {"yes/1.wav": ["yes"]})
    assert not ignored(read_layout(tmp_path, "folders", columns={"text": None}))
    (note,) = ignored(read_layout(tmp_path, "folders", **{name: value}))
    assert f" ignores {name} as " in note


def test_tiers_without_textgrids(tmp_path):
    write(tmp_path, {"yes/1.wav": ["yes"]})
    assert not ignored(scan_layout(tmp_path, "folders", as_written=True, tiers=[]))
    assert ignored(scan_layout(tmp_path, "folders", tiers=["words"]))


def test_holding_out_what_the_corpus_has(speech):
    assert not speech.notes
    given = load_speech(corpus_of("train", "dev", "test"), test_fraction=0.5, split_seed=1)
    assert given.notes == (
        "load_speech ignores test_fraction as c has a test set.",
        "load_speech ignores split_seed as c has a dev and a test set.",
    )
    assert not ignored(load_speech(corpus_of(*[""] * 8), test_fraction=0.5, split_seed=1))


def test_holding_out_what_htk_scripts_give(speech, tmp_path):
    write_htk_features(mfcc(speech), tmp_path)
    scripts = [tmp_path / f"{split}.scp" for split in ("train", "dev", "test")]
    assert not ignored(read_htk_features(*scripts, dev_fraction=0))
    features = read_htk_features(*scripts, dev_fraction=0.3, test_fraction=0.3, split_seed=1)
    assert "split_seed, dev_fraction, test_fraction" in features.notes[-1]
    features = read_htk_features(scripts[0], dev_fraction=0.3, test_fraction=0.3, split_seed=1)
    assert not ignored(features)
    assert [origin.split for origin in features.split_origins] == ["test", "dev"]


def test_a_sample_rate_without_a_config(tmp_path):
    (tmp_path / "mmf").write_text(MMF, encoding="utf-8")
    assert not ignored(read_htk_model(tmp_path / "mmf"))
    assert ignored(read_htk_model(tmp_path / "mmf", sample_rate=8000))


def test_babble_that_is_a_recording(speech):
    noises = Noises({"babble": SAMPLES}, 8000)
    assert not ignored(add_noise(speech, "babble", 0, noises))
    assert ignored(add_noise(speech, "babble", 0, noises, babble_from=speech))


def test_sessions_and_cmvn_without_speakers(speech):
    named = replace(speech, utterances=tuple(replace(u, speaker="ann") for u in speech.utterances))
    for dataset, count in ((speech, 1), (named, 0)):
        assert len(mix_multi_condition(dataset, ["white"], [0], sessions=2).notes) == count
        assert len(cmvn(mfcc(dataset), "speaker").notes) == count


def test_concatenating_strings(speech):
    assert concatenate_words(speech, seed=1) is speech
    assert "max_words, floor" in concatenate_words(speech, 3, floor=20).notes[0]


def test_a_window_without_deltas(speech):
    assert not add_deltas(mfcc(speech), orders=0).notes
    assert ignored(add_deltas(mfcc(speech), orders=0, window=3))


def test_words_and_languages_that_are_never_spoken():
    corpus = synthesize_corpus(["a"], "c", ["en", "fi"], 1, 1, spoken_as={"b": "bee"})
    assert corpus.notes[-2].endswith("vocabulary: b.") and corpus.notes[-1].endswith(": fi.")
