from dataclasses import asdict, replace
from types import SimpleNamespace

import numpy as np
import pytest

from hmmlab.stages.decoding.decode import error_rate, recognize
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.hmm.gmm import GaussianMixtures
from hmmlab.stages.hmm.single_gaussians import SingleGaussians
from hmmlab.stages.refinement.gpd import rate_factor, train_gpd
from hmmlab.stages.refinement.mce import MceCriterion, MceLoss
from tests.stages.refinement.tasks import TOPOLOGY, mixture_model, sample, whole_utterances_only
from tests.stages.toys import random_model

GRAMMAR = Grammar(insertion_penalty=-2)


def dev_error(model, features):
    return error_rate(features, recognize(model, features, GRAMMAR, "dev"), "dev")


def test_rate_schedules():
    assert [rate_factor(step, 1000, 100) for step in (0, 99, 100, 250)] == [1, 1, 1 / 2, 1 / 3]
    assert [rate_factor(step, 4, None) for step in range(4)] == [1, 0.75, 0.5, 0.25]


@pytest.mark.parametrize("batch", [1, 8])
def test_training_repairs_a_wrong_model(batch):
    features, wrong = sample(mixture_model(spread=1.2), 100), mixture_model(seed=5, spread=0.3)
    trained = train_gpd(wrong, features, GRAMMAR, {"means": 3}, epochs=4, batch=batch)
    assert trained.history.loss.is_monotonic_decreasing
    assert dev_error(trained, features) < dev_error(wrong, features) / 2


def test_a_batch_takes_the_sum_of_its_utterances_steps():
    model = mixture_model()
    features, emission = sample(model, 5), model.emission
    mce_loss, expected = MceLoss(TOPOLOGY, GRAMMAR, MceCriterion(2)), emission.means.copy()
    for index in features.indices("train"):
        occupancy = mce_loss(model, features[index], features.utterances[index].words).occupancy
        gradient = emission.gradients(features[index], occupancy, ["means"])["means"]
        expected -= 0.5 * emission.variances * gradient
    trained = train_gpd(model, features, GRAMMAR, {"means": 0.5}, epochs=1, competitors=2, batch=5)
    np.testing.assert_allclose(trained.emission.means, expected, atol=1e-6)


def test_steps_do_not_depend_on_the_units():
    model = mixture_model()
    features, emission = sample(model, 10), model.emission
    larger = replace(emission, means=10 * emission.means, variances=100 * emission.variances)
    rates = {"means": 1, "variances": 0.5, "weights": 1}
    plain = train_gpd(model, features, GRAMMAR, rates, epochs=1).emission
    scaled = train_gpd(
        replace(model, emission=larger), replace(features, values=10 * features.values),
        GRAMMAR, rates, epochs=1,
    ).emission  # fmt: skip
    np.testing.assert_allclose(scaled.means, 10 * plain.means, atol=1e-2)


def test_stopping_on_dev_returns_the_best_epoch():
    model = mixture_model()
    features = sample(model, 20)
    trained = train_gpd(
        model, features, GRAMMAR, {"means": 30}, 5, stop_on_dev=True, keep_checkpoints=True
    )
    errors = [dev_error(kept, features) for kept in trained.checkpoints]
    assert dev_error(trained, features) == min(errors) < max(errors)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rates": {}}, "rates must"),
        ({"rates": {"means": -1}}, "rates must"),
        ({"rates": {"exponents": 1}}, "has no .'exponents'"),
        ({"batch": 0}, "batch"),
        ({"decay_every": 0}, "decay_every"),
        ({"competitors": 0}, "competitors"),
    ],
)
def test_bad_settings_are_named(settings, message):
    model = mixture_model()
    with pytest.raises(ValueError, match=message):
        train_gpd(model, sample(model, 2), GRAMMAR, **{"rates": {"means": 1}, **settings})


def test_a_scorer_with_context_sees_whole_utterances_and_takes_the_same_steps():
    model = mixture_model()
    features = sample(model, 8)
    strict = replace(model, emission=whole_utterances_only(model.emission, features))
    expected, actual = (
        train_gpd(start, features, GRAMMAR, {"means": 0.5}, 1, batch=4) for start in (model, strict)
    )
    np.testing.assert_allclose(actual.emission.means, expected.emission.means, atol=1e-5)


def test_a_subclass_is_trained_by_its_own_gradients():
    class Offering(GaussianMixtures):
        def descent(self, kinds):
            return SingleGaussians(self)

    class Frozen(Offering):
        def gradients(self, frames, occupancy, kinds):
            return {"means": np.zeros(self.means.shape)}

    model = random_model(np.random.default_rng(0), TOPOLOGY, 4)
    features, fields = sample(mixture_model(), 4), asdict(model.emission)
    for kind, moves in ((Offering, True), (Frozen, False)):
        trained = train_gpd(
            replace(model, emission=kind(**fields)), features, GRAMMAR, {"means": 1}
        )
        assert (trained.emission.means != model.emission.means).any() == moves


def test_a_scorer_without_gradients_is_refused():
    model = mixture_model()
    scorer = SimpleNamespace(log_likelihoods=model.emission.log_likelihoods)
    with pytest.raises(ValueError, match="GPD needs an emission model with gradients"):
        train_gpd(replace(model, emission=scorer), sample(model, 2), GRAMMAR, {"means": 1})
