import re
from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.decoding.decode import decode
from hmmlab.stages.decoding.fmllr import FmllrSearch
from hmmlab.stages.decoding.recognizer import Recognizer
from hmmlab.stages.graph.decoding_graph import grammar_to_ngrams, make_hclg
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.htk.export import write_htk_model
from hmmlab.stages.htk.models import import_htk, read_htk_model
from hmmlab.stages.htk.parameter_files import HtkParameters, write_parameters
from tests.stages.toys import features_of

PLAIN = "<TransP> 3  0 1 0  0 0.75 0.25  0 0 0"
MMF = f"""~o <VecSize> 1 <MFCC>
~v "wide" <Variance> 1 4.0
~s "quiet" <Mean> 1 0.0 <Variance> 1 1.0
~t "plain" {PLAIN}
~h "low" <BeginHMM> <NumStates> 3
<State> 2 <NumMixes> 3
<Mixture> 1 0.25 <Mean> 1 -9.0 ~v "wide"
<Mixture> 3 0.75 <Mean> 1 -7.0 <Variance> 1 2.0 <GConst> 2.5
~t "plain" <EndHMM>
~h "h\\303\\266ch" <BeginHMM> <NumStates> 3 <State> 2 <Mean> 1 8.0 ~v "wide" ~t "plain" <EndHMM>
~h "sil" <BeginHMM> <NumStates> 3 <State> 2 ~s "quiet" {PLAIN} <EndHMM>
"""
TEE = '~h "sp" <BeginHMM> <NumStates> 3 <State> 2 ~s "quiet"'
TEE += " <TransP> 3  0 0.7 0.3  0 0.5 0.5  0 0 0 <EndHMM>\n"
SKIP = '~h "hop" <BeginHMM> <NumStates> 4 <State> 2 ~s "quiet" <State> 3 ~s "quiet"'
SKIP += " <TransP> 4  0 1 0 0  0 0.5 0.3 0.2  0 0 0.6 0.4  0 0 0 0 <EndHMM>\n"


def read(folder, text=MMF, dictionary=None, **options):
    (folder / "model.mmf").write_text(text, encoding="utf-8")
    if dictionary:
        options["dictionary"] = folder / "dict"
        options["dictionary"].write_text(dictionary, encoding="utf-8")
    return read_htk_model(folder / "model.mmf", **options)


def test_macros_and_missing_components(tmp_path):
    model = read(tmp_path)
    assert model.topology.lexicon == {"low": (("low",),), "höch": (("höch",),)}
    assert model.topology.silence == "sil"
    assert model.emission.means.ravel().tolist() == [-9, -7, 8, 0]
    assert model.emission.variances.ravel().tolist() == [4, 2, 4, 1]
    assert model.emission.weights.tolist() == [0.25, 0.75, 1, 1]
    assert model.self_loop_prob.tolist() == [0.75] * 3


def test_skips_and_tees_are_kept_or_removed_openly(tmp_path):
    text, dictionary = MMF + TEE + SKIP, "A low sp\nA low sil\nB hop sp\nSENT-END [] sil\n"
    kept = read(tmp_path, text, dictionary).topology
    assert kept.skips == {"sp": ((0.7, 0.3), (0, 1)), "hop": ((1, 0, 0), (0, 0.6, 0.4), (0, 0, 1))}
    with pytest.raises(ValueError, match=r"may have tee transitions, not tee"):
        read(tmp_path, text + TEE.replace('"sp"', '"tee"'), "A low tee\n")
    model = read(tmp_path, text, dictionary, simplify=True)
    assert model.topology.lexicon == {"A": (("low",),), "B": (("hop",),)}
    assert model.self_loop_prob[model.topology.unit_states["hop"]].tolist() == [0.5, 0.6]
    assert "were removed" in model.notes[0] and "unties" in model.notes[1]
    assert read(tmp_path, text, "A low\n").notes == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<Variance> 1 2.0", "<InvCovar> 1 2.0", "mmf:8: full covariances"),
        ("<VecSize> 1", "<StreamInfo> 2 1 1", "mmf:1: several streams"),
        ("<Mean> 1 8.0", "<Mean> 2 8.0 1.0", "mmf:10: a vector of 2 values"),
        ("<Mean> 1 8.0", "<Mean> 1 nan", "mmf:10: expected 1 finite"),
        ("1 4.0", "1 0.0", "mmf:2: a variance is not positive"),
        ('~v "wide" <Var', '~v "other" <Var', 'mmf:7: the macro ~v "wide" is not defined'),
        ("3 0.75", "3 0.5", "do not sum to 1"),
        (MMF[-30:], "", "cut short"),
        ('"sil"', '"low"', "defined twice"),
        ("<MFCC>", "<MFCC>\0\1", "binary"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, MMF.replace(old, new))


def test_a_few_unusable_lines_of_a_dictionary_are_left_out_and_named(tmp_path):
    good = "".join(f"W{number} low\n" for number in range(5))
    model = read(tmp_path, dictionary=f"!ENTER []\nBARE\nW0 low zh\nODD 1.5x low\n{good}")
    assert model.topology.lexicon == {f"W{number}": (("low",),) for number in range(5)}
    assert "dict:2: 'BARE' has no pronunciation" in model.notes[0]
    assert "no model for 1.5x, zh, so 2 pronunciations are left out: W0, ODD" in model.notes[1]
    with pytest.raises(ValueError, match="'B' has no pronunciation"):
        read(tmp_path, dictionary="A low\nB\nC\n")


