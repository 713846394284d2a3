from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.decoding.recognizer import Recognizer
from hmmlab.stages.decoding.recompile import recompile
from hmmlab.stages.graph.decoding_graph import compile_graph
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.lm.arpa import read_arpa, write_arpa
from hmmlab.stages.lm.kneser_ney import kneser_ney
from hmmlab.stages.lm.pron_probs import PronSilenceProbs
from hmmlab.stages.validation import validate
from tests.stages.corpora.trees import write
from tests.stages.tied_toys import PLAIN
from tests.stages.toys import random_model

MODEL = random_model(np.random.default_rng(0), PLAIN, spread=300)
SILPROBS = PronSilenceProbs(0.3, {"y": {"b": (1, 0.3, 2.0, 0.5)}})


def heard(recognizer, units):
    validate(recognizer)
    states = [state for unit in units.split() for state in PLAIN.unit_states[unit]]
    return " ".join(recognizer.recognize([MODEL.emission.means[states]])[0])


@pytest.fixture
def tuned(tmp_path):
    """A recogniser with an HCLG, whose LM, in lm.arpa, has a word that its lexicon lacks."""
    write_arpa(kneser_ney(["x y", "z new", "new x"], 2), tmp_path / "lm.arpa")
    graph = compile_graph(PLAIN, {}, read_arpa(tmp_path / "lm.arpa"), SILPROBS)
    graph = replace(graph, lm_scale=2.0, insertion_penalty=-1.0)
    return Recognizer(MODEL, graph, lattice_weights=(3.0, -2.0))


def test_its_own_lm_gives_a_recogniser_its_own_graph_and_weights(tuned, tmp_path):
    again = recompile(tuned, lm=tmp_path / "lm.arpa")
    assert np.array_equal(again.grammar.hclg.arcs, tuned.grammar.hclg.arcs)
    assert np.array_equal(again.grammar.hclg.weights, tuned.grammar.hclg.weights)
    assert (again.grammar.lm_scale, again.lattice_weights) == (2, (3, -2))
    assert "LM scale 3 and the insertion penalty -2" in again.notes[-1]
    changed = recompile(tuned, insertion_penalty=0, beam=50)
    assert (changed.grammar.insertion_penalty, changed.lattice_weights) == (0, (3, 0))
    assert changed.grammar.beam.width == 50


def test_the_penalty_of_a_word_loop_is_not_kept_for_an_lm(tuned, tmp_path):
    loop = Recognizer(MODEL, Grammar(insertion_penalty=-40))
    graph = recompile(loop, lm=tmp_path / "lm.arpa").grammar
    assert (graph.lm_scale, graph.insertion_penalty) == (15, 0)


@pytest.mark.parametrize("search", ["loop", "hclg"])
def test_a_lexicon_adds_words_and_replaces_pronunciations(tuned, tmp_path, search):
    write(tmp_path, {"dict": "new c c\nX a c\nodd q\n<s> SIL\n", "g": "public <a> = x | new | z;"})
    before = tuned if search == "hclg" else Recognizer(MODEL, Grammar())
    after = recompile(before, lexicon=tmp_path / "dict")
    assert heard(after, "c c <sil> a c") == "new x" != heard(before, "c c <sil> a c")
    assert "dict adds 1 words, and changes the pronunciations of 1." in after.notes
    assert "lacks the units q" in after.notes[-1] and "odd" in after.notes[-1]
    assert after.lattice_weights == before.lattice_weights
    assert recompile(after, grammar=tmp_path / "g").grammar.lexicon["x"] == (("a", "c"),)


def test_what_cannot_be_done_is_refused_or_noted(tuned, tmp_path):
    write(tmp_path, {"dict": "new c c", "foreign": "new N UW"})
    released = replace(tuned, grammar=replace(tuned.grammar, ngrams=None, silprobs=None))
    with pytest.raises(ValueError, match="does not hold the LM"):
        recompile(released, lexicon=tmp_path / "dict")
    assert heard(recompile(released, tmp_path / "lm.arpa", None, tmp_path / "dict"), "c c") == "new"
    with pytest.raises(
        ValueError, match="no pronunciation is in the model's units: it lacks N, UW"
    ):
        recompile(tuned, lexicon=tmp_path / "foreign")
    for wrong in ({"lm_scale": 0}, {"insertion_penalty": np.nan}, {"beam": -1}):
        with pytest.raises(ValueError, match="must be"):
            recompile(tuned, **wrong)
    isolated = Recognizer(MODEL, Grammar(loop=False))
    notes = recompile(isolated, lm_scale=2, insertion_penalty=1, beam=9).notes
    assert [note.split()[2] for note in notes] == ["lm_scale", "insertion_penalty", "beam"]


def test_a_models_lm_is_validated(tuned):
    ngrams = tuned.grammar.ngrams
    unigrams, bigrams = ngrams.levels
    for broken in (
        {"ngrams": replace(ngrams, levels=(unigrams, replace(bigrams, keys=bigrams.keys + 999)))},
        {"ngrams": replace(ngrams, words=ngrams.words[:-1])},
        {"silprobs": replace(SILPROBS, silence_prob=1.0)},
    ):
        with pytest.raises(ValueError, match="must have"):
            validate(replace(tuned.grammar, **broken))
