"""Training and search against the output of HTK 3.4.1."""

import re

import numpy as np
import pytest

from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.graph.trellis_graph import GraphBuilder
from hmmlab.stages.htk.features import read_htk_features
from hmmlab.stages.htk.models import read_htk_model
from hmmlab.stages.search.align import Aligner
from hmmlab.stages.search.nbest import n_best
from hmmlab.stages.search.trellis import best_path
from hmmlab.stages.training.em import train

TICKS_PER_FRAME = 100_000


def labels(path):
    """Each entry's lines, as (first frame, past last frame, label, score)."""
    entries = re.findall(r'"\*/(.*?)\.rec"\n(.*?)\n\.\n', path.read_text(), re.DOTALL)
    return {
        name: [
            (int(start) // TICKS_PER_FRAME, int(end) // TICKS_PER_FRAME, label, float(score))
            for start, end, label, score, *_ in map(
                str.split, body.replace("///\n", "").split("\n")
            )
        ]
        for name, body in entries
    }


@pytest.fixture(scope="module")
def digits(reference):
    folder = reference("htk-digits")
    features = read_htk_features(
        folder / "features.scp", labels=folder / "words.mlf", dev_fraction=0, test_fraction=0
    )
    assert len(features) == 120
    return folder, read_htk_model(folder / "model.mmf", folder / "dict"), features


def test_likelihood_is_that_of_herest(digits):
    folder, model, features = digits
    report = (folder / "after-one-pass/likelihood.txt").read_text()
    likelihood, frames = map(float, re.findall(r"= (\S+)", report))
    assert len(features.values) == frames
    measured = train(model, features, epochs=1).epochs[0].measures["log_likelihood"]
    assert measured == pytest.approx(likelihood, abs=1e-4)


def test_parameters_after_one_pass_are_those_of_herest(digits):
    folder, model, features = digits
    ours, htk = (
        train(model, features, epochs=1),
        read_htk_model(folder / "after-one-pass/model.mmf"),
    )
    assert ours.topology.units == htk.topology.units
    deviations = np.sqrt(htk.emission.variances)
    assert np.abs((model.emission.means - htk.emission.means) / deviations).max() > 0.5
    assert np.abs((ours.emission.means - htk.emission.means) / deviations).max() < 1e-3
    np.testing.assert_allclose(ours.emission.variances, htk.emission.variances, rtol=1e-3)
    np.testing.assert_allclose(ours.emission.weights, htk.emission.weights, atol=1e-4)
    np.testing.assert_allclose(ours.self_loop_prob, htk.self_loop_prob, atol=1e-4)


def test_state_alignment_is_that_of_hvite(digits):
    folder, model, features = digits
    expected = labels(folder / "alignment.mlf")
    for utterance, frames in zip(features.utterances, features, strict=True):
        states = []
        for start, end, label, _ in expected[utterance.id]:
            unit, number = re.fullmatch(r"(\w+)\[(\d+)\]", label).groups()
            states += [model.topology.unit_states[unit][int(number) - 2]] * (end - start)
        path = Aligner(model.topology, beams=None)(model, frames, utterance.words)
        assert path.occupancy.states.tolist() == states
        assert path.score == pytest.approx(sum(s for *_, s in expected[utterance.id]), abs=0.02)


def test_three_best_are_those_of_hvite(digits):
    folder, model, features = digits
    expected = labels(folder / "three-best.mlf")
    graph = Grammar(loop=False).graph(model.topology)
    for utterance, frames in zip(features.utterances, features, strict=True):
        scores = model.emission.log_likelihoods(frames, graph.states)
        paths = n_best(scores, graph, model.log_transitions, 3)
        _, _, words, totals = zip(*expected[utterance.id], strict=True)
        assert [path.words for path in paths] == [(word,) for word in words]
        assert [path.score for path in paths] == pytest.approx(totals, abs=0.02)


def test_word_loop_finds_the_words_and_boundaries_of_hvite(reference):
    folder = reference("htk-an4")
    model = read_htk_model(folder / "model.mmf", folder / "dict")
    features = read_htk_features(test=folder / "features.scp", labels=folder / "decoded.mlf")
    expected = labels(folder / "decoded.mlf")
    assert len(features) == len(expected) == 21
    # The file `grammar` is ( SIL < WORD [ SIL ] > ): unlike ours, it must begin with silence.
    builder = GraphBuilder(model.topology)
    word_end = builder.add_node()
    paused = builder.add_optional_silence(word_end, -40)
    start = builder.add_node()
    builder.add_hmm(model.topology.silence_states, 0, start, None, -40)
    builder.add_epsilon(paused, start)
    builder.add_epsilon(paused, builder.add_node())
    for word in model.topology.lexicon:
        builder.add_word(word, start, word_end, -40)
    graphs = (
        builder.build(),
        Grammar(insertion_penalty=-40, silence_penalty=-40).graph(model.topology),
    )
    differing = []
    for utterance, frames in zip(features.utterances, features, strict=True):
        scores = model.emission.log_likelihoods(frames)
        path, free = (best_path(scores, graph, model.log_transitions) for graph in graphs)
        assert list(path.spans) == [line[:2] for line in expected[utterance.id]]
        for word, (_, _, htk_word, _) in zip(path.words, expected[utterance.id], strict=True):
            assert word == htk_word or {word, htk_word} == {"O", "OH"}  # homophones tie
        if (free.words, free.spans) != (path.words, path.spans):
            assert free.spans[0][0] == 0 and free.score > path.score
            differing.append(utterance.id)
    assert differing == ["an443-mmxg-b", "cen6-fjlp-b"]
