from dataclasses import replace

import numpy as np
import pytest

from hmmlab.pipeline import plot_alignment, plot_features, plot_model
from hmmlab.stages.hmm.gmm import GaussianMixtures
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.hmm.topology import Topology
from hmmlab.stages.methods.codebooks.model import TiedCodebooks
from hmmlab.stages.methods.streams.model import WeightedStreams
from hmmlab.stages.search.align import align_split
from tests.stages.search.cases import ContextScorer, case
from tests.stages.toys import features_of

ONES = np.ones((3, 1))
GMM = GaussianMixtures(np.array([[-9.0], [0], [9]]), ONES, np.ones(3), np.arange(4), ONES[0])
LEXICON = {"x": (("a",),), "um": (("c",),), "y": (("b",),)}
TOPOLOGY = Topology(("a", "b", "c"), (1, 1, 1), LEXICON, fillers=("um",))
MODEL = Model(TOPOLOGY, np.array([0.5, 0.75, 0.9]), GMM)
FRAMES = np.repeat([-9.0, 9, 0], [10, 20, 10])[:, None]
FEATURES = features_of([FRAMES[::-1], FRAMES], [("y", "um", "x"), ("x", "um", "y")])


def test_features_are_drawn_over_time():
    figure = plot_features(FEATURES, "u1")
    (image,) = figure.axes[0].images
    assert image.get_extent()[:2] == [0, 0.4] and figure.axes[0].get_title() == "u1: x um y"
    assert np.allclose(image.get_array()[0], (FRAMES[:, 0] - FRAMES.mean()) / FRAMES.std())
    assert figure._repr_png_().startswith(b"\x89PNG")
    for wrong, message in [((FEATURES, 2), "0 to 1, not 2"), ((MODEL,), "not a Model")]:
        with pytest.raises(ValueError, match=message):
            plot_features(*wrong)


@pytest.mark.parametrize("given", [False, True])
def test_words_and_units_are_drawn_where_they_were_spoken(given):
    alignment = align_split(MODEL, FEATURES) if given else None
    _, tiers, scores, _ = plot_alignment(MODEL, FEATURES, "u1", alignment).axes
    middles = {text.get_text(): text.get_position()[0] for text in tiers.texts}
    assert middles == pytest.approx({"x": 0.05, "y": 0.35, "a": 0.05, "c": 0.2, "b": 0.35})
    assert np.allclose(scores.patches[0].get_data().values, -np.log(2 * np.pi) / 2, atol=1e-3)


@pytest.mark.parametrize(
    "emission",
    [
        GMM,
        TiedCodebooks(GMM.means[None], ONES[:1], np.eye(3), np.zeros(3, int), ONES[0]),
        WeightedStreams((GMM,), ((0, 1),), ONES, np.zeros(3, int)),
    ],
)
def test_a_model_shows_the_means_and_durations_of_the_chosen_units(emission):
    means, durations, _ = plot_model(replace(MODEL, emission=emission), ["c", "a"]).axes
    assert np.allclose(means.images[0].get_array(), np.array([[1, -1]]) * 1.5**0.5)
    assert np.allclose(durations.patches[0].get_data().values, [10, 2])


def test_a_model_with_a_tree_and_a_users_emission_is_drawn_with_its_history():
    model = case("tied")[0].after_epoch("mine", {"loss": 3}).after_epoch("mine", {"loss": 2})
    durations, history = plot_model(replace(model, emission=ContextScorer(model.emission))).axes
    assert len(durations.patches[0].get_data().values) == model.topology.states
    assert history.lines[0].get_xydata().tolist() == [[1, 3], [2, 2]]
    with pytest.raises(ValueError, match="no states of 'q'; the choices are a"):
        plot_model(model, ["q"])
