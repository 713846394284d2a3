"""One model gives the same words by every route, and every part of a recogniser has an effect."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from hmmlab.pipeline.storage.values import load_value, save_value
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus
from hmmlab.stages.decoding.decode import decode, decode_with_weights
from hmmlab.stages.decoding.lattices import generate_lattices
from hmmlab.stages.decoding.noise import decode_in_noise
from hmmlab.stages.decoding.recognizer import make_recognizer
from hmmlab.stages.decoding.rescoring import AcousticRescorer
from hmmlab.stages.decoding.tuning import tune, tune_on_dev_parts
from hmmlab.stages.features.cmvn import cmvn
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.graph.decoding_graph import grammar_to_ngrams, make_hclg
from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.methods.cmhmm.search import make_cmhmm
from hmmlab.stages.methods.cmhmm.training import count_mixture_transitions
from hmmlab.stages.significance.counts import row_errors
from hmmlab.stages.training.em import train
from hmmlab.stages.training.mix_up import grow_mixtures


@pytest.fixture(scope="module")
def task():
    """Noisy enough to make errors, with each speaker's mean subtracted."""
    words = ["b", "d", "e", "go", "no"]
    speech = load_speech(synthesize_corpus(words, speakers=8, takes=6, max_words=3, snr=0))
    features = add_deltas(cmvn(mfcc(speech), "speaker"))
    model = train(
        grow_mixtures(flat_start(features), features, 2, 2), features, keep_checkpoints=True
    )
    grammar = make_grammar(features, "loop", "bigram", insertion_penalty=-5, lm_scale=2)
    ngrams = grammar_to_ngrams(grammar, list(model.topology.lexicon))
    return speech, features, model, grammar, make_hclg(model, features, ngrams, None, 2, -5, 1e4)


def test_every_route_gives_the_same_words(task, tmp_path):
    speech, features, model, grammar, hclg = task
    exact, beam = make_recognizer(model, grammar), make_recognizer(model, hclg)
    rescoring = make_recognizer(model, hclg, [AcousticRescorer()])
    lattices = generate_lattices(beam, features)
    forgetful = make_cmhmm(model, grammar, count_mixture_transitions(model, features), 1, 0)
    save_value(rescoring, tmp_path / "model")
    tables = {
        "a recogniser": decode(exact, features),
        "the beam search": decode(model, features, hclg),
        "its recogniser": decode(beam, features),
        "its lattices": decode(beam, features, lattices=lattices),
        "rescored by a model": decode(model, features, hclg, lattices=lattices),
        "a saved rescorer": decode(load_value(tmp_path / "model"), features),
        "the last checkpoint": decode(model, features, grammar, every=len(model.checkpoints)),
        "a CMHMM without memory": decode(forgetful, features),
        "audio without noise": decode_in_noise(speech, {"x": exact}),
        "that, by the beam search": decode_in_noise(speech, {"x": beam}),
    }
    expected = decode(model, features, grammar)
    assert 0 < row_errors(expected).sum() < expected.tokens.sum()
    routes = {name: table.hypothesis.tolist() for name, table in tables.items()}
    for name, recognizer in (("times", exact), ("times by the beam search", beam)):
        timed = (recognizer.transcribe_frames(features[i], 100) for i in features.indices("test"))
        routes[name] = [" ".join(word.word for word in words) for words in timed]
    assert routes == dict.fromkeys(routes, expected.hypothesis.tolist())


@dataclass(frozen=True)
class Forbid:
    word: str

    def rescore(self, model, grammar, utterances, lattices):
        def without(lattice):
            scores = lattice.scores.copy()
            scores[lattice.arcs[:, 3] == grammar.words.index(self.word), 0] -= 1e4
            return replace(lattice, scores=scores)

        return [without(lattice) for lattice in lattices]


