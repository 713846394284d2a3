from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.methods.codebooks.segmental_lvq import train_lvq2, train_segmental_lvq3
from hmmlab.stages.methods.streams.exponents import train_exponents
from hmmlab.stages.methods.streams.initialization import separate_streams
from hmmlab.stages.refinement.denominator import denominator_search
from hmmlab.stages.refinement.denominator_lattices import make_denominator_lattices
from hmmlab.stages.refinement.gpd import train_gpd
from hmmlab.stages.refinement.mce import LatticeMceLoss, MceCriterion
from hmmlab.stages.refinement.mmi import extended_baum_welch, mmi_objective, train_mmi
from hmmlab.stages.refinement.paths import lattice_paths
from hmmlab.stages.search.align import align_split
from tests.stages.tied_toys import PLAIN
from tests.stages.toys import features_of, random_mixtures, random_model, speak


@pytest.fixture(scope="module")
def task():
    random = np.random.default_rng(0)
    true = random_model(random, PLAIN, spread=1.5)
    transcripts = ["".join(random.choice(list("xyz"), 2)) for _ in range(60)]
    features = features_of([speak(true, words, random) for words in transcripts], transcripts)
    means = true.emission.means + 0.5 * random.normal(size=true.emission.means.shape)
    model = replace(true, emission=replace(true.emission, means=means))
    return (
        model,
        features,
        make_denominator_lattices(
            model, features, align_split(model, features), 2.0, 200, 1000, 100
        ),
    )


def slope(model, function, direction, step=1e-2):
    moved = (
        replace(model.emission, means=model.emission.means + s * direction) for s in (step, -step)
    )
    high, low = (function(replace(model, emission=emission)) for emission in moved)
    return (high - low) / (2 * step)


@pytest.mark.parametrize("index", range(4))
def test_both_gradients_equal_finite_differences(task, index):
    model, features, denominator = task
    whole = [
        i
        for i, lattice in denominator.lattices.items()
        if lattice.covers(denominator.correct[i].path_states).all()
    ]
    index = whole[index]
    direction = np.random.default_rng(index).normal(size=model.emission.means.shape)
    mce_loss = LatticeMceLoss(denominator, MceCriterion(slope=2.0, sharpness=0.7))

    def mmi(moved):
        return mmi_objective(
            moved.topology, *denominator.rescored(index, moved, features[index]), 2.0, 0.1
        )

    def along(occupancy):
        return (
            model.emission.gradients(features[index], occupancy, ["means"])["means"] * direction
        ).sum()

    assert along(mmi(model)[1]) / 2 == pytest.approx(
        slope(model, lambda m: mmi(m)[0], direction), abs=0.01
    )
    expected = slope(model, lambda moved: mce_loss(moved, features, index).loss, direction)
    assert along(mce_loss(model, features, index).occupancy) == pytest.approx(
        expected, rel=0.03, abs=2e-4
    )


def test_both_trainers_improve_their_objectives(task):
    model, features, denominator = task
    gains = np.diff(train_mmi(model, features, denominator, tau=300).history.mutual_information)
    assert len(gains) == 3 and gains.min() > 0
    losses = train_gpd(model, features, denominator, {"means": 3.0}, epochs=4, slope=3).history.loss
    assert losses.iloc[-1] < losses.iloc[0] - 0.005


def test_lvq3_learns_from_wide_lattices_what_it_learns_from_the_exact_search(task):
    model, features, denominator = task
    unigram = make_grammar(features, "loop", "unigram", lm_scale=2.0)
    searches = (denominator_search(model.topology, features, d) for d in (unigram, denominator))
    exact, actual = (search.path_pairs(model, search.indices) for search in searches)
    assert sum(len(paths.wrong_frames) for paths in exact) > 20
    for pair, other in zip(exact, actual, strict=True):
        assert pair.competitor.words == other.competitor.words and np.array_equal(
            pair.wrong_frames, other.wrong_frames
        )
        assert pair.correct.exits.sum() == other.correct.exits.sum()  # their places can tie
    first, second = (train_segmental_lvq3(model, features, g, 1) for g in (unigram, denominator))
    assert first.emission.means == pytest.approx(second.emission.means, abs=1e-5)


def test_exponents_on_lattices_turn_from_a_stream_of_noise(task):
    model, features, denominator = task
    values = features.values.copy()
    values[:, 1] = np.random.default_rng(0).permutation(values[:, 1])
    features = replace(features, values=values, streams=(1, 1))
    streams = separate_streams(model, features)
    weights = train_exponents(streams, features, denominator, rate=0.5, batch=4).emission.weights
    assert weights[0, 0] > 1.3 and weights[0].sum() == pytest.approx(2)


def test_extended_baum_welch_is_ml_without_a_denominator_and_keeps_variances_positive():
    random = np.random.default_rng(1)
    mixtures, frames = random_mixtures(random, [1], 2), random.normal(0, 3, (500, 2))
    mixtures = replace(mixtures, variance_floor=np.zeros(2))
    seen, none = mixtures.new_statistics(), mixtures.new_statistics()
    mixtures.accumulate(seen, frames, Occupancy.of_path(np.zeros(500, int)))
    plain = extended_baum_welch(mixtures, seen, none, 2, 0)
    assert plain.means[0] == pytest.approx(frames.mean(axis=0), abs=1e-4)
    assert plain.variances[0] == pytest.approx(frames.var(axis=0), rel=1e-4)
    assert extended_baum_welch(mixtures, none, seen, 0.1, 0).variances.min() > 0.1


def test_no_trainer_learns_from_frames_whose_state_the_lattice_lacks(task):
    model, features, _ = task
    narrow = make_denominator_lattices(
        model, features, align_split(model, features), 2.0, 200, 1000, 1
    )
    mce_loss, lacking = LatticeMceLoss(narrow, MceCriterion()), 0
    for index, lattice in narrow.lattices.items():
        covered = lattice.covers(narrow.correct[index].path_states)
        lacking += (~covered).sum()
        assert covered[lattice_paths(narrow, model, features, index).wrong_frames].all()
        occupancy = mce_loss(model, features, index).occupancy
        assert occupancy is None or covered[occupancy.frames].all()
    assert lacking > 20


def test_lvq2_trains_on_lattices_and_every_trainer_marks_its_epochs(task):
    model, features, denominator = task
    for train in (train_lvq2, train_segmental_lvq3, train_mmi):
        trained = train(model, features, denominator, epochs=1)
        assert (trained.emission.means != model.emission.means).any()
        assert trained.epochs[-1].discriminative
    assert train_gpd(model, features, denominator, {"means": 1}, 1).epochs[-1].discriminative


@pytest.mark.parametrize("setting", [{"stop_on_dev": True}, {"split": "dev"}])
def test_lattices_serve_only_the_training_split(task, setting):
    with pytest.raises(ValueError, match="of the training split"):
        train_gpd(*task, {"means": 1}, **setting)
