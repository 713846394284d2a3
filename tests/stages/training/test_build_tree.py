from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.hmm.topology import Topology
from hmmlab.stages.training import tree_kernels
from hmmlab.stages.training.build_tree import tie_states
from hmmlab.stages.training.questions import cluster_log_likelihood, phone_sets
from tests.stages.toys import (
    random_model,
)
from tests.stages.training.toys import TOPOLOGY, aligned_speech


def test_the_tree_finds_the_class_that_matters_and_gives_it_to_an_unseen_triphone():
    random = np.random.default_rng(0)
    features, alignment = aligned_speech(random, ["pat", "tam", "map", "ntn"] * 30)
    model = tie_states(random_model(random, TOPOLOGY), features, alignment, states=6)
    contexts = np.array(
        [
            [TOPOLOGY.labels([unit])[0] for unit in triphone]
            for triphone in ("pat", "tan", "map", "nan")
        ]
    )
    states = model.topology.states_of(contexts, np.zeros(4, int))
    assert model.emission.means[states, 1] == pytest.approx([20, 20, 25, 25], abs=0.2)
    assert model.topology.states == 6 and model.topology.units_of(states) == ["a"]


def test_no_tied_state_is_thinner_than_asked_and_an_unseen_unit_is_named():
    random = np.random.default_rng(1)
    features, alignment = aligned_speech(random, ["pat", "tam", "map"] * 12)
    model = tie_states(random_model(random, TOPOLOGY), features, alignment, 100, min_frames=130)
    frames = np.bincount(alignment.states(model.topology))
    assert sorted(frames) == [0, 240, 240, 240, 360]
    assert "states of n keep the broad density" in model.notes[0]
    assert "n" not in model.topology.recognizable.lexicon


def test_stresses_share_a_root_but_whole_words_do_not():
    units = ("AH0", "AH1", "ˈa", "a", "2", "3")
    phones = Topology(units, (3,) * 6, {"word": (units,)})
    assert phone_sets(phones).tolist() == [0, 0, 1, 1, 2, 3]
    assert len(set(phone_sets(replace(phones, lexicon={u: ((u,),) for u in units})))) == 6


def test_the_best_split_is_the_best_of_all_that_numpy_tries():
    random = np.random.default_rng(0)
    frames, owners = random.normal(size=(900, 11)), random.integers(40, size=900)
    contexts, questions = random.integers(9, size=(40, 3)), random.random((25, 9)) < 0.4
    moments, floor, rows = np.zeros((40, 23)), np.full(11, 0.9), np.arange(3, 40)
    tree_kernels.add_moments(moments, owners, frames, np.arange(900))
    assert moments == pytest.approx(np.eye(40)[owners].T @ np.c_[np.ones(900), frames, frames**2])
    gains = {}
    for side, question in np.ndindex(3, 25):
        yes = questions[question, contexts[rows, side]]
        parts = np.array([moments[rows[side_rows]].sum(axis=0) for side_rows in (yes, ~yes)])
        if parts[:, 0].min() >= 200:
            gains[side, question] = cluster_log_likelihood(
                parts, floor
            ).sum() - cluster_log_likelihood(parts.sum(axis=0), floor)
    gain, *chosen = tree_kernels.find_best_split(rows, contexts, moments, questions, floor, 200.0)
    assert [gain, gains[tuple(chosen)]] == pytest.approx([max(gains.values())] * 2, abs=1e-3)
