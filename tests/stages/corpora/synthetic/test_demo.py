import hashlib
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import yaml

import hmmlab.conf
from hmmlab.stages.corpora.media.levels import rms_level
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus
from hmmlab.stages.corpora.synthetic.synthesis import Prompt, speak


def test_phoneme_times_mark_the_audio():
    corpus = synthesize_corpus(["see", "saw"], speakers=3, takes=2, rate=16000, snr=40)
    speech = load_speech(corpus)
    for utterance, samples in zip(speech.utterances, speech, strict=True):
        hiss, vowel = corpus.phonemes[utterance.id]
        assert hiss.name == "s" and corpus.seconds[utterance.id] == len(samples) / 16000
        times = [round(16000 * time) for time in (hiss.start, vowel.start, vowel.end)]
        before, consonant, voiced, after = np.split(samples, times)
        assert min(len(before), len(after)) >= 0.149 * 16000
        marked = np.append(consonant, voiced)
        assert marked @ marked > 0.995 * (samples @ samples)
        for pause in (before[:2000], after[-2000:]):
            assert rms_level(marked) - rms_level(pause) == pytest.approx(40, abs=5)
        crossings = [np.mean(np.diff(np.signbit(part))) for part in (consonant, voiced)]
        assert crossings[0] > 2 * crossings[1]


def test_the_seed_alone_decides_the_corpus():
    # Sixteen speakers include breathy and Klatt voices, which draw random numbers.
    settings = {"vocabulary": ["one", "six"], "speakers": 16, "takes": 1}
    first = synthesize_corpus(**settings)
    script = (
        "import hashlib; from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus;"
        f"print(hashlib.sha256(repr(synthesize_corpus(**{settings})).encode()).hexdigest())"
    )
    elsewhere = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": "7", "LC_ALL": "C"}
    )
    assert elsewhere.decode().strip() == hashlib.sha256(repr(first).encode()).hexdigest()
    speak([Prompt("something else", "fi+whisper")])
    for seed in (0, 1):
        alone = synthesize_corpus(**settings | {"speakers": 1}, seed=seed)
        assert (alone.recordings[1].audio == first.recordings[1].audio) == (seed == 0)


def test_strings_use_each_word_equally_often():
    corpus = synthesize_corpus(
        list("abi"), speakers=3, takes=8, max_words=4, split="dependent", lexicon="phonemes"
    )
    utterances = corpus.utterances
    assert {len(u.words) for u in utterances} == {1, 2, 3, 4}
    assert set(Counter((u.speaker, w) for u in utterances for w in u.words).values()) == {8}
    assert len({u.speaker for u in utterances if u.split == "test"}) == 3
    assert len({u.speaker for u in utterances if u.split == "train"}) == 3
    assert corpus.lexicon == {"a": (("eɪ",),), "b": (("b", "iː"),), "i": (("aɪ",),)}
    for utterance in utterances:  # "a" is the letter wherever it stands, never the article
        names = [phoneme.name for phoneme in corpus.phonemes[utterance.id]]
        assert names.count("eɪ") == utterance.words.count("a")


def test_finnish_with_letters_as_the_lexicon():
    corpus = synthesize_corpus(["sää"], language="fi", speakers=1, takes=1, lexicon="letters")
    assert corpus.lexicon == {"sää": (("s", "ä", "ä"),)}
    assert [phoneme.name[0] for phoneme in corpus.phonemes["voice01_0000"]] == ["s", "æ"]


def test_a_word_can_be_spoken_as_other_text():
    corpus = synthesize_corpus(["4"], speakers=1, takes=1, spoken_as={"4": "see"})
    assert corpus.utterances[0].words == ("4",)
    assert [phoneme.name for phoneme in corpus.phonemes["voice01_0000"]] == ["s", "iː"]


def test_the_digit_task_tests_unseen_voices():
    settings = yaml.safe_load(
        (Path(hmmlab.conf.__file__).parent / "corpus" / "demo_digits.yaml").read_text()
    )
    del settings["stage"], settings["source"]
    corpus = synthesize_corpus(**settings | {"takes": 1})
    voices = Counter(split for _, split in {(u.speaker, u.split) for u in corpus.utterances})
    assert voices == {"train": 11, "dev": 3, "test": 6}
    assert "synthetic" in corpus.notes[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"language": "zz-none"}, "no voice 'zz-none"),
        ({"vocabulary": ["one", False]}, "quote"),
        ({"vocabulary": ["one", "one"]}, "different words"),
        ({"vocabulary": ["..."]}, "says nothing"),
        ({"min_words": 3}, "min_words"),
        ({"takes": 10**9}, "limit"),
        ({"lexicon": "ipa"}, "lexicon"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        synthesize_corpus(**{"vocabulary": ["one"], "speakers": 1, "takes": 1} | settings)
