"""The filter experiment's stages from audio to transcript, and its tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hmmlab.pipeline.storage.values import load_value, save_value
from hmmlab.stages.decoding.decode import decode
from hmmlab.stages.decoding.recognizer import make_recognizer
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.initialization.cutting import isolate_words
from hmmlab.stages.methods.filters.tables import filter_table, score_agreement
from hmmlab.stages.methods.filters.training import add_filters, train_filters
from hmmlab.stages.methods.filters.windows import stack_windows
from hmmlab.stages.refinement.gpd import train_gpd
from hmmlab.stages.refinement.rates import best_rates, equal_rates
from tests.stages.initialization.test_cutting import RATE, tones
from tests.stages.methods.filters.test_training import SHAPES, conventional, two_words

pytestmark = pytest.mark.filterwarnings("ignore:there seems to be no speech")  # tones and noise


def test_a_saved_model_with_learned_filters_transcribes_new_audio(tmp_path):
    words = isolate_words(tones([("A", "go", "B"), ("B", "A", "go")] * 6)[0], mixtures=1)
    statics = mfcc(words)
    windows, grammar = stack_windows(statics), make_grammar(statics)
    model = train_filters(add_filters(conventional(statics)[0], windows), windows, epochs=2)
    model = train_gpd(model, windows, grammar, equal_rates(["means", "filters"], 0.5), seed=[0, 1])
    errors = decode(model, windows, grammar)
    assert errors.hypothesis.tolist() == errors.reference.tolist()
    save_value(make_recognizer(model, grammar), tmp_path / "model.hmmlab")
    recognizer = load_value(tmp_path / "model.hmmlab")
    for index in words.indices("test"):
        (actual,) = recognizer.transcribe(words[index], RATE)
        assert (actual.word,) == words.utterances[index].words


@pytest.mark.parametrize("shape", SHAPES)
def test_tables_show_a_changed_tap_in_its_place(shape):
    (plain, deltas), windows = conventional(two_words(), 2), stack_windows(two_words(), 2)
    model = add_filters(plain, windows, shape)
    assert score_agreement(plain, deltas, model, windows, "train").largest_difference[0] < 1e-3
    filters = model.emission.filters.copy()
    filters[2, 1, -1, -2] += 1
    model = replace(model, emission=replace(model.emission, filters=filters))
    assert score_agreement(plain, deltas, model, windows, "train").largest_difference[0] > 1
    table = filter_table(model, windows)
    changed = table[~np.isclose(table.tap, table.delta)].to_numpy().tolist()
    assert changed == [["b", 1, 2, 1 if shape == "scalar" else 2, 1, 0.01, 1.1, 0.1]]


def test_the_first_rate_with_the_fewest_errors_is_chosen():
    errors = {
        rate: pd.DataFrame({"substitutions": [wrong, 0], "deletions": [0, lost], "insertions": 0})
        for rate, wrong, lost in [(0.1, 0, 3), (1, 1, 1), (10, 2, 0)]
    }
    rates = {rate: equal_rates(["means"], rate) for rate in errors}
    assert best_rates(rates, errors) == {"means": 1}
