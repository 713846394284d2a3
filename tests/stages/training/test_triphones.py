from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import subspace_angles
from scipy.optimize import approx_fprime

from hmmlab.stages.corpora.dataset import Shard
from hmmlab.stages.features.splice import splice_frames
from hmmlab.stages.hmm.context_tree import unit_of
from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.hmm.topology import SILENCE, Topology
from hmmlab.stages.initialization.kmeans import init_kmeans
from hmmlab.stages.initialization.monophones import train_monophones
from hmmlab.stages.initialization.segmentation import segment_from_alignment
from hmmlab.stages.methods.codebooks.som import init_som
from hmmlab.stages.methods.streams.ml_weights import separate_streams, train_stream_weights
from hmmlab.stages.search.align import AlignedShard, Alignment
from hmmlab.stages.training.aligned import Schedule, allocate_gaussians, train_aligned
from hmmlab.stages.training.build_tree import tie_states
from hmmlab.stages.training.em import train
from hmmlab.stages.training.questions import phone_sets
from hmmlab.stages.training.sat import train_sat
from hmmlab.stages.transform.fmllr import FmllrEstimator, apply_transform
from hmmlab.stages.transform.lda import estimate_lda
from hmmlab.stages.transform.mllr import MllrEstimator
from hmmlab.stages.transform.mllt import estimate_mllt
from hmmlab.stages.transform.moments import optimize_rows, weighted_outers
from tests.stages.toys import features_of, random_mixtures, random_model

UNITS = ("p", "t", "m", "n", "a")
TOPOLOGY = Topology(UNITS, (1,) * 5, {unit: ((unit,),) for unit in UNITS})
PLACES = {"p": (9, 0), "t": (9, 2), "m": (-9, 0), "n": (-9, 2), "a": (0, 20)}


def spoken(random, transcripts, noise=0):
    """`a` is higher after a nasal. Each unit lasts ten frames."""
    arrays, visits = [], []
    for words in transcripts:
        means = [
            np.add(PLACES[w], (0, 5 * (w == "a" and v in "mn")))
            for v, w in zip(" " + words, words, strict=False)
        ]
        frames = np.pad(np.repeat(means, 10, axis=0), ((0, 0), (0, noise)))
        arrays.append(frames + random.normal(size=frames.shape))
        visits += [(*TOPOLOGY.labels([word]), 0, 1, 0, 10) for word in words]
    bounds = np.cumsum([0, *map(len, transcripts)])
    return features_of(arrays, transcripts), Alignment(
        np.arange(len(arrays)), np.array(visits), bounds
    )


def test_the_tree_finds_the_class_that_matters_and_gives_it_to_an_unseen_triphone():
    random = np.random.default_rng(0)
    features, alignment = spoken(random, ["pat", "tam", "map", "ntn"] * 30)
    model = tie_states(random_model(random, TOPOLOGY), features, alignment, states=6)
    contexts = np.array(
        [[TOPOLOGY.labels([unit])[0] for unit in own] for own in ("pat", "tan", "map", "nan")]
    )
    states = model.topology.states_of(contexts, np.zeros(4, int))
    assert model.emission.means[states, 1] == pytest.approx([20, 20, 25, 25], abs=0.2)
    assert model.topology.states == 6 and model.topology.units_of(states) == ["a"]


def test_no_tied_state_is_thinner_than_asked_and_an_unheard_unit_is_named():
    random = np.random.default_rng(1)
    features, alignment = spoken(random, ["pat", "tam", "map"] * 12)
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


def test_gaussians_are_shared_by_occupancy():
    sizes = allocate_gaussians(np.array([0, 45, 1000, 16_000]), 33)
    assert sizes.tolist() == [1, 2, 10, 20]


