from collections import Counter
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import Speech, join_arrays
from hmmlab.stages.corpora.media.levels import active_level, rms_level
from hmmlab.stages.corpora.synthetic.strings import concatenate_words

RATE = 8000


def tones():
    """Each recording is a tone of its own, and its word is the tone's frequency."""
    utterances, waveforms = [], []
    for number in range(40):
        hertz, speaker = 200 + 50 * number, "ab"[number % 2]
        split = "test" if number % 5 == 0 else "train"
        utterances.append(Utterance(f"t{number}", (str(hertz),), speaker, split))
        gain = 0.5 if speaker == "a" else 0.005
        waveforms.append(gain * np.sin(2 * np.pi * hertz * np.arange(1600) / RATE))
    values, bounds = join_arrays(waveforms)
    return Speech(
        corpus="tones", utterances=tuple(utterances), values=values, bounds=bounds, rate=RATE
    )


@given(st.integers(0, 1000), st.integers(1, 7))
def test_each_recording_is_used_once_within_its_speaker_and_split(seed, max_words):
    def word_counts(speech):
        return Counter((w, u.speaker, u.split) for u in speech.utterances for w in u.words)

    strings = concatenate_words(tones(), max_words, seed=seed)
    assert word_counts(strings) == word_counts(tones())
    assert max(len(u.words) for u in strings.utterances) <= max_words
    assert len({u.id for u in strings.utterances}) == len(strings)


def test_a_string_has_its_words_in_order_at_one_level_over_a_floor():
    strings = concatenate_words(tones())
    for utterance, samples in zip(strings.utterances, strings, strict=True):
        blocks = samples[: len(samples) // 160 * 160].reshape(-1, 160)
        loud = blocks[blocks.std(axis=1) > 0.02]
        pitches = 50 * np.abs(np.fft.rfft(loud)).argmax(axis=1)
        words = [str(hertz) for hertz, run in groupby(pitches) if len(list(run)) > 4]
        assert tuple(words) == utterance.words
        assert active_level(samples, RATE) == pytest.approx(-26, abs=0.01)
        assert rms_level(samples[:1900]) == pytest.approx(rms_level(loud) - 40, abs=1.5)
    assert np.array_equal(concatenate_words(tones()).values, strings.values)
    assert concatenate_words(strings) is strings


def test_silence_is_refused():
    speech = tones()
    with pytest.raises(ValueError, match="is silent"):
        concatenate_words(speech.with_arrays([0 * samples for samples in speech]))
