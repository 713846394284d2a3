import math
from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.corpora.texts.lexicon import grapheme_lexicon, read_lexicon
from hmmlab.stages.graph.decoding_graph import make_hclg
from hmmlab.stages.graph.expansion import CONTINUED, NO_WORD
from hmmlab.stages.graph.pruning import Beam
from hmmlab.stages.hmm.context_tree import labels_of
from hmmlab.stages.lm.estimate import load_or_estimate_lm
from hmmlab.stages.lm.g2p import g2p
from hmmlab.stages.lm.kneser_ney import kneser_ney
from hmmlab.stages.lm.pron_probs import PronSilenceProbs
from hmmlab.stages.search.align import Alignment
from hmmlab.stages.search.beam import BeamSearch
from hmmlab.stages.search.lattice import LANGUAGE
from hmmlab.stages.training.pron_probs import estimate_pron_silence_probs
from tests.stages.tied_toys import PLAIN
from tests.stages.toys import features_of, random_model

TEXT = ["x y", "x y z", "z z", "y", "x y y", "z x y z", "x z"]
NO_FEATURES = features_of([np.zeros((1, 2))], ["x"])


def decode_units(ngrams, units, topology=PLAIN, silprobs=None):
    """The words and the language score of frames that can only be these units."""
    model = random_model(np.random.default_rng(0), topology, spread=300)
    states = [state for unit in units.split() for state in topology.unit_states[unit]]
    grammar = make_hclg(model, NO_FEATURES, ngrams, silprobs)
    lattice = BeamSearch(grammar.hclg, model)(model.emission.means[states], Beam(100))
    path = lattice.best_path(lattice.weights())
    return [grammar.words[n] for n in lattice.words(path)], lattice.scores[path, LANGUAGE].sum()


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("words", ["xy", "zxyz", "yzxx"])
def test_the_graph_gives_a_sentence_its_ngrams_probability(order, words):
    ngrams = kneser_ney(TEXT, order)
    decoded, score = decode_units(
        ngrams, " <sil> ".join(" ".join(PLAIN.lexicon[word][0]) for word in words)
    )
    assert decoded == list(words)
    # Backing off early may spare a path a later back-off, so a new sentence can come out cheaper.
    gain = score - math.log(10) * ngrams.log_probabilities(words).sum()
    assert -0.01 < gain < (0.01 if order < 3 or " ".join(words) in TEXT else 1)


def test_the_history_tells_homophones_apart():
    topology = replace(
        PLAIN, lexicon={"to": (("a",),), "two": (("a",),), "go": (("b",),), "add": (("c",),)}
    )
    ngrams = kneser_ney(["go to", "add two"] * 3, 2)
    assert decode_units(ngrams, "b a c a", topology)[0] == ["go", "to", "add", "two"]


def test_words_are_matched_in_any_case_and_those_without_a_pronunciation_are_named():
    model = random_model(np.random.default_rng(0), PLAIN)
    grammar = make_hclg(model, NO_FEATURES, kneser_ney(["X Y OTHER"], 1))
    assert grammar.words == ("x", "y")
    assert (
        "not searched: OTHER" in grammar.notes[0] and "lacks 1 known words: z" in grammar.notes[1]
    )
    with pytest.raises(ValueError, match="the lexicon has only 0 of the language model's 2 words"):
        make_hclg(model, NO_FEATURES, kneser_ney(["one two"], 1))


def test_silprobs_weigh_pronunciations_and_silences():
    words = {
        "y": {"b": (1, 0.3, 2.0, 0.5), "b a": (7, 0.6, 1.0, 1.0)},
        "</s>": {"": (0, 0.5, 3.0, 0.2)},
    }
    ngrams = kneser_ney(TEXT, 2)
    plain, weighed = (
        decode_units(ngrams, "<sil> b <sil> b", silprobs=h)[1]
        for h in (None, PronSilenceProbs(0.25, words))
    )
    assert math.exp(weighed - plain) == pytest.approx(
        0.25 * (2 / 4 * 0.3) * (2 / 4 * 0.7) * 0.2, rel=0.01
    )


def test_silprobs_are_counted_as_the_paper_says():
    def visit(label, word):
        return label, 0, 1, word, 1

    (b,), (silence,), (first, last) = labels_of([1]), labels_of([3]), labels_of([1, 0])
    visits = [
        visit(b, 0),
        visit(silence, NO_WORD),
        visit(first, 0),
        visit(last, CONTINUED),
        visit(b, 0),
    ]
    alignment = Alignment(np.array([0]), np.array(visits), np.array([0, 5]))
    model = random_model(np.random.default_rng(0), PLAIN)
    silprobs = estimate_pron_silence_probs(
        model, features_of([np.zeros((5, 2))], ["yyy"]), alignment
    )
    pause_after_b = (1 + 2 / 3) / (2 + 2)
    assert silprobs.silence_prob == pytest.approx(1 / 3)
    assert silprobs.lookup("y", ("b",))[:2] == pytest.approx((1, pause_after_b))
    expected = 2 / 3, 2 / 9, 3 / (2 + pause_after_b), 2 / (3 - pause_after_b)
    assert silprobs.lookup("y", ("b", "a")) == pytest.approx(expected)


def test_espeak_gives_most_held_out_words_their_own_phones(real_data):
    lexicon = read_lexicon(real_data("cmudict") / "cmudict.dict")
    words = ["window", "garden", "whisper", "station", "yellow", "bridge", "morning", "castle"]
    guessed = g2p([*words, "..."], {w: v for w, v in lexicon.items() if w not in words})
    assert list(guessed) == sorted(words)
    assert sum(guessed[word][0] in lexicon[word] for word in words) >= 7


def test_of_two_cases_the_likelier_counts():
    model = random_model(np.random.default_rng(0), replace(PLAIN, lexicon={"AB": (("a",),)}))
    for text in ("ab ab Ab", "Ab Ab ab"):
        notes = make_hclg(model, NO_FEATURES, kneser_ney([text], 1)).notes
        assert notes[0].endswith(f"not searched: {text[-2:]}.")


def test_a_grapheme_lexicon_leaks_no_test_word_and_covers_the_text(tmp_path):
    splits, words = ["train", "test"], [["ab", "c"], ["cab"]]
    features = features_of(
        [np.zeros((1, 2))] * 2, words, splits, grapheme_lexicon(["ab", "c", "cab"])
    )
    (tmp_path / "text").write_text("ba AB\n")
    model = random_model(np.random.default_rng(0), replace(PLAIN, lexicon=features.lexicon))
    ngrams = load_or_estimate_lm(features, 2, tmp_path / "text")
    assert make_hclg(model, features, ngrams).words == ("ab", "ba", "c")
