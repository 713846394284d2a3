from dataclasses import replace

import pytest

from hmmlab.stages.decoding.decode import recognize
from hmmlab.stages.graph import decoding_graph
from hmmlab.stages.graph.decoding_graph import grammar_to_ngrams, make_hclg
from hmmlab.stages.graph.grammar import Grammar, GrammarWeights, require_exact
from hmmlab.stages.lm.arpa import write_arpa
from tests.stages.search.cases import case


@pytest.mark.parametrize("loop", ["loop", "isolated"])
def test_a_large_vocabulary_takes_the_beam_search_with_the_same_grammar(monkeypatch, loop):
    model, features, grammar, _ = case("plain", loop=loop)
    assert decoding_graph.make_hclg_if_needed(model, features, grammar) is grammar
    monkeypatch.setattr(decoding_graph, "MAX_LEXICON_WORDS", 2)
    large = replace(
        decoding_graph.make_hclg_if_needed(model, features, grammar), lm_scale=grammar.lm_scale
    )
    assert len(large.hclg.arcs)
    assert recognize(model, features, large, "train") == recognize(
        model, features, grammar, "train"
    )


def test_a_longer_language_model_keeps_the_grammars_penalty_and_needs_a_scale():
    model, features, grammar, _ = case("plain")
    assert (
        decoding_graph.make_hclg_if_needed(model, features, grammar, order=3).insertion_penalty
        == -0.7
    )
    with pytest.raises(ValueError, match="positive LM scale"):
        make_hclg(model, features, grammar_to_ngrams(grammar, "xyz"), lm_scale=0)


def test_only_a_grammar_serves_the_unpruned_search():
    _, _, grammar, hclg = case("plain")
    assert require_exact(grammar) is grammar
    with pytest.raises(ValueError, match="needs the exact search"):
        require_exact(hclg)
    with pytest.raises(TypeError, match="abstract"):
        GrammarWeights()


def test_settings_that_the_choice_of_graph_overrules_are_noted(tmp_path):
    model, features, _, _ = case("plain")
    plain = Grammar()

    def notes(grammar, **settings):
        return " ".join(
            decoding_graph.make_hclg_if_needed(model, features, grammar, **settings).notes
        )

    assert not notes(plain, order=0)
    assert "order 0, and not 2" in notes(plain, order=2)
    assert "encoding" in notes(plain, encoding="cp1252")
    assert "one word" in notes(Grammar(loop=False), order=3)
    assert "LM scale 15" in notes(Grammar(lm_scale=4), order=3)
    assert not any(word in notes(plain, order=3) for word in ("as asked", "LM scale"))
    write_arpa(grammar_to_ngrams(plain, list(model.topology.lexicon)), path := tmp_path / "lm.arpa")
    assert "order 1, and not 3" in notes(plain, order=3, path=path)
    assert "order" not in notes(plain, order=0, path=path)
