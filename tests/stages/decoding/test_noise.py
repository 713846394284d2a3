from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hmmlab.pipeline.storage.values import load_value, save_value
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.noise.mixing import add_noise
from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus
from hmmlab.stages.corpora.synthetic.strings import concatenate_words
from hmmlab.stages.decoding import noise, recent_words
from hmmlab.stages.decoding.cost import time_recognizers
from hmmlab.stages.decoding.decode import decode
from hmmlab.stages.decoding.noise import decode_in_noise
from hmmlab.stages.decoding.recognizer import make_recognizer
from hmmlab.stages.decoding.selection import select_on_dev
from hmmlab.stages.features.cmvn import cmvn
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.etsi import EtsiCepstra, etsi
from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.methods.cmhmm.cost import measure_memory
from hmmlab.stages.methods.cmhmm.search import make_cmhmm
from hmmlab.stages.methods.cmhmm.training import (
    count_mixture_transitions,
    estimate_regime_posteriors,
)
from hmmlab.stages.methods.sldm.enhancement import enhance
from hmmlab.stages.methods.sldm.spectra import smoothed_spectra
from hmmlab.stages.methods.sldm.training import train_sldm
from hmmlab.stages.training.mix_up import grow_mixtures


@pytest.fixture(scope="module")
def speech():
    words = ["one", "two", "five", "nine"]
    corpus = synthesize_corpus(words, speakers=2, takes=20, split="dependent", snr=40, silence=0)
    return concatenate_words(load_speech(corpus), max_words=3)


@pytest.fixture(scope="module")
def systems(speech):
    statics = etsi(speech, "c0", power=True)
    plain, enhanced = map(add_deltas, (statics, enhance(statics, train_sldm(statics, 8, 5))))
    grammar = make_grammar(plain, language_model="bigram", insertion_penalty=-50)
    baseline, model = (grow_mixtures(flat_start(f), f, 2, epochs=3) for f in (plain, enhanced))
    predicted = estimate_regime_posteriors(model, enhanced, train_sldm(enhanced, 4, 3))
    return {
        "plain": make_recognizer(baseline, grammar),
        "enhanced": make_recognizer(model, grammar),
        "predicted": make_cmhmm(model, grammar, predicted, 0.3),
        "table": make_cmhmm(model, grammar, count_mixture_transitions(model, enhanced)),
    }


def error_rates(table):
    sums = table.groupby("system").sum(numeric_only=True)
    return (sums.substitutions + sums.deletions + sums.insertions) / sums.tokens


def test_enhancement_removes_errors_in_noise_and_adds_none_in_quiet(speech, systems):
    assert error_rates(decode_in_noise(speech, systems)).max() < 0.05
    table = decode_in_noise(speech, systems, "pink", 5, level="active")
    rates = error_rates(table)
    assert rates.drop("plain").max() < 2 / 3 * rates["plain"]

    noisy = add_deltas(etsi(add_noise(speech, "pink", 5, level="active"), "c0", power=True))
    stepwise = decode(systems["plain"].model, noisy, systems["plain"].grammar)
    assert table[table.system == "plain"].drop(columns="system").equals(stepwise)


def test_several_snrs_are_decoded_as_each_alone(speech, systems):
    plain = {"plain": systems["plain"]}
    apart = [decode_in_noise(speech, plain, "pink", snr, subsample=2) for snr in (5, 15)]
    together = decode_in_noise(speech, plain, "pink", [5, 15], subsample=2)
    assert together.equals(pd.concat(apart, ignore_index=True))


def test_a_speaker_is_normalised_at_each_snr_apart(speech, systems):
    normalised = add_deltas(cmvn(etsi(speech, "c0", power=True), "speaker"))
    model = grow_mixtures(flat_start(normalised), normalised, 1, epochs=2)
    system = {"cmvn": make_recognizer(model, systems["plain"].grammar)}
    apart = [decode_in_noise(speech, system, "pink", snr) for snr in (None, -5)]
    together = decode_in_noise(speech, system, "pink", [None, -5])
    assert together.equals(pd.concat(apart, ignore_index=True))


