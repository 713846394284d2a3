"""A setting that a stage has no use for is named in a note, unless it is the default."""

from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.initialization.kmeans import init_kmeans
from hmmlab.stages.initialization.monophones import train_monophones
from hmmlab.stages.initialization.segmentation import segment_from_alignment
from hmmlab.stages.lm.arpa import write_arpa
from hmmlab.stages.lm.estimate import load_or_estimate_lm
from hmmlab.stages.lm.g2p import add_oov_pronunciations
from hmmlab.stages.methods.codebooks.context import add_context
from hmmlab.stages.methods.codebooks.initialization import init_codebooks
from hmmlab.stages.methods.codebooks.som import init_som
from hmmlab.stages.methods.codebooks.som_search import with_search
from hmmlab.stages.methods.streams.exponents import train_exponents
from hmmlab.stages.methods.streams.initialization import separate_streams
from hmmlab.stages.refinement.denominator_lattices import make_denominator_lattices
from hmmlab.stages.refinement.gpd import train_gpd
from hmmlab.stages.training.aligned import Schedule, train_aligned
from hmmlab.stages.training.build_tree import tie_states
from hmmlab.stages.training.em import bootstrap_flat_start, train
from hmmlab.stages.training.lda_mllt import train_lda_mllt
from hmmlab.stages.training.mix_up import grow_mixtures
from hmmlab.stages.training.triphones import ModelSize, train_triphones
from tests.stages.toys import random_model
from tests.stages.training.toys import TOPOLOGY, aligned_speech

FEATURES, ALIGNMENT = aligned_speech(np.random.default_rng(0), ["pam", "tan", "map", "nat"] * 5)
SHORT = Schedule(rounds=1, passes=2)


@pytest.fixture(scope="module")
def model():
    initial = random_model(np.random.default_rng(0), TOPOLOGY)
    return train(initial, FEATURES, epochs=1, alignment=ALIGNMENT)


def check(stage, *inputs, base=None, **settings):
    """The settings add one note, which names them. Without them there is no such note."""
    plain = stage(*inputs, **base or {}).notes
    notes = stage(*inputs, **(base or {}) | settings).notes
    for name in settings:
        assert len([note for note in notes if name in note]) == 1, notes
        assert not [note for note in plain if name in note]


def test_a_beam_that_prunes_nothing(model):
    check(train, model, FEATURES, base={"alignment": ALIGNMENT}, beam=50)
    check(train, model, FEATURES, beam=50)  # the transcripts are short
    check(grow_mixtures, model, FEATURES, 1, beam=50)
    assert not train(model, FEATURES, beam=None).notes


def test_a_beam_prunes_long_transcripts_of_plain_gmms_alone(model):
    features, _ = aligned_speech(np.random.default_rng(0), ["pamtan" * 4] * 2)
    assert not train(model, features, epochs=1, beam=50).notes
    check(train, separate_streams(model, features), features, base={"epochs": 1}, beam=50)


def test_mixture_sizes(model):
    segmentation = segment_from_alignment(model, FEATURES, ALIGNMENT)
    check(grow_mixtures, model, FEATURES, 1, silence_mixtures=2)
    check(init_som, model, FEATURES, segmentation, 2, silence_mixtures=2)
    silent = replace(model, topology=replace(TOPOLOGY, silence="a"))
    check(init_kmeans, silent, FEATURES, segmentation, None, silence_mixtures=2)
    assert not init_kmeans(silent, FEATURES, segmentation, 1, silence_mixtures=2).notes
    larger = init_kmeans(model, FEATURES, segmentation, 2)
    assert "more Gaussians" in grow_mixtures(larger, FEATURES, 1, epochs=0).notes[0]


def test_the_epochs_of_a_bootstrap_that_is_not_needed(model):
    check(bootstrap_flat_start, model, FEATURES, epochs=3)


def test_states_for_a_unit_that_does_not_exist():
    with pytest.warns(UserWarning, match="no unit of speech: q"):
        flat_start(FEATURES, states={"p": 2, "q": 2})


def test_monophones():
    base = {"states": 2, "silence_states": 0, "schedule": SHORT}
    check(train_monophones, FEATURES, base=base, skips=True, gaussians=3)


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        (None, []),
        (ModelSize(6, 12), []),
        (ModelSize(6, 12, factor=2), ["size.factor"]),
        (ModelSize(gaussians=2), ["size.gaussians"]),
        (ModelSize(states=2), ["2"]),
    ],
)
def test_the_size_of_triphones(model, size, expected):
    notes = train_triphones(model, FEATURES, ALIGNMENT, size, SHORT).notes
    assert [note.split()[0] for note in notes] == expected


def test_limits_of_the_tree_the_schedule_and_lda(model):
    assert "alone have 5" in tie_states(model, FEATURES, ALIGNMENT, 2).notes[0]
    assert "one pass" in train_aligned(model, FEATURES, ALIGNMENT, 10, Schedule(1, 1)).notes[0]
    check(train_lda_mllt, model, FEATURES, ALIGNMENT, None, SHORT, dimensions=30)


def test_competitors_and_sharpness(model):
    lattices, grammar = (
        make_denominator_lattices(model, FEATURES, ALIGNMENT),
        make_grammar(FEATURES),
    )
    rates, streams = {"means": 1}, separate_streams(model, FEATURES)
    check(train_gpd, model, FEATURES, lattices, rates, 0, competitors=3)
    check(train_gpd, model, FEATURES, grammar, rates, 0, sharpness=2)
    check(train_exponents, streams, FEATURES, lattices, base={"epochs": 0}, competitors=2)
    assert not train_gpd(model, FEATURES, grammar, rates, 0, competitors=2, sharpness=2).notes


def test_the_settings_of_a_som_search_that_does_not_take_place(model):
    segmentation = segment_from_alignment(model, FEATURES, ALIGNMENT)
    tied = init_codebooks(model, FEATURES, segmentation, "even", mixtures=4)
    check(with_search, tied, 2, complete_every=2)
    check(with_search, tied, 4, probes=1)
    assert not with_search(tied, 2, probes=0, complete_every=2).notes


def test_the_span_of_no_deltas():
    check(add_context, FEATURES, 1, delta_span=3)
    assert not add_context(FEATURES, 1, delta_energy=True, delta_span=3).notes


def test_language_models(tmp_path):
    write_arpa(load_or_estimate_lm(FEATURES), path := tmp_path / "lm.arpa")
    check(load_or_estimate_lm, FEATURES, base={"path": path}, max_words=2, min_counts=[2])
    check(load_or_estimate_lm, FEATURES, max_words=2, encoding="cp1252")
    for order in (0, 1):
        check(load_or_estimate_lm, FEATURES, order, min_counts=[2])


def test_a_voice_without_a_lexicon():
    check(add_oov_pronunciations, FEATURES, voice="en-us")
