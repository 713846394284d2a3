"""From word transcripts to a trained, timed and inspected phoneme recogniser."""

from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.decoding.decode import error_rate, recognize
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.hmm.topology import SILENCE, Topology
from hmmlab.stages.initialization.phonemes import phoneme_task
from hmmlab.stages.methods.codebooks.cost import recognition_cost
from hmmlab.stages.methods.codebooks.initialization import init_codebooks
from hmmlab.stages.methods.codebooks.inspection import aligned_example, codebook_quality, map_view
from hmmlab.stages.methods.codebooks.segmental_lvq import train_lvq2, train_segmental_lvq3
from hmmlab.stages.methods.codebooks.som_search import with_search
from hmmlab.stages.refinement.gpd import train_gpd
from tests.stages.toys import features_of, random_model, speak

LEXICON = {"cab": (("c", "a", "b"),), "bac": (("b", "a", "c"),), "ab": (("a", "b"),)}
LOOP = Grammar(insertion_penalty=-3)


@pytest.fixture(scope="module")
def spoken():
    random = np.random.default_rng(0)
    topology = Topology(("a", "b", "c", SILENCE), (2, 2, 2, 1), LEXICON, SILENCE)
    truth = random_model(random, topology, dimensions=4, mixtures=2, spread=4)
    truth = replace(truth, self_loop_prob=np.array([0.6] * 6 + [0.9]))
    transcripts = [[word] for word in list(LEXICON) * 50]
    arrays = [speak(truth, words, random) for words in transcripts]
    return truth, features_of(arrays, transcripts, ["train"] * 120 + ["test"] * 30, LEXICON)


def start(task, method):
    return init_codebooks(task.model, task.features, task.segmentation, method, mixtures=24)


def test_only_training_silence_is_trimmed(spoken):
    truth, features = spoken
    whole = phoneme_task(features, truth, features)
    trimmed = phoneme_task(features, truth, features, silence=0.02)
    assert whole.features.utterances[0].words == ("c", "a", "b")
    assert len(trimmed.features.values) < 0.8 * len(whole.features.values)
    speech = [t.features.values[t.segmentation.states < 6] for t in (whole, trimmed)]  # test too
    np.testing.assert_array_equal(*speech)
    assert all(len(trimmed.features[i]) == len(features[i]) for i in range(0, 120, 4))
    scarce = phoneme_task(features, truth, features, keep_every=5).features
    assert [len(scarce.indices(split)) for split in ("train", "test")] == [24, 30]


def test_the_chain_of_trainers_recognises_phonemes(spoken):
    truth, features = spoken
    task = phoneme_task(features, truth, features, silence=0.02)
    model = train_segmental_lvq3(start(task, "som+lvq3"), task.features, LOOP, 2)
    model = train_gpd(model, task.features, LOOP, {"means": 0.1, "weights": 0.1}, 1, batch=8)
    model = train_lvq2(model, task.features, LOOP, epochs=1)
    assert model.history["trainer"].tolist() == ["segmental_lvq3"] * 2 + ["gpd", "lvq2"]
    for searched in (model, with_search(model, None), with_search(model, 3, probes=10)):
        assert error_rate(task.features, recognize(searched, task.features, LOOP), "test") < 5
    cost = recognition_cost(
        with_search(model, 3, probes=0), task.features, LOOP, model, task.features, 2
    )
    assert cost["distances"].between(3, 12).all() and (cost["time_factor"] > 0).all()
    assert aligned_example(model, task.features)["words"] in {v[0] for v in LEXICON.values()}
    with pytest.raises(ValueError, match="has no tied codebooks"):
        with_search(truth, 3)


def test_a_map_is_ordered_and_k_means_is_closer(spoken):
    truth, features = spoken
    task = phoneme_task(features, truth, features)
    models = [start(task, method) for method in ("som", "km")]
    som, km = (codebook_quality(m, task.features, task.segmentation).iloc[0] for m in models)
    assert som["ordered"] > 80 and km["ordered"] < 40
    assert km["distortion"] < som["distortion"] < 100
    view = map_view(models[0], task.features, task.segmentation)
    assert view["states"].min() == pytest.approx(1, abs=0.1)
    assert view["states"].max() == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("settings", "ignored"),
    [({"whole_every": 2}, "whole_every"), ({"silence": 0.1, "whole_every": 1}, "silence")],
)
def test_a_setting_that_trims_nothing_gives_a_warning(spoken, settings, ignored):
    truth, features = spoken
    with pytest.warns(UserWarning, match=f"ignores {ignored}"):
        phoneme_task(features, truth, features, **settings)
