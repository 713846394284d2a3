"""The released E-step functions and stored epochs work through their adapters."""

from dataclasses import dataclass

import numpy as np
import pytest

from hmmlab.conf.compat.adapters.training import gather, reestimate, training_set
from hmmlab.conf.compat.table import current_fields
from hmmlab.stages.hmm.emission import Occupancy, UpdateOptions
from hmmlab.stages.hmm.model import Epoch
from hmmlab.stages.training import tree_kernels
from hmmlab.stages.training.em import train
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
