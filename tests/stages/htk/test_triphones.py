import numpy as np
import pytest

from hmmlab.stages.decoding.recognizer import Recognizer
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.htk.export import write_htk_model
from hmmlab.stages.htk.models import read_htk_model
from tests.stages.htk.test_models import PLAIN, TEE, read
from tests.stages.tied_toys import KINDS, topology_of
from tests.stages.toys import random_model

SILENCE = """~o <VecSize> 1 <MFCC> ~s "quiet" <Mean> 1 0.0 <Variance> 1 1.0
~h "sil" <BeginHMM> <NumStates> 5 <State> 2 ~s "quiet" <State> 3 ~s "quiet" <State> 4 ~s "quiet"
<TransP> 5  0 1 0 0 0  0 0.5 0.3 0.2 0  0 0 0.6 0.4 0  0 0.2 0 0.5 0.3  0 0 0 0 0 <EndHMM>
"""
DICTIONARY = "AB a b sp\nAB a b sil\nB b sp\nSENT-END [] sil\n"


def models(**means):
    return "".join(
        f'~h "{name.replace("_", "-").replace("X", "+")}" <BeginHMM> <NumStates> 3 <State> 2 '
        f"<Mean> 1 {mean} <Variance> 1 1 {PLAIN} <EndHMM>\n"
        for name, mean in means.items()
    )


def decoded(model, means):
    path = Recognizer(model, Grammar()).search(np.array(means, float)[:, None])
    return path.words, model.emission.means[path.states, 0].tolist()


def test_word_internal_triphones_with_the_htk_books_silences(tmp_path):
    model = read(tmp_path, SILENCE + TEE + models(aXb=10, a_b=20, b=30), DICTIONARY)
    assert decoded(model, [10, 20, 30, 0, 10, 20]) == (("AB", "B", "AB"), [10, 20, 30, 0, 10, 20])
    assert model.topology.pause == "sp" and "end at word boundaries" in model.notes[-1]
    assert model.topology.skips["sil"][1] == pytest.approx((0, 0.6, 0.4, 0))
    path = Recognizer(model, Grammar()).search(np.array([[30.0]]))
    assert path.score == pytest.approx(np.log(0.25 * 0.3 / np.sqrt(2 * np.pi)), abs=1e-3)


def test_cross_word_triphones_look_past_the_pause_and_come_from_the_tied_list(tmp_path):
    text = SILENCE + TEE + models(sil_aXb=10, a_bXb=20, a_bXsil=25, b_bXsil=30)
    (tmp_path / "list").write_text("sil\nsp\nsil-a+b\nsil-b+sil a-b+sil\n")
    model = read(tmp_path, text, DICTIONARY, tied_list=tmp_path / "list")
    means = [0, 0, 10, 20, 0, 30, 0, 0, 25, 0, 0]
    assert decoded(model, means) == (("AB", "B", "B"), means)


def test_one_word_with_an_unseen_triphone_does_not_cost_the_others(tmp_path):
    model = read(tmp_path, SILENCE + TEE + models(aXb=10, a_b=20, b=30), DICTIONARY + "BA b a sp\n")
    assert list(model.topology.lexicon) == ["AB", "B"] and "BA (b-a)" in model.notes[0]


def test_a_missing_triphone_and_a_wrong_list_are_named(tmp_path):
    with pytest.raises(ValueError, match=r"no model for the triphones a-b; name the list"):
        read(tmp_path, SILENCE + TEE + models(aXb=10, b_b=20, b=30), DICTIONARY)
    (tmp_path / "list").write_text("a-b c\n")
    with pytest.raises(ValueError, match="list:1: expected NAME"):
        read(tmp_path, SILENCE, DICTIONARY, tied_list=tmp_path / "list")


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_comes_back_from_htks_files_with_the_same_scores(tmp_path, kind):
    rng = np.random.default_rng(0)
    model = random_model(rng, topology_of(kind, rng), mixtures=2, spread=2)
    write_htk_model(Recognizer(model, Grammar()), tmp_path)
    back = read_htk_model(tmp_path / "model.mmf", tmp_path / "dict", tied_list=tmp_path / "units")
    for frames in 2 * rng.normal(size=(5, 60, 2)):
        ours, theirs = (Recognizer(source, Grammar()).search(frames) for source in (model, back))
        assert (theirs.words, theirs.spans) == (ours.words, ours.spans)
        assert theirs.score == pytest.approx(ours.score, abs=1e-3)