def test_aligned_training_raises_the_likelihood_and_learns_durations():
    random = np.random.default_rng(2)
    features, alignment = spoken(random, ["pat", "tam", "map", "nan"] * 20)
    start = tie_states(random_model(random, TOPOLOGY), features, alignment, 5)
    model = train_aligned(start, features, alignment, 12, Schedule(2, 10, 0)).model
    assert model.history.log_likelihood.iloc[-1] > model.history.log_likelihood.iloc[0] + 0.02
    assert model.stay == pytest.approx(0.9, abs=0.01) and 10 <= len(model.emission.weights) <= 12


def test_monophones_say_unheard_stresses_and_give_unknown_words_to_garbage():
    random = np.random.default_rng(3)
    features, _ = spoken(random, ["pa", "ma", "pam", "an"] * 10)
    lexicon = {"p": (("P",),), "m": (("M",),), "a": (("A1",),), "e": (("A0",),), "k": (("K",),)}
    trained = train_monophones(replace(features, lexicon=lexicon), states=1, silence_states=0)
    topology = trained.model.topology
    assert (
        topology.isolated_states["A0"] == topology.isolated_states["A1"]
        and "K" not in topology.units
    )
    assert "lacks 1 training words, which are 10 of the 90" in trained.notes[0]
    said = [topology.units[unit] for unit in unit_of(trained.alignment.visits[7:9, 0])]
    assert said == ["A1", "<unk>"] and (trained.alignment.visits[:, -1] == 10).all()


def test_lda_finds_the_plane_of_the_classes_and_whitens_them():
    features, alignment = spoken(np.random.default_rng(4), ["pat", "tan", "pam"] * 100, noise=3)
    projection = estimate_lda(TOPOLOGY, features, alignment, splice=0, dimensions=2)
    assert subspace_angles(projection.matrix.T, np.eye(5)[:, :2]).max() < 0.05
    within = projection(features.values[alignment.states(TOPOLOGY) == 4])
    assert np.cov(within.T) == pytest.approx(np.eye(2), abs=0.1)
    assert splice_frames(np.array([[1], [2]]), 1).tolist() == [[1, 1, 2], [1, 2, 2]]


def test_lda_takes_a_handful_of_frames_with_a_constant_dimension():
    features, alignment = spoken(np.random.default_rng(5), ["pat"], noise=11)
    features.values[:, -1] = 1
    matrix = estimate_lda(TOPOLOGY, features, alignment).matrix
    assert matrix.shape == (2, 91) and np.isfinite(matrix).all()


def drawn(random, count, states=12):
    mixtures = random_mixtures(random, [1] * states, 3, spread=3)
    mixtures = replace(mixtures, variances=mixtures.variances**3)
    own = random.integers(states, size=count)
    return mixtures, own, random.normal(mixtures.means[own], np.sqrt(mixtures.variances[own]))


def test_row_updates_end_where_the_gradient_is_zero():
    random = np.random.default_rng(6)
    rows, weights = random.normal(size=(2000, 4)), random.random((2000, 3))
    squares, linear = weighted_outers(rows, weights), 100 * random.normal(size=(3, 4))
    assert squares == pytest.approx(np.einsum("nk,ni,nj->kij", weights, rows, rows), abs=0.01)

    def objective(flat):
        matrix = flat.reshape(3, 4)
        quadratic = np.einsum("ki,kij,kj", matrix, squares, matrix)
        return 900 * np.linalg.slogdet(matrix[:, :3])[1] + (matrix * linear).sum() - quadratic / 2

    assert (
        np.abs(approx_fprime(optimize_rows(squares, linear, 900, 500).ravel(), objective)).max()
        < 0.1
    )


def test_mllt_undoes_a_mixing_and_keeps_the_identity_when_it_cannot_know():
    mixtures, states, frames = drawn(np.random.default_rng(7), 30_000)
    mixing = np.array([[1, 0.4, 0], [-0.3, 1, 0.2], [0, 0.3, 1]])
    mixed = replace(mixtures, means=mixtures.means @ mixing.T)

    def rotation_for(values, own):
        whole = Shard(np.arange(1), (), values.astype(np.float32), np.array([[0, len(values)]]))
        return estimate_mllt(mixed, [AlignedShard(whole, own, 0 * own + 1)], own >= 0)

    rotation = rotation_for(frames @ mixing.T, states)
    assert rotation @ mixing == pytest.approx(np.eye(3), abs=0.03)
    for few in (frames[:20], np.zeros((300, 3))):
        assert (rotation_for(few, 0 * states[: len(few)]) == np.eye(3)).all()


