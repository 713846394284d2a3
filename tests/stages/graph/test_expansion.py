from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.graph.training_graphs import compile_training_graph, min_frames
from hmmlab.stages.search.nbest import n_best
from hmmlab.stages.search.trellis import best_path, forward_backward
from tests.stages.tied_toys import KINDS, spoken_scores, topology_of
from tests.stages.toys import random_model


def case(kind, seed, frames):
    random = np.random.default_rng(seed)
    model = random_model(random, topology_of(kind, random))
    return model, model.emission.log_likelihoods(random.normal(size=(frames, 2)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("words", ["", "x", "yy", "zyx"])
def test_a_transcript_has_the_best_and_the_sum_of_its_pronunciations(kind, words):
    model, scores = case(kind, len(words), 14)
    graph = compile_training_graph(model.topology, words)
    path = best_path(scores[:, graph.states], graph, model.log_transitions)
    assert path.words == tuple(words)
    assert path.score == pytest.approx(spoken_scores(model, scores, words))
    result = forward_backward(
        scores[:, graph.states], np.array([0, 14]), graph, model.log_transitions
    )
    total = spoken_scores(model, scores, words, np.logaddexp.reduce)
    assert result.log_likelihoods[0] == pytest.approx(total, abs=1e-3)
    assert np.bincount(result.occupancy.frames, result.occupancy.weights) == pytest.approx(
        1, abs=1e-3
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_loop_ranks_strings_as_their_own_graphs_do(kind):
    model, scores = case(kind, 5, 4)
    strings = [words for count in range(5) for words in product("xyz", repeat=count)]
    strings = [words for words in strings if min_frames(model.topology, words) <= 4]
    ranked = sorted((spoken_scores(model, scores, words) - len(words), words) for words in strings)
    graph = Grammar(insertion_penalty=-1).graph(model.topology)
    result = n_best(scores[:, graph.states], graph, model.log_transitions, 3)
    assert [path.words for path in result] == [words for _, words in ranked[:-4:-1]]
    assert [path.score for path in result] == pytest.approx([score for score, _ in ranked[:-4:-1]])


@pytest.mark.parametrize("kind", KINDS)
def test_min_frames_are_just_enough(kind):
    model, scores = case(kind, 0, 20)
    minimum = min_frames(model.topology, "zx")
    assert spoken_scores(model, scores[:minimum], "zx") > -np.inf
    assert spoken_scores(model, scores[: minimum - 1], "zx") == -np.inf


def test_a_word_spans_all_of_its_units():
    model, scores = case("tied", 1, 30)
    graph = compile_training_graph(replace(model.topology, silence=None), "zz")
    (a, b), (c, d) = best_path(scores[:, graph.states], graph, model.log_transitions).spans
    assert (a, b, d) == (0, c, 30) and min(b - a, d - c) >= 6
