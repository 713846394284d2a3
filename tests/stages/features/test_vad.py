"""Recordings at another level, and with other pauses, than the corpus had."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.corpora.media.pauses import Excerpt, true_runs
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.an4 import read_an4
from hmmlab.stages.corpora.named.fsdd import read_fsdd
from hmmlab.stages.corpora.splits import assign_splits
from hmmlab.stages.decoding.recognizer import Recognizer
from hmmlab.stages.features.cmvn import cmvn
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.significance.errors import total_errors
from hmmlab.stages.training.mix_up import grow_mixtures


@given(st.lists(st.booleans(), min_size=1).filter(lambda gaps: not all(gaps)))
def test_an_excerpt_knows_where_each_of_its_samples_was(gaps):
    excerpt, kept = (
        Excerpt.from_gaps(true_runs(np.array(gaps)), len(gaps)),
        np.flatnonzero(~np.array(gaps)),
    )
    positions = np.arange(len(excerpt))
    assert excerpt.extract(np.arange(len(gaps))).tolist() == kept.tolist()
    assert excerpt.original_positions(positions).tolist() == kept.tolist()
    assert excerpt.original_positions(positions + 1, ends=True).tolist() == (kept + 1).tolist()


@pytest.fixture(scope="module", params=["fsdd", "an4"])
def system(request, real_data):
    """Isolated words without mean subtraction, and sentences with it."""
    read = {"fsdd": read_fsdd, "an4": read_an4}[request.param]
    speech = load_speech(assign_splits(read(real_data(request.param))))
    features = add_deltas(cmvn(mfcc(speech), "auto"))
    model = grow_mixtures(flat_start(features, silence_states=1), features, 2)
    dev = speech.indices("dev")[::3]
    data = [(speech[i], speech.utterances[i].words) for i in dev]
    return Recognizer(model, Grammar(request.param == "an4", -40)), speech.rate, data


def with_hiss(samples, rate):
    hiss = np.random.default_rng(0).normal(0, samples.std() / 100, (2, int(rate)))
    return np.concatenate([hiss[0], samples, hiss[1]], dtype=np.float32)


CHANGES = {
    "zeros": lambda samples, rate: np.pad(samples, int(rate) // 10),
    "hiss": with_hiss,
    "quiet": lambda samples, rate: samples / 16,
    "loud with hiss": lambda samples, rate: with_hiss(samples / np.abs(samples).max(), rate),
}


def test_errors_hardly_grow_with_pauses_and_levels(system):
    recognizer, rate, data = system

    def errors(change, fit):
        hyps = [recognizer.transcribe(change(samples, rate), rate, fit) for samples, _ in data]
        return total_errors([words for _, words in data], [[w.word for w in h] for h in hyps])

    allowed = errors(lambda samples, _: samples, False) + 0.04 * sum(len(w) for _, w in data)
    assert max(errors(change, False) for change in CHANGES.values()) > allowed
    counts = {name: errors(change, True) for name, change in CHANGES.items()}
    assert max(counts.values()) <= allowed, counts


def test_times_are_those_of_the_recording(system):
    recognizer, rate, data = system
    samples = np.trim_zeros(data[0][0])
    plain, late = (recognizer.transcribe(np.pad(samples, n), rate) for n in (0, int(rate) * 2))
    assert [w.word for w in late] == [w.word for w in plain] != []
    times = [time for word in plain for time in (word.start + 2, word.end + 2)]
    assert [time for w in late for time in (w.start, w.end)] == pytest.approx(times, abs=0.011)
    with pytest.raises(ValueError, match="nothing but digital silence"):
        recognizer.transcribe(np.zeros(4000), rate)
