import numpy as np
import pytest

from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import Speech, join_arrays
from hmmlab.stages.initialization.cutting import isolate_words, trim_pauses

RATE, PITCHES = 8000, {"A": 500, "B": 1500, "go": 2800}


def tones(transcripts):
    """Each word is a tone between pauses. Also returns each token's length in seconds."""
    random, utterances, arrays, seconds = np.random.default_rng(0), [], [], {}
    for number, words in enumerate(transcripts):
        parts = [np.zeros(1200)]
        for position, word in enumerate(words, start=1):
            seconds[f"u{number}-{position}"] = length = random.uniform(0.2, 0.5)
            parts += [np.sin(2 * np.pi * PITCHES[word] * np.arange(0, length, 1 / RATE)), parts[0]]
        samples = 0.3 * np.concatenate(parts)
        arrays.append(samples + 0.003 * random.normal(size=len(samples)))
        split = "test" if number % 4 == 3 else "train"
        utterances.append(Utterance(f"u{number}", words, f"s{number}", split))
    values, bounds = join_arrays(arrays)
    speech = Speech(
        corpus="tones", utterances=tuple(utterances), values=values, bounds=bounds, rate=RATE
    )
    return speech, seconds


def test_preferred_words_are_cut_at_their_known_times_with_their_speaker_and_split():
    speech, seconds = tones([("A", "go", "B"), ("B", "A"), ("go", "A")] * 8)
    cut = isolate_words(speech, prefer=["a", "b"], mixtures=1)
    assert len(cut) == 40
    assert cut.utterances[5:7] == (
        Utterance("u3-1", ("A",), "s3", "test"),
        Utterance("u3-3", ("B",), "s3", "test"),
    )
    for utterance, samples in zip(cut.utterances, cut, strict=True):
        peak = np.abs(np.fft.rfft(samples)).argmax() * RATE / len(samples)
        assert peak == pytest.approx(PITCHES[utterance.words[0]], abs=10)
        assert (samples**2).sum() / 0.045 / RATE == pytest.approx(seconds[utterance.id], abs=0.01)
        assert len(samples) / RATE < seconds[utterance.id] + 0.2
    assert len(isolate_words(speech, prefer=["a", "x", "y"], mixtures=1)) == 56


def test_an_utterance_that_cannot_be_aligned_is_named():
    speech, _ = tones([("A", "B")] * 3 + [("A", "go")])
    assert isolate_words(speech, mixtures=1).notes[-1].endswith("cannot be aligned: u3.")


def test_isolated_words_pass_unchanged():
    speech, _ = tones([("A",), ("B",)])
    assert isolate_words(speech) is speech


def test_an_utterance_without_words_does_not_get_isolated_words_cut():
    speech, _ = tones([("A",), (), ("B",), ("go",)])
    kept = isolate_words(speech)
    assert [utterance.id for utterance in kept.utterances] == ["u0", "u2", "u3"]
    assert np.array_equal(kept[2], speech[3]) and kept.notes[-1].endswith("no word: u1.")


@pytest.mark.parametrize("hiss", [0, 1e-3])
def test_pauses_are_trimmed_to_the_margin(hiss):
    random = np.random.default_rng(0)
    word = np.sin(np.arange(2400))
    takes = [np.pad(word, pauses) for pauses in [(1600, 4000), (0, 3200)]]
    values, bounds = join_arrays([take + random.normal(0, hiss, len(take)) for take in takes])
    utterances = (Utterance("a", ("a",)), Utterance("b", ("a",)))
    speech = Speech(corpus="c", utterances=utterances, values=values, bounds=bounds, rate=8000)
    trimmed = trim_pauses(speech, margin=0.05)
    assert np.diff(trimmed.bounds) / 8000 == pytest.approx([0.4, 0.35], abs=0.045)
    assert [np.sum(take**2) for take in trimmed] == pytest.approx([1200, 1200], rel=0.01)
    assert trim_pauses(speech, None) is speech


def test_settings_that_cut_nothing_are_noted():
    speech, _ = tones([("A",), ("B",)])
    assert isolate_words(speech, prefer=["a"]) is speech and trim_pauses(speech, None) is speech
    assert "mixtures, margin" in isolate_words(speech, mixtures=1, margin=0.1).notes[-1]
    assert "margin" in trim_pauses(speech, None, margin=0.2).notes[-1]
