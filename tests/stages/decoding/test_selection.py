from types import SimpleNamespace

from hmmlab.stages.decoding.selection import choose_system, training_passes
from hmmlab.stages.hmm.model import Epoch
from hmmlab.stages.significance.errors import error_table


def test_the_dev_set_chooses_even_against_the_test_set():
    right, wrong = (error_table(["u"], [["a"]], [said]) for said in (["a"], ["a", "b"]))
    choice = choose_system({"x": wrong, "y": right}, {"x": right, "y": wrong}, {"x": 1, "y": 2})
    assert choice.recognizer == 2
    assert choice.errors[["chosen", "insertions"]].to_numpy().tolist() == [["y", 1]]


def test_a_single_system_is_named_too():
    errors = {"x": error_table(["u"], [["a"]], [["a"]])}
    assert "x has the fewest dev errors" in choose_system(errors, errors, {"x": 1}).notes[0]


def test_passes_that_learn_filters_by_likelihood_are_not_discriminative():
    epochs = [Epoch(trainer, {}) for trainer in ("baum_welch", "filters", "gpd")]
    recognizer = SimpleNamespace(model=SimpleNamespace(epochs=epochs))
    assert training_passes(recognizer) == {"likelihood_passes": 2, "discriminative_passes": 1}