def test_rescorers_run_in_order_and_need_lattices(task):
    _, features, model, grammar, hclg = task

    def count(*rescorers):
        table = decode(make_recognizer(model, hclg, rescorers), features)
        return " ".join(table.hypothesis).split().count("b")

    assert (
        count(AcousticRescorer(), Forbid("b")) < count(Forbid("b"), AcousticRescorer()) == count()
    )
    with pytest.raises(ValueError, match="rescorers need lattices"):
        make_recognizer(model, grammar, [Forbid("b")])


def test_given_lattices_are_rescored_by_a_given_model_and_must_be_of_the_split(task):
    _, features, model, grammar, hclg = task
    lattices = generate_lattices(make_recognizer(model, hclg), features)
    tables = [decode(m, features, hclg, lattices=lattices) for m in (model, flat_start(features))]
    assert row_errors(tables[0]).sum() < row_errors(tables[1]).sum()
    with pytest.raises(ValueError, match="of the split 'test', not of 'dev'"):
        decode(model, features, hclg, "dev", lattices)
    with pytest.raises(ValueError, match="tuned on the dev set"):
        tune(model, features, hclg, lattices=lattices)
    with pytest.raises(ValueError, match="make_hclg"):
        decode(model, features, grammar, lattices=lattices)


@pytest.mark.parametrize("beam_search", [False, True])
def test_tuning_uses_the_grid_that_it_is_given_by_every_route(task, beam_search):
    _, features, model, *grammars = task
    grammar, grid = grammars[beam_search], {"penalties": [300, -7], "scales": [3], "widen": False}
    tuned = tune(model, features, grammar, **grid)
    assert (tuned.insertion_penalty, tuned.lm_scale) == (-7, 3)
    recognizer = tune(make_recognizer(model, grammar), features, **grid)
    assert decode(recognizer, features).equals(decode(model, features, tuned))


@dataclass(frozen=True)
class WholeUtterance:
    """It scores only what has the length of an utterance."""

    inner: object
    lengths: frozenset

    def log_likelihoods(self, frames, states=None):
        assert len(frames) in self.lengths
        return self.inner.log_likelihoods(frames, states)


@pytest.mark.parametrize("beam_search", [False, True])
def test_a_plain_scorer_is_given_whole_utterances(task, beam_search):
    _, features, model, *grammars = task
    scorer = WholeUtterance(model.emission, frozenset(np.diff(features.bounds).tolist()))
    tables = [
        decode(each, features, tune(each, features, grammars[beam_search]))
        for each in (model, replace(model, emission=scorer))
    ]
    assert tables[0].equals(tables[1])


def test_a_part_of_dev_chooses_what_tuning_on_its_speakers_alone_does(task):
    _, features, model, _, hclg = task
    held_out = [replace(u, split="dev") if u.split == "test" else u for u in features.utterances]
    features = replace(features, utterances=tuple(held_out))
    recognizer = make_recognizer(model, hclg, [AcousticRescorer()])
    lattices = generate_lattices(recognizer, features, "dev")
    speakers = sorted(features.by_speaker(features.indices("dev")))
    choices = tune_on_dev_parts(recognizer, features, lattices, 2)
    assert len(speakers) > 2 and choices[0] != choices[1]
    assert tune_on_dev_parts(recognizer, features, lattices, 2, only=1) == choices[1:]
    repeated = decode_with_weights(recognizer, features, lattices, choices, "dev")
    for part, (weights, table) in enumerate(repeated.groupby(["lm_scale", "penalty"], sort=False)):
        alone = features.take([i for i, u in enumerate(held_out) if u.speaker in speakers[part::2]])
        tuned = tune(recognizer, alone)
        assert tuned.lattice_weights == choices[part] == weights
        expected = decode(tuned, features, split="dev", lattices=lattices)
        assert table.hypothesis.tolist() == expected.hypothesis.tolist()
    with pytest.raises(ValueError, match="only < parts"):
        tune_on_dev_parts(recognizer, features, lattices, 2, only=2)
