from dataclasses import replace

import pytest

from hmmlab.stages.decoding.cost import training_passes
from hmmlab.stages.decoding.recognizer import Recognizer
from hmmlab.stages.decoding.selection import select_on_dev
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.hmm.model import Epoch
from hmmlab.stages.significance.errors import error_table
from tests.stages.refinement.tasks import mixture_model, sample

RIGHT, WRONG = (error_table(["u"], [["a"]], [words]) for words in (["a"], ["a", "b"]))


def test_the_dev_set_selects_even_against_the_test_set():
    dev, test = {"x": WRONG, "y": RIGHT}, {"x": RIGHT, "y": WRONG}
    selection = select_on_dev({"x": 1, "y": 2}, dev, test=test)
    assert selection.recognizer == 2
    assert selection.errors[["chosen", "insertions"]].to_numpy().tolist() == [["y", 1]]


def test_a_role_gives_a_note_and_among_narrows_the_choice():
    models = {name: mixture_model(seed) for seed, name in enumerate("xyz")}
    dev = {"x": WRONG, "y": RIGHT, "z": WRONG}
    assert select_on_dev(models, dev) is models["y"]
    selected = select_on_dev(models, dev, among=["z", "x"], role="best")
    assert selected.emission is models["z"].emission
    assert selected.notes == ("Of 2 systems, z has the fewest dev errors and is reported as best.",)


def test_without_tables_dev_is_decoded_and_both_at_once_are_refused():
    models = {"other": mixture_model(1), "true": mixture_model()}
    features = sample(models["true"], 20)
    assert select_on_dev(models, None, features, Grammar()) is models["true"]
    for arguments in [(), ({"other": RIGHT, "true": WRONG}, features)]:
        with pytest.raises(ValueError, match="either"):
            select_on_dev(models, *arguments)


def test_passes_are_discriminative_by_declaration_and_not_by_name():
    epochs = Epoch("mine", {}), Epoch("gpd", {}), Epoch("viterbi", {}, discriminative=True)
    recognizer = Recognizer(replace(mixture_model(), epochs=epochs), Grammar())
    assert training_passes(recognizer) == {"likelihood_passes": 2, "discriminative_passes": 1}