def test_fmllr_undoes_a_speaker_and_survives_too_little_or_constant_speech():
    mixtures, states, frames = drawn(np.random.default_rng(8), 30_000)
    speaker = np.array([[1.2, 0.2, 0, 1], [0, 0.8, 0.1, -2], [0.3, 0, 1, 0.5]])
    adapter, heard = FmllrEstimator(mixtures, np.ones(12, bool)), apply_transform(frames, speaker)
    restored = apply_transform(heard, adapter(heard, states, np.ones(len(states))))
    assert np.abs(restored - frames).mean() < 0.03
    assert adapter(heard[:200], states[:200], np.ones(200)) is None
    assert np.isfinite(adapter(np.ones((800, 3)), 0 * states[:800], np.ones(800))).all()


def test_means_move_to_the_speaker_by_the_other_utterances_alone():
    mixtures, states, frames = drawn(np.random.default_rng(9), 40_000)
    topology = Topology(("a", SILENCE), (6, 6), {"a": (("a",),)})
    moves = np.where(np.arange(12)[:, None] < 6, 0.1 * mixtures.means + 1, -1)
    utterances = [frames + moves[states], frames]
    first, second = MllrEstimator(mixtures, topology)(
        mixtures, utterances, [Occupancy.of_path(states)] * 2
    )
    assert first.means == pytest.approx(mixtures.means, abs=0.1)
    assert second.means == pytest.approx(mixtures.means + moves, abs=0.15)


def test_without_speakers_of_some_length_training_is_not_adaptive():
    random = np.random.default_rng(10)
    features, alignment = spoken(random, ["pat", "tam", "map", "nan"] * 5)
    start = tie_states(random_model(random, TOPOLOGY), features, alignment, 5)
    trained = train_sat(start, features, alignment, schedule=Schedule(1, 2))
    assert not trained.transforms and trained.unadapted.emission is trained.model.emission
    assert "20 of 20 training speakers" in trained.notes[0]


def test_trainers_on_a_given_alignment_equal_those_that_find_the_same_one():
    random = np.random.default_rng(0)
    features, alignment = spoken(random, ["pam", "tan", "map", "nat"] * 10)
    features = replace(features, values=features.values / 100, streams=(1, 1))
    model = tie_states(random_model(random, TOPOLOGY), features, alignment, states=6)
    model = replace(model, emission=replace(model.emission, means=model.emission.means + 0.002))
    searched, given = (train(model, features, epochs=1, alignment=a) for a in (None, alignment))
    assert given.emission.means == pytest.approx(searched.emission.means, abs=1e-5)
    assert given.stay == pytest.approx(0.9)
    streams = separate_streams(given, features)
    searched, given = (
        train_stream_weights(streams, features, alignment=a).emission for a in (None, alignment)
    )
    assert (
        given.weights == pytest.approx(searched.weights, abs=1e-4) and given.weights.std() > 0.005
    )


@pytest.mark.parametrize("start", [init_kmeans, init_som])
def test_a_start_on_tied_states_keeps_their_sizes_and_finds_their_frames(start):
    random = np.random.default_rng(0)
    features, alignment = spoken(random, ["pam", "tan", "map", "nat"] * 10)
    tied = tie_states(random_model(random, TOPOLOGY), features, alignment, states=6)
    sized = replace(tied, emission=random_mixtures(random, [1, 2, 3, 4, 5, 6], 2))
    fresh = start(
        sized, features, segment_from_alignment(sized, features, alignment), None
    ).emission
    assert np.array_equal(fresh.first, sized.emission.first)
    means = np.add.reduceat(fresh.weights[:, None] * fresh.means, fresh.first[:-1])
    assert means == pytest.approx(tied.emission.means, abs=0.4)