def test_triphones_and_unknown_units_are_named(tmp_path):
    with pytest.raises(ValueError, match="no model for a, c"):
        read(tmp_path, MMF.replace('"low"', '"a-b+c"'), "A a b c\n")
    with pytest.raises(ValueError, match="no model for LOW"):
        read(tmp_path, dictionary="A LOW\n")


def test_import_matches_case_and_refuses_other_features(tmp_path):
    read(tmp_path)
    frames = np.repeat([0.0, -8, 0, 8], 5)[:, None]
    write_parameters(tmp_path / "a.mfc", HtkParameters(frames, 100, "MFCC"))
    (tmp_path / "test.scp").write_text("a.mfc\n")
    (tmp_path / "words.mlf").write_text('#!MLF!#\n"*/a.lab"\nsil\nLOW\nHÖCH\n.\n', encoding="utf-8")
    imported = import_htk(tmp_path / "model.mmf", tmp_path / "test.scp", insertion_penalty=-5)
    row = decode(imported.model, imported.features, imported.grammar).iloc[0]
    assert row.reference == row.hypothesis == "low höch"
    write_parameters(tmp_path / "a.mfc", HtkParameters(frames, 100, "PLP"))
    with pytest.raises(ValueError, match="MFCC cannot be made here from PLP"):
        import_htk(tmp_path / "model.mmf", tmp_path / "test.scp")


def test_export_has_the_text_that_htk_wrote(reference, tmp_path):
    def tokens(path):
        text = re.sub(r"<GCONST>.*", "", path.read_text())
        return [f"{float(t):.4e}" if "e+" in t or "e-" in t else t for t in text.split()]

    folder = reference("htk-digits")
    model = read_htk_model(folder / "model.mmf", config=folder / "features.conf", sample_rate=8000)
    write_htk_model(Recognizer(model, Grammar()), tmp_path)
    ours, htk = tokens(tmp_path / "model.mmf"), tokens(folder / "model.mmf")
    for token, other in zip(ours, htk, strict=True):
        assert token == other or float(token) == pytest.approx(float(other), rel=2e-4)


def test_export_reads_back_and_its_network_carries_the_penalties(tmp_path):
    model = read(tmp_path, dictionary="O'CLOCK low höch\nO'CLOCK low\n007 höch\n")
    out = tmp_path / "out"
    write_htk_model(Recognizer(model, Grammar(insertion_penalty=-7, silence_penalty=-2)), out)
    again = read_htk_model(out / "model.mmf", out / "dict")
    assert again.topology == model.topology
    np.testing.assert_array_equal(again.emission.means, model.emission.means)
    network = (out / "network.slf").read_text(encoding="utf-8")
    words = dict(re.findall(r"I=(\d+) W=(.*)", network))
    weights = {(words[end], float(w)) for end, w in re.findall(r"E=(\d+) l=(.*)", network)}
    assert weights == {("!NULL", 0), ("!SIL", -2), ('"O\'CLOCK"', -7), ('"007"', -7)}
    with pytest.raises(ValueError, match="only plain Gaussian mixtures"):
        write_htk_model(Recognizer(replace(model, emission=object()), Grammar()), out)
    with pytest.raises(ValueError, match="does not have the search of a Special"):
        write_htk_model(type("Special", (Recognizer,), {})(model, Grammar()), out)


def test_units_that_htk_would_misread_are_renamed(tmp_path):
    model = read(tmp_path, MMF.replace('"low"', '"007"').replace("h\\303\\266ch", "unit1"))
    write_htk_model(Recognizer(model, Grammar()), tmp_path / "out")
    lexicon = read_htk_model(tmp_path / "out/model.mmf", tmp_path / "out/dict").topology.lexicon
    assert lexicon == {"007": (("unit1_",),), "unit1": (("unit1",),)}


@pytest.mark.parametrize("name", ["info", "nancy", "Infinity", "0x1", "-a"])
def test_no_exported_unit_begins_like_a_number_of_c(tmp_path, name):
    model = read(tmp_path, MMF.replace('"low"', f'"{name}"'))
    write_htk_model(Recognizer(model, Grammar()), tmp_path / "out")
    lexicon = read_htk_model(tmp_path / "out/model.mmf", tmp_path / "out/dict").topology.lexicon
    assert lexicon[name] == (("unit1",),)


def test_a_dictionarys_output_symbols_are_what_is_recognised(tmp_path):
    model = read(tmp_path, dictionary='UH [] low\nZERO1 [ZERO] höch\n"NEW YORK" low höch low\n')
    frames = np.repeat([0, 8, 0, -8, 0, 0, -8, 8, -8], 5)[:, None].astype(np.float32)
    path = Recognizer(model, Grammar(insertion_penalty=-2)).search(frames)
    assert path.words == ("ZERO", "NEW YORK")


def test_an_hclg_is_exported_as_a_loop_unless_the_search_adapts_or_rescores(tmp_path):
    model, out = read(tmp_path), tmp_path / "out"
    features = features_of([np.zeros((5, 1))], [["low"]])
    hclg = make_hclg(model, features, grammar_to_ngrams(Grammar(), ["low"]))
    plain = Recognizer(model, hclg, lattice_weights=(10, -3))
    write_htk_model(plain, out)
    assert "l=-3.0" in (out / "network.slf").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="does not have the search of a FmllrSearch"):
        write_htk_model(replace(plain, first_pass=FmllrSearch(model, model)), out)
    with pytest.raises(ValueError, match="does not have the search of a Special"):
        write_htk_model(replace(plain, rescorers=(type("Special", (), {})(),)), out)
