from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.decoding.decode import recognize
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.initialization.kmeans import init_kmeans
from hmmlab.stages.initialization.segmentation import segment_evenly
from hmmlab.stages.methods.codebooks.initialization import init_codebooks
from hmmlab.stages.methods.codebooks.segmental_lvq import train_lvq2, train_segmental_lvq3
from hmmlab.stages.methods.codebooks.som import init_som
from hmmlab.stages.methods.filters.training import add_filters, train_filters
from hmmlab.stages.methods.filters.windows import stack_windows
from hmmlab.stages.methods.streams.initialization import separate_streams
from hmmlab.stages.methods.streams.ml_weights import train_stream_weights
from hmmlab.stages.refinement.gpd import train_gpd
from hmmlab.stages.search.align import align_split
from hmmlab.stages.training.build_tree import tie_states
from hmmlab.stages.training.em import train
from hmmlab.stages.training.mix_up import grow_mixtures
from tests.stages.toys import features_of


def with_stray(frames, lexicon=None):
    """Two tight words, one clip of a third, and a test speaker who lies nearer the overall mean."""
    random = np.random.default_rng(0)
    words = ["low", "high"] * 25
    arrays = [random.normal(3 if w == "high" else -3, 0.3, (20, 2)) for w in words]
    arrays[40:] = [0.5 * array for array in arrays[40:]]
    arrays.append(random.normal(size=(frames, 2)))
    splits = ["train"] * 40 + ["test"] * 10 + ["train"]
    return features_of(arrays, [[word] for word in (*words, "stray")], splits, lexicon)


def initialized(start):
    return lambda flat, features: start(flat, features, segment_evenly(flat, features), mixtures=2)


def refined(trainer, *more):
    return lambda flat, x: trainer(train(flat, x), x, make_grammar(x), *more, epochs=1)


TRAINERS = {
    "baum_welch": train,
    "viterbi": lambda flat, features: train(flat, features, "viterbi"),
    "mixtures": lambda flat, features: grow_mixtures(flat, features, 2),
    "stream_weights": lambda flat, x: train_stream_weights(separate_streams(flat, x), x),
    "k_means": initialized(init_kmeans),
    "som": initialized(init_som),
    "codebooks": initialized(init_codebooks),
    "lvq3": refined(train_segmental_lvq3),
    "lvq2": refined(train_lvq2),
    "gpd": refined(train_gpd, {"means": 0.1}),
}


@pytest.mark.parametrize("frames", [2, 4])  # too short to align, and one frame a state
@pytest.mark.parametrize("trainer", TRAINERS)
def test_a_word_that_was_never_trained_is_left_out_and_named(trainer, frames):
    features = with_stray(frames)
    model = TRAINERS[trainer](flat_start(features, states=4, silence_states=0), features)
    assert recognize(model, features, make_grammar(features)) == [("low",), ("high",)] * 5
    assert sum("left out of recognition: stray." in note for note in model.notes) == 1


def test_it_would_win_if_it_were_kept_and_comes_back_with_enough_frames():
    features = with_stray(4)
    model = train(flat_start(features, states=4, silence_states=0), features)
    kept = replace(model, topology=replace(model.topology, untrained=()))
    assert set(recognize(kept, features, make_grammar(features))) == {("stray",)}
    later = train(model, with_stray(80))
    assert "stray" in later.topology.recognizable.lexicon and not later.notes


def test_one_rare_phone_is_backed_off_and_its_word_stays():
    lexicon = {"low": (("l",),), "high": (("h",),), "stray": (("l", "x", "h"),)}
    features = with_stray(6, lexicon)
    model = train(flat_start(features, states=2, silence_states=0), features)
    assert "stray" in model.topology.recognizable.lexicon
    assert model.notes == (
        "Too few training frames: states of x keep the broad density that they began with.",
    )


def test_filters_without_frames_enough_are_named():
    statics = with_stray(16)
    deltas, windows = add_deltas(statics, orders=1), stack_windows(statics)
    model = train(flat_start(deltas, states=4, silence_states=0), deltas)
    notes = train_filters(add_filters(model, windows), windows, epochs=1).notes
    assert any("stray have too few frames to learn their filters" in note for note in notes)


def test_the_note_follows_the_topology_and_leaves_a_similar_one_alone():
    features, similar = with_stray(4), "Too few training frames: a user's remark."
    model = train(flat_start(features, states=4, silence_states=0).with_notes(similar), features)
    assert len(model.notes) == 2
    assert train(model, with_stray(80)).notes == (similar,)


def test_a_new_tree_drops_the_note_on_the_old_untrained_states():
    features, more = with_stray(4), with_stray(80)
    model = train(flat_start(features, states=4, silence_states=0), features)
    (note,) = model.notes
    # Under the untrained states all alignments tie, and one may give a state a single frame.
    assert note not in tie_states(model, more, align_split(train(model, more), more), 12).notes
