"""Released functions, flags and stored values work through their adapters."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from hmmlab.conf.compat.adapters.training import add_statistics, gather, reestimate, training_set
from hmmlab.conf.compat.table import current_fields
from hmmlab.pipeline.cli.main import main
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.hmm import gmm_kernels
from hmmlab.stages.hmm.emission import Occupancy, UpdateOptions
from hmmlab.stages.hmm.model import Epoch
from hmmlab.stages.lanes import aligned_zeros
from hmmlab.stages.training import tree_kernels
from hmmlab.stages.training.em import train
from tests.stages.search.cases import case
from tests.stages.toys import features_of, random_mixtures, random_model, speak


@dataclass(frozen=True)
class UsersShard:
    frames: np.ndarray

    def teach(self, accumulators, statistics, state):
        occupancy = Occupancy.of_path(np.full(len(self.frames), state))
        accumulators[0].accumulate(statistics[0], self.frames, occupancy)
        return [np.array(len(self.frames))]


def test_gather_calls_a_users_teach():
    gmm = random_mixtures(np.random.default_rng(0), [1, 1], 2)
    (statistics,), (count,) = gather([UsersShard(np.ones((n, 2))) for n in (3, 4)], [gmm], 1)
    assert count == 7 and gmm.centered_statistics(statistics)[0].ravel().tolist() == [0, 7]


def test_reestimate_is_one_unpruned_pass_that_can_be_observed():
    random, lengths = np.random.default_rng(0), []
    model, texts = random_model(random), ["xy", "y"] * 5
    features = features_of([speak(model, words, random) for words in texts], texts)
    arguments = training_set(model.topology, features), "baum_welch", UpdateOptions()
    actual = reestimate(model, *arguments, lambda frames, _: lengths.append(len(frames)))
    expected = train(model, features, epochs=1, beam=None)
    assert (actual.emission.means == expected.emission.means).all()
    assert actual.epochs == expected.epochs and sum(lengths) == len(features.values)


@pytest.mark.parametrize(
    ("stored", "discriminative"),
    [
        ({"trainer": "gpd"}, True),
        ({"trainer": "filters"}, False),
        ({"trainer": "mine", "discriminative": False}, False),
    ],
)
def test_a_stored_epoch_without_the_mark_goes_by_its_trainer(stored, discriminative):
    fields = current_fields(Epoch, stored | {"measures": {}}, stored=True)
    assert fields["discriminative"] is discriminative


def test_a_kernel_takes_its_released_parameters():
    moments, contexts = np.array([[5.0, 0, 5], [5, 50, 505]]), np.array([[0, 0, 0], [1, 0, 0]])
    arguments = np.arange(2), contexts, moments, np.array([[True, False]]), np.full(1, 0.01)
    split = tree_kernels.best_split(*arguments, least=2.0)
    assert split == tree_kernels.find_best_split(*arguments, min_frames=2.0)
    assert split[0] > 0


def test_add_statistics_takes_expanded_frames():
    random = np.random.default_rng(0)
    gmm, frames = random_mixtures(random, [3, 2], 4), random.normal(size=(30, 4)).astype("f")
    occupancy = Occupancy.of_path(random.integers(2, size=30))
    expected, actual = gmm.new_statistics(), gmm.new_statistics()
    gmm.accumulate(expected, frames, occupancy)
    center, table, first, _ = gmm.kernel_args()
    expanded = gmm_kernels.expand(frames, center, table.shape[1])
    add_statistics(actual, expanded, table, first, *occupancy, aligned_zeros(13))
    assert expected.any() and actual == pytest.approx(expected)


def test_a_released_program_may_take_a_decoding_graph_for_a_grammar():
    model, _, _, hclg = case("plain")
    assert isinstance(hclg, Grammar) and replace(hclg, insertion_penalty=2.0).insertion_penalty == 2
    with pytest.raises(ValueError, match="needs the exact search"):
        hclg.graph(model.topology)


@pytest.mark.parametrize("flag", ["--most-words 2", "--most-words=2", "--most 2"])
def test_a_former_flag_has_its_effect(tmp_path, capsys, flag):
    (tmp_path / "text").write_text("the cat sat\nthe cow sat\n")
    assert main(["lm", str(tmp_path / "text"), *flag.split(), "--json"]) == 0
    assert '"vocabulary": 2' in capsys.readouterr().out
