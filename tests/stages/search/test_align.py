from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.corpora import dataset
from hmmlab.stages.graph.training_graphs import compile_training_graph
from hmmlab.stages.search import align
from hmmlab.stages.search.align import Aligner, SplitAligner, align_split
from hmmlab.stages.search.trellis import best_path
from tests.stages.search.cases import TEXT, WIDE, case, with_context
from tests.stages.tied_toys import KINDS
from tests.stages.toys import features_of


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("beams", [[WIDE], None])
@pytest.mark.parametrize("context", [False, True])
def test_every_kernel_finds_the_best_path_through_the_training_graph(kind, beams, context):
    model = with_context(case(kind, 4)[0]) if context else case(kind, 4)[0]
    arrays = 2 * np.random.default_rng(0).normal(size=(len(TEXT), 120, 2))
    features, expected = features_of(list(arrays), TEXT), []
    for frames, words in zip(features, TEXT, strict=True):
        graph = compile_training_graph(model.topology, words)
        scores = model.emission.log_likelihoods(frames, graph.states)
        exact = best_path(scores, graph, model.log_transitions)
        path = Aligner(model.topology, beams)(model, frames, words)
        assert path.score == pytest.approx(exact.score, abs=0.01)
        assert tuple(map(tuple, path.word_spans)) == exact.spans
        assert (path.occupancy.states == exact.states).all()
        assert (path.starts[1:] - 1 == np.flatnonzero(exact.exits)).all()
        expected.append(exact.states)
    alignment = align_split(model, features, beams=[WIDE])
    assert (alignment.states(model.topology) == np.concatenate(expected)).all()
    assert (alignment.path_of("u1", features, model.topology).occupancy.states == expected[1]).all()


@pytest.mark.parametrize("beams", [[WIDE], None])
def test_a_shard_keeps_its_order_around_utterances_that_cannot_be_aligned(beams):
    model, features, _, _ = case("tied")
    arrays, transcripts = [features[0][:2], features[1], features[2], features[3]], "zxwy"
    shard = features_of(arrays, transcripts).shard(range(4))
    paths = Aligner(model.topology, beams).align_shard(model, shard, transcripts)
    assert [path is not None for path in paths] == [False, True, False, True]
    assert "a" in paths[1].units(model.topology) and "b" in paths[3].units(model.topology)


def test_a_lost_path_is_tried_with_a_wider_beam_or_named():
    model, features, _, _ = case("plain")
    frames, words = features[0], "zzzzzz"
    assert Aligner(model.topology, [0.01])(model, frames, words) is None
    assert len(Aligner(model.topology, [0.01, 500])(model, frames, words).word_spans) == 6
    alignment = align_split(model, features_of([frames, frames[:3], frames], ["x", "z", "w"]))
    assert list(alignment.indices) == [0] and "are left out: u1, u2." in alignment.notes[0]
    with pytest.raises(KeyError, match="lacks the train utterance 'u2'"):
        alignment.path_of(2, features_of([frames, frames[:3], frames], "xzw"), model.topology)


@pytest.mark.parametrize("kind", KINDS)
def test_the_gmm_search_needs_no_fallback_wherever_a_block_ends(kind, monkeypatch):
    monkeypatch.setattr(Aligner, "_beam_search", None)
    model, random = case(kind, 4)[0], np.random.default_rng(1)
    graph = compile_training_graph(model.topology, "xy")
    for length in (15, 16, 17, 32, 75):
        frames = 2 * random.normal(size=(length, 2))
        frames[length // 2] *= 30  # an outlier must not cost its neighbours their precision
        scores = model.emission.log_likelihoods(frames, graph.states)
        exact = best_path(scores, graph, model.log_transitions)
        path = Aligner(model.topology, [WIDE])(model, frames, "xy")
        assert path.score == pytest.approx(exact.score, abs=0.01)
        assert (path.occupancy.states == exact.states).all()


def test_graphs_are_compiled_once_for_each_topology(monkeypatch):
    model, calls, compile_graphs = case("tied", 4)[0], [], align.compile_training_graphs
    arrays = [2 * np.random.default_rng(n).normal(size=(n, 2)) for n in (90, 100, 1, 80)]
    features = features_of(arrays, ["xy", "y", "xx", "zx"])
    monkeypatch.setattr(dataset, "SHARD_SECONDS", 0.5)
    expected, shards = align_split(model, features), len(features.shards(range(4)))
    monkeypatch.setattr(
        align, "compile_training_graphs", lambda *x: calls.append(x) or compile_graphs(*x)
    )
    aligner = SplitAligner(keep_graphs=True)
    for topology in (model.topology, replace(model.topology, untrained=(0,))):
        alignment = aligner(replace(model, topology=topology), features)
        assert (
            np.array_equal(alignment.visits, expected.visits) and alignment.notes == expected.notes
        )
    assert 1 < (once := len(calls)) <= shards
    aligner(replace(model, topology=model.topology.with_words(model.topology.lexicon)), features)
    assert len(calls) == 2 * once
