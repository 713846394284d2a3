from itertools import product

import numpy as np
import pytest

from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.graph.training_graphs import compile_training_graph
from hmmlab.stages.hmm.topology import Topology
from hmmlab.stages.search import nbest
from hmmlab.stages.search.isolated_words import IsolatedWordSearch, has_only_isolated_words
from hmmlab.stages.search.nbest import NBestSearch, n_best
from hmmlab.stages.search.trellis import best_path, network
from tests.stages.toys import random_model

LEXICON = {"x": (("a",),), "y": (("b",), ("b", "a")), "z": (("c", "b"),)}
TOPOLOGY = Topology(("a", "b", "c", "sil"), (5, 4, 3, 1), LEXICON, "sil")
LOOP = Grammar(insertion_penalty=-1).graph(TOPOLOGY)


def aligned(topology, scores, transitions, words):
    graph = compile_training_graph(topology, words)
    return best_path(scores[:, graph.states], graph, transitions)


def case(seed, spread=3.0):
    """Scores and transitions, with the forced alignment of every string that fits, best first."""
    random = np.random.default_rng(seed)
    transitions = random_model(random, TOPOLOGY).log_transitions
    scores = random.normal(0, spread, (19, TOPOLOGY.states)).astype("f4")
    strings = (words for length in range(5) for words in product("xyz", repeat=length))
    paths = filter(None, (aligned(TOPOLOGY, scores, transitions, words) for words in strings))
    return scores, transitions, sorted(paths, key=lambda path: len(path.words) - path.score)


@pytest.mark.parametrize(("seed", "spread"), [(0, 0.3), (1, 3), (2, 30)])
@pytest.mark.parametrize("count", [1, 4, 200])
def test_strings_have_the_paths_of_their_forced_alignments(seed, spread, count):
    scores, transitions, expected = case(seed, spread)
    actual = n_best(scores, LOOP, transitions, count)
    assert len(actual) == min(count, len(expected))
    # Strings that differ only in where a pronunciation is cut have the same score.
    totals = [path.score - len(path.words) for path in expected]
    assert [path.score for path in actual] == pytest.approx(totals[:count])
    by_words = {path.words: path for path in expected}
    for path in actual:
        assert path.score + len(path.words) == pytest.approx(by_words[path.words].score)
        steps = scores[np.arange(19), path.states] + transitions[path.states, path.exits * 1]
        assert steps.sum() == pytest.approx(by_words[path.words].score)


def test_the_margin_cuts_the_list():
    scores, transitions, expected = case(3)
    totals = np.array([path.score - len(path.words) for path in expected])
    margin = totals[0] - totals[5:7].mean()
    assert len(n_best(scores, LOOP, transitions, 50, margin)) == 6


@pytest.mark.parametrize("in_float32", [False, True])
@pytest.mark.parametrize("rank", [0, 1, 2, 9])
def test_the_transcript_comes_first_and_is_no_competitor(rank, in_float32):
    scores, transitions, expected = case(4)
    labels = np.array([LOOP.words.index(word) for word in expected[rank].words], np.int64)
    ranked = NBestSearch(LOOP, 2, in_float32)(network(LOOP, transitions), scores, np.inf, labels)
    totals = [path.score - len(path.words) for path in expected]
    own = totals.pop(rank)
    assert ranked.scores == pytest.approx([own if rank < 2 else -np.inf, *totals[:2]], abs=1e-3)
    assert tuple(LOOP.words[label] for label in ranked.best_words) == expected[0].words


def test_a_search_among_ties_does_not_try_every_string(monkeypatch):
    graph, rooms, allocate = Grammar().graph(TOPOLOGY), [], nbest.work_arrays
    monkeypatch.setattr(nbest, "work_arrays", lambda *a: rooms.append(a[1]) or allocate(*a))
    flat = np.zeros((120, TOPOLOGY.states))
    paths = n_best(flat, graph, np.full((TOPOLOGY.states, 2), np.log(0.5)), 5)
    assert len({path.words for path in paths}) == 5
    assert max(rooms) < 1e5


@pytest.mark.parametrize("sizes", [(2, 1, 1), (9, 8, 4)])
def test_isolated_words_have_the_paths_of_their_forced_alignments(sizes):
    random, topology = np.random.default_rng(5), Topology(("a", "b", "c"), sizes, LEXICON)
    graph, lengths = Grammar(loop=False).graph(topology), [20, 0, 8, 31]
    transitions = random_model(random, topology).log_transitions
    scores = random.normal(0, 3, (sum(lengths), topology.states)).astype("f4")
    search = IsolatedWordSearch(graph, network(graph, transitions), 2)
    totals, states, best = search(scores, lengths, [2, 0, 1, 0])
    for u, (rows, own) in enumerate(
        zip(np.split(np.arange(59), [20, 20, 28]), "zxyx", strict=True)
    ):
        paths = {word: aligned(topology, scores[rows], transitions, (word,)) for word in "xyz"}
        score = {word: path.score if path else -np.inf for word, path in paths.items()}
        order = [own, *sorted(set("xyz") - {own}, key=score.get, reverse=True)]
        assert totals[u] == pytest.approx([score[word] for word in order], abs=1e-3)
        assert score[graph.words[best[u]]] == max(score.values())
        for word, path in zip(order, states[:, rows], strict=True):
            assert not paths[word] or path.tolist() == paths[word].states.tolist()


def test_silence_or_a_loop_needs_the_search_of_strings():
    assert not has_only_isolated_words(Grammar(loop=False).graph(TOPOLOGY))
    assert not has_only_isolated_words(Grammar().graph(Topology(("a",), (2,), {"x": (("a",),)})))
