"""The group `lm` on the baseline, and the large recogniser on real speech."""

import pytest

from hmmlab.pipeline import run
from hmmlab.pipeline.jobs.tools.recognition import load_recognizer

SMALL_CORPUS = ["corpus=demo_strings", "corpus.speakers=14", "corpus.vocabulary=[one,two,six]"]
USUAL = ["tracking=false", "workers=1"]


def grammar_of(lab, *overrides):
    run("experiment=baseline", *SMALL_CORPUS, *USUAL, f"output={lab.output}", *overrides)
    return load_recognizer(lab.output).grammar


def test_a_trigram_more_text_or_an_arpa_file_is_searched_within_a_beam(lab):
    assert not hasattr(grammar_of(lab, "lm=bigram"), "hclg")
    assert grammar_of(lab, "lm=trigram").words == ("one", "six", "two")
    assert lab.error_rates()["baseline"] < 25
    plain = grammar_of(lab, "lm=bigram", "lm.text=" + str(text_file(lab, "Two, two. " * 50)))
    other = grammar_of(lab, "lm=bigram", "lm.text=" + str(text_file(lab, "Six, one. " * 50)))
    assert plain.hclg.weights.tolist() != other.hclg.weights.tolist()
    arpa = "\\data\\\nngram 1=4\n\\1-grams:\n-99 <s>\n-1 </s>\n-1 ONE\n-1 TEN\n\\end\\\n"
    assert grammar_of(lab, f"lm.path={text_file(lab, arpa)}").words == ("one",)


def text_file(lab, content):
    (lab.folder / "text").write_text(content)
    return lab.folder / "text"


@pytest.mark.timeout(900)
def test_each_system_of_the_recipe_gains_on_an4(lab, real_data):
    """The benchmark `an4_ladder` has the refinements and speed perturbation too."""
    systems = ("monophone", "triphone", "sat")
    kept = (
        f'{{from:"decoded[system={name},split=test]",labels:{{system:{name}}}}}' for name in systems
    )
    settings = ["data=open", "corpus=an4", f"lm.path={real_data('an4') / 'etc' / 'an4.lm'}"]
    settings += ["~outputs", "~report", "~choose_by", f"+outputs={{errors:[{','.join(kept)}]}}"]
    run(
        "experiment=triphone",
        *settings,
        "speeds=[]",
        "dev_errors=false",
        f"output={lab.output}",
        *USUAL,
    )
    errors = lab.error_rates()
    assert errors["monophone"] > errors["triphone"] > errors["sat"] and errors["sat"] < 8.5