def test_front_ends_share_their_first_steps(speech, systems, monkeypatch):
    calls, analyze = [], EtsiCepstra.__call__
    monkeypatch.setattr(recent_words, "_entries", {})
    monkeypatch.setattr(EtsiCepstra, "__call__", lambda *given: calls.append(1) or analyze(*given))
    decode_in_noise(speech, systems, "pink", 5)
    assert 0 <= len(calls) - len(speech.indices("test")) <= 1  # one more shows the width


def test_only_an_equal_system_on_equal_audio_is_recalled(speech, systems, monkeypatch):
    class Own(type(systems["plain"])):
        pass

    calls, recognize, plain = [], noise.recognize, systems["plain"]
    monkeypatch.setattr(recent_words, "_entries", {})
    monkeypatch.setattr(recent_words, "_MAX_ENTRIES", 3)
    monkeypatch.setattr(noise, "recognize", lambda *a, **k: calls.append(1) or recognize(*a, **k))

    def searches(recognizer, seed=0):
        calls.clear()
        tables.append(decode_in_noise(speech, {"x": recognizer}, "pink", 5, seed=seed, subsample=4))
        return len(calls)

    tables, means = [], plain.model.emission.means.copy()
    means[0, 0] += 1e-9
    moved = replace(plain.model, emission=replace(plain.model.emission, means=means))
    assert (searches(plain), searches(deepcopy(plain))) == (1, 0) and tables[0].equals(tables[1])
    assert searches(plain, seed=1) == searches(replace(plain, model=moved)) == 1
    assert searches(replace(plain, grammar=replace(plain.grammar, insertion_penalty=-51))) == 1
    assert (
        searches(Own(plain.model, plain.grammar)) == searches(Own(plain.model, plain.grammar)) == 1
    )
    assert len(recent_words._entries) == 3


@pytest.mark.parametrize("name", ["predicted", "table"])
def test_a_saved_cmhmm_transcribes_sound(speech, systems, name, tmp_path):
    save_value(systems[name], tmp_path / "model")
    found = load_value(tmp_path / "model").transcribe(speech[0], speech.rate)
    assert tuple(word.word for word in found) == speech.utterances[0].words


def test_the_recogniser_with_the_better_grammar_is_chosen(speech, systems):
    good = systems["plain"]
    wordy = replace(good, grammar=replace(good.grammar, insertion_penalty=2000))
    assert select_on_dev({0: wordy, 1: good}, None, add_deltas(etsi(speech, "c0", True))) is good


def test_costs(speech, systems):
    times = time_recognizers(speech, systems, utterances=3, repeats=2).groupby("system").min()
    assert list(times.index) == sorted(systems) and times.total.min() > 0
    states, nodes = 4 * 8 + 3, 4 * 8 + 5 * 3
    arcs = 2 * nodes + len(systems["plain"].decoder.graph.epsilons)
    counted = 1000 * times.search_operations
    assert counted["enhanced"] == pytest.approx(states * 2 * 79 + arcs)
    # Each of two Gaussians, reached two ways: the terms, two posteriors and three steps to mix.
    assert counted["predicted"] == pytest.approx(states * 2 * 78 + arcs + nodes * 4 * (3 + 2 + 3))
    assert counted["table"] == pytest.approx(states * 2 * 78 + arcs + nodes * 4 * (2 + 2 + 3))
    assert times.total_operations["plain"] == times.search_operations["plain"]
    assert 8 * 13**3 < 1000 * times.total_operations["enhanced"] - counted["enhanced"] < 200 * 13**3
    memory = measure_memory(systems["predicted"])
    assert memory["hmm"] == pytest.approx(0.004 * states * (2 * 79 + 1))
    assert memory["added"] == pytest.approx(0.004 * 4 * (39 * 40 + states))
    assert measure_memory(systems["plain"], True)["added"] == pytest.approx(0.016 * states**2)


def test_spectra_are_in_decibels(speech):
    one = speech.take([0])
    for power in (False, True):
        quiet, loud = (etsi(one.with_arrays([gain * one[0]]), "c0", power) for gain in (1, 10))
        assert np.allclose(smoothed_spectra(loud) - smoothed_spectra(quiet), 20, atol=0.01)
    with pytest.raises(ValueError, match="energy=c0"):
        smoothed_spectra(etsi(one))
