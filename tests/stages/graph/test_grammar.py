import numpy as np
import pytest

from hmmlab.stages.decoding.decode import error_rate, recognize
from hmmlab.stages.decoding.tuning import tune
from hmmlab.stages.graph.grammar import SENTENCE_BOUNDARY, make_grammar
from tests.stages.toys import TOPOLOGY, every_path, features_of, random_model, speak

TRANSCRIPTS = [["x", "y"], ["x"], ["x", "x", "y"]]
SILENT = features_of([np.zeros((1, 1))] * 3, TRANSCRIPTS)


@pytest.mark.parametrize("language_model", ["none", "unigram", "bigram"])
def test_the_graph_gives_each_string_the_grammars_weight(language_model):
    grammar = make_grammar(SILENT, language_model=language_model, insertion_penalty=-3, lm_scale=2)
    paths = every_path(np.zeros((4, 4)), grammar.graph(TOPOLOGY), np.zeros((4, 2)))
    best_of = {path.words: path.score for path in sorted(paths, key=lambda path: path.score)}
    assert ("y", "x", "y") in best_of
    assert best_of == pytest.approx({words: grammar.weight(words) for words in best_of})


def test_bigrams_are_witten_bell_with_room_for_one_unseen_word():
    grammar = make_grammar(SILENT, language_model="bigram")
    after_x = {
        w: np.exp(grammar.log_probability(w, "x")) for w in ("x", "y", SENTENCE_BOUNDARY, "unseen")
    }
    assert sum(after_x.values()) == pytest.approx(1)
    assert after_x["y"] == pytest.approx((2 + 3 * 3 / 13) / (4 + 3))


def test_single_words_get_an_isolated_word_grammar():
    assert make_grammar(SILENT).loop
    assert not make_grammar(features_of([np.zeros((1, 1))] * 2, [["x"], ["y"]])).loop


def test_tuning_reads_only_the_dev_split():
    random = np.random.default_rng(0)
    model, transcripts = random_model(random, spread=4), TRANSCRIPTS * 10
    arrays = [speak(model, words, random) for words in transcripts]
    features = features_of(arrays, transcripts, ["train", "dev"] * 15)
    untuned = make_grammar(features, insertion_penalty=50)
    tuned = tune(model, features, untuned, penalties=[50, 0, -2, -500])
    assert tuned.insertion_penalty in (0, -2)
    errors = [
        error_rate(features, recognize(model, features, g, "dev"), "dev") for g in (tuned, untuned)
    ]
    assert errors[0] < errors[1]


@pytest.mark.parametrize(
    ("settings", "noted"),
    [
        ({"lm_scale": 5}, "lm_scale"),
        ({"kind": "isolated", "insertion_penalty": -3}, "insertion_penalty"),
        ({"kind": "isolated", "language_model": "bigram"}, "as a unigram"),
        ({"kind": "isolated"}, None),
        ({"language_model": "bigram", "lm_scale": 5, "insertion_penalty": -3}, None),
    ],
)
def test_a_setting_without_effect_is_noted(settings, noted):
    notes = make_grammar(SILENT, **settings).notes
    assert [noted in note for note in notes] == [True] if noted else not notes
