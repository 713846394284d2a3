from collections import namedtuple

import numpy as np
import pytest
from scipy.special import logsumexp

from hmmlab.stages.graph.search_graph import STATE
from hmmlab.stages.graph.training_graphs import compile_training_graph, compile_training_graphs
from hmmlab.stages.search import transcript_kernels
from hmmlab.stages.search.align import Aligner, align_split
from hmmlab.stages.search.transcripts import search_transcripts
from tests.stages.tied_toys import KINDS, topology_of
from tests.stages.toys import every_path, features_of, plain_log_likelihoods, random_model

TEXT = ["xy", "", "y", "zx"]
WIDE = [1e6]
Result = namedtuple("Result", "log_likelihood frames states weights exits")


def case(kind, seed=0):
    random = np.random.default_rng(seed)
    model = random_model(random, topology_of(kind, random), mixtures=2, spread=2)
    transcripts = compile_training_graphs(model.topology, TEXT)

    def search(number, frames, beams, summed):
        """The log-likelihood, and each entry's frame, state, weight and exit weight."""
        shard = features_of([frames] * len(TEXT), TEXT).shard(range(len(TEXT)))
        each = model.emission, model.log_transitions, shard, beams, summed
        for numbers, totals, _, entries in search_transcripts(transcripts, *each):
            if number in numbers and (kept := entries.rows // len(frames) == number).any():
                rows, arcs, *weights = (column[kept] for column in entries)
                states = transcripts.graph.arcs[arcs, STATE]
                return Result(totals[numbers.index(number)], rows % len(frames), states, *weights)

    return random, model, search


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("summed", [True, False])
def test_a_wide_beam_gives_what_the_enumerated_paths_give(kind, summed):
    random, model, search = case(kind)
    compared = 0
    for number, words in enumerate(TEXT):
        frames = 2 * random.normal(size=(7, 2))
        scores, graph = (
            plain_log_likelihoods(model.emission, frames),
            compile_training_graph(model.topology, words),
        )
        paths, result = (
            every_path(scores, graph, model.log_transitions),
            search(number, frames, WIDE, summed),
        )
        assert (result is None) == (not paths)
        if paths:
            paths = paths if summed else [max(paths, key=lambda path: path.score)]
            total, expected = (
                logsumexp([path.score for path in paths]),
                np.zeros((2, *scores.shape)),
            )
            for path in paths:
                posteriors = np.exp(path.score - total) * np.array([np.ones(7), path.leaves])
                expected[:, np.arange(7), list(path.states)] += posteriors
            for table, weights in zip(expected, (result.weights, result.exits), strict=True):
                np.subtract.at(table, (result.frames, result.states), weights)
            assert result.log_likelihood == pytest.approx(total, abs=1e-3)
            assert np.abs(expected).max() < 1e-3
            compared += 1
    assert compared >= 2


def test_a_narrow_beam_only_loses_paths():
    random, _, search = case("tied skips pause")
    frames = 2 * random.normal(size=(90, 2))
    wide, narrow = (search(0, frames, beam, True) for beam in (WIDE, [12]))
    assert wide.log_likelihood - 5 < narrow.log_likelihood < wide.log_likelihood
    assert search(0, frames, [12, *WIDE], True).log_likelihood == wide.log_likelihood
    assert np.bincount(narrow.frames, narrow.weights) == pytest.approx(np.ones(90), abs=1e-3)


def test_a_search_that_outgrows_its_buffers_falls_back_on_the_beam_search(monkeypatch):
    monkeypatch.setattr(transcript_kernels, "MAX_TOKENS", 100)
    random, model, search = case("tied")
    frames = 2 * random.normal(size=(90, 2))
    assert search(0, frames, WIDE, False) is None
    alignment = align_split(model, features_of([frames], ["xy"]))
    assert (alignment.visits == Aligner(model.topology, None)(model, frames, "xy").visits).all()
