from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from hmmlab.stages.decoding.recognizer import Recognizer
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.graph.grammar import SENTENCE_BOUNDARY, Grammar
from hmmlab.stages.hmm.gmm import GaussianMixtures
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.methods.cmhmm import batch_search, tuning
from hmmlab.stages.methods.cmhmm.model import MixtureTransitions, PredictedMixtures
from hmmlab.stages.methods.cmhmm.rescoring import CmhmmRescorer
from hmmlab.stages.methods.cmhmm.search import make_cmhmm, search_all
from hmmlab.stages.methods.cmhmm.training import (
    count_mixture_transitions,
    estimate_regime_posteriors,
)
from hmmlab.stages.methods.cmhmm.tuning import tune_cmhmm
from hmmlab.stages.methods.filters.training import add_filters
from hmmlab.stages.methods.filters.windows import stack_windows
from hmmlab.stages.methods.sldm.model import Sldm
from hmmlab.stages.methods.sldm.training import train_sldm
from hmmlab.stages.search.lattice import Lattice
from tests.stages.refinement.tasks import TOPOLOGY, mixture_model, sample

STATES, SIZE = TOPOLOGY.states, 3
BIGRAM = Grammar(
    insertion_penalty=-0.5,
    language_model="bigram",
    bigram_counts={
        SENTENCE_BOUNDARY: {"a": 3},
        "a": {"b": 2, SENTENCE_BOUNDARY: 1},
        "b": {"b": 1, "c": 4},
    },
)
seeds, largest_mixture = st.integers(0, 10_000), st.sampled_from([1, 3, 16, 20])


def random_model(random, largest):
    sizes = np.append(largest, random.integers(1, largest + 1, STATES - 1))
    emission = GaussianMixtures(
        means=random.standard_normal((sizes.sum(), SIZE)),
        variances=random.uniform(0.5, 1.5, (sizes.sum(), SIZE)),
        weights=np.concatenate([random.dirichlet(np.full(size, 3)) for size in sizes]),
        first=np.cumsum([0, *sizes]),
        variance_floor=np.zeros(SIZE),
    )
    return Model(TOPOLOGY, random.uniform(0.3, 0.8, STATES), emission)


def own(model, state):
    return slice(*model.emission.first[state : state + 2])


def table_of(model, row):
    sizes, pairs = np.diff(model.emission.first), list(product(range(STATES), repeat=2))
    table = np.zeros((len(pairs), sizes.max(), sizes.max()))
    for block, (source, target) in zip(table, pairs, strict=True):
        block[: sizes[source], : sizes[target]] = [row(target) for _ in range(sizes[source])]
    return MixtureTransitions(np.array(pairs), table)


def random_predictor(random):
    matrices, offsets = random.normal(0, 0.5, (2, SIZE, SIZE)), random.normal(0, 1, (2, SIZE))
    return PredictedMixtures(matrices, offsets, random.dirichlet([1, 1], STATES))


def algorithm_1(recognizer, frames):
    """The paper's equations as they stand, passing tokens (score, state, posterior, states)."""
    model, graph, weight_model = (
        recognizer.model,
        recognizer.decoder.graph,
        recognizer.first_pass.weight_model,
    )
    mixtures, scale = model.emission, recognizer.first_pass.acoustic_scale

    def densities(frame, state):
        means, variances = mixtures.means[own(model, state)], mixtures.variances[own(model, state)]
        return scale * norm.logpdf(frame, means, np.sqrt(variances)).sum(axis=1)

    def extended(token, state, frame):
        score, source, posterior, path = token
        weights = mixtures.weights[own(model, state)]
        if source is None:
            prior = weights**scale / (weights**scale).sum()
        elif isinstance(weight_model, MixtureTransitions):
            rows = weight_model.probabilities[
                source * STATES + state, : len(posterior), : len(weights)
            ]
            prior = posterior @ (rows**scale / (rows**scale).sum(axis=1, keepdims=True))
        else:
            last = posterior @ mixtures.means[own(model, source)]
            expected = weight_model.regimes[state] @ (
                weight_model.matrices @ last + weight_model.offsets
            )
            prior = softmax(np.log(weights) + densities(expected, state))
        joint = np.log(prior) + densities(frame, state)
        return score + logsumexp(joint) / scale, state, softmax(joint), (*path, state)

    def plus(tokens, weight):
        return [(token[0] + weight, *token[1:]) for token in tokens]

    def best(tokens):
        return sorted(tokens, key=lambda token: token[0])[-1:]

    stay, leave = model.log_transitions[graph.node_states].T
    nodes = [[] for _ in graph.node_states]
    for t in range(len(frames) + 1):
        junctions = [
            [(0.0, None, None, ())] if t == k == 0 else [] for k in range(graph.nonemitting_count)
        ]
        for _, last, _, target, _ in graph.hmms:
            junctions[target] += plus(nodes[last], leave[last])
        for (source, target), weight in zip(graph.epsilons, graph.epsilon_weights, strict=True):
            junctions[target] += plus(junctions[source], weight)
        if t == len(frames):
            return best(junctions[-1])[0]
        arriving = [plus(nodes[j - 1], leave[j - 1]) for j in range(len(nodes))]
        for (first, _, source, _, _), weight in zip(graph.hmms, graph.hmm_weights, strict=True):
            arriving[first] = plus(best(junctions[source]), weight)
        nodes = [
            best(extended(k, state, frames[t]) for k in plus(nodes[j], stay[j]) + arriving[j])
            for j, state in enumerate(graph.node_states)
        ]


@pytest.mark.parametrize(("largest", "scale"), [(3, 1.0), (3, 0.2), (8, 0.7), (20, 0.5)])
@pytest.mark.parametrize("form", ["table", "predicted"])
def test_search_follows_the_equations(form, largest, scale):
    random = np.random.default_rng(largest)
    model = random_model(random, largest)
    recognizer = make_cmhmm(model, BIGRAM, random_weight_model(random, model, form), scale)
    frames = random.normal(0, 1.5, (25, SIZE))
    score, _, _, states = algorithm_1(recognizer, frames)
    found = recognizer.search(frames)
    assert found.states.tolist() == list(states)
    assert found.score == pytest.approx(score, abs=5e-3)


def random_weight_model(random, model, form):
    sizes = np.diff(model.emission.first)
    if form == "table":
        return table_of(model, lambda state: random.dirichlet(np.ones(sizes[state])))
    return random_predictor(random)


@pytest.mark.parametrize("grammar", [BIGRAM, Grammar(loop=False)])
@pytest.mark.parametrize(("form", "largest"), [("table", 5), ("predicted", 3), ("predicted", 6)])
def test_a_batch_follows_the_equations_in_every_lane(form, largest, grammar, monkeypatch):
    random = np.random.default_rng(largest)
    model = random_model(random, largest)
    weight_model = random_weight_model(random, model, form)
    recognizers = [make_cmhmm(model, grammar, weight_model, scale) for scale in (1, 0.4)]
    decoders = [recognizer.decoder for recognizer in recognizers]
    utterances = [random.normal(0, 1.5, (n, SIZE)) for n in (12, 0, 1, *random.integers(8, 30, 40))]
    assert batch_search.suits(decoders[0].tables, decoders[0].graph, [*map(len, utterances)])
    together = search_all(decoders, utterances)
    for recognizer, results in zip(recognizers, together, strict=True):
        assert results[0][1] == pytest.approx(algorithm_1(recognizer, utterances[0])[0], abs=5e-3)
        paths = [*map(recognizer.search, utterances)]
        assert recognizer.recognize(utterances) == [path.words if path else () for path in paths]
        scores = [path.score if path else -np.inf for path in paths]
        assert [score for _, score in results] == pytest.approx(scores, abs=5e-3)
    # Other lanes, other neighbours and several batches change not a bit.
    monkeypatch.setattr(batch_search, "_MAX_LINKS", 31 * len(decoders[0].graph.hmms))
    assert search_all(decoders[1:], utterances[::-1])[0][::-1] == together[1]


def test_a_batch_refuses_frames_that_are_not_numbers():
    random = np.random.default_rng(0)
    recognizer = make_cmhmm(random_model(random, 3), BIGRAM, random_predictor(random))
    utterances = random.normal(size=(20, 10, SIZE))
    utterances[7, 3, 1] = np.nan
    with pytest.raises(ValueError, match="not numbers"):
        recognizer.recognize([*utterances])


def test_a_subclass_of_a_weight_model_is_asked_for_its_terms():
    class Forgetful(PredictedMixtures):
        def terms(self, mixtures, source, target, scale, dependence):
            return super().terms(mixtures, source, target, scale, 0)

    random = np.random.default_rng(0)
    model, frames = random_model(random, 3), random.normal(0, 1.5, (30, SIZE))
    found = make_cmhmm(model, BIGRAM, Forgetful(**vars(random_predictor(random)))).search(frames)
    assert found.score == pytest.approx(Recognizer(model, BIGRAM).search(frames).score, abs=2e-3)


def lattice_of(steps, times, random):
    """Of (source, target, state), with random transitions and language."""
    steps = np.array([(*step, -1) for step in steps], np.int32)
    return Lattice(steps, random.normal(size=(len(steps), 3)).astype("f4"), np.array(times, "i4"))


@pytest.mark.parametrize(("scale", "dependence"), [(1.0, 1.0), (0.3, 0.3), (1.0, 0.2)])
def test_a_lattice_scores_the_searchs_path_as_the_search_does(scale, dependence):
    random = np.random.default_rng(0)
    model, weight_model = random_model(random, 20), random_predictor(random)
    frames = random.normal(0, 1.5, (25, SIZE))
    path = make_cmhmm(model, Grammar(), weight_model, scale, dependence).search(frames)
    transitions = model.log_transitions[path.states, path.exits.astype(int)].sum()
    ends = np.flatnonzero(path.exits)
    steps = [(n, n + 1, state) for n, state in enumerate(path.states[ends])]
    cmhmm = CmhmmRescorer(model.emission, weight_model, scale, dependence)
    scores = cmhmm.rescored(lattice_of(steps, [0, *ends + 1], random), frames, 1, 0).scores
    assert scores[:, 0].sum() + transitions == pytest.approx(path.score, abs=5e-3)


@given(seeds)
def test_each_step_of_a_lattice_goes_on_from_the_best_path_before_it(seed):
    random = np.random.default_rng(seed)
    cmhmm = CmhmmRescorer(random_model(random, 3).emission, random_predictor(random), 0.8, 0.8)
    times, frames = [0, 1, 3, 3, 4, 6], random.normal(0, 1.5, (6, SIZE))
    pairs = [(a, b) for b in range(6) for a in range(b) for _ in range(2)]
    steps = [(a, b, random.integers(2) if times[a] < times[b] else -1) for a, b in pairs]
    whole = cmhmm.rescored(lattice_of(steps, times, random), frames, 2, 0)
    for number, (source, target, _) in enumerate(steps):
        before = sum(b <= source for _, b in pairs)
        part = Lattice(whole.arcs[:before], whole.scores[:before], whole.times[: source + 1])
        path = [*part.best_path(part.weights(2)), number]
        chain = [(n, n + 1, steps[step][2]) for n, step in enumerate(path)]
        alone = lattice_of(chain, [0, *(times[steps[step][1]] for step in path)], random)
        expected = cmhmm.rescored(alone, frames[: times[target]], 2, 0).scores[-1, 0]
        assert whole.scores[number, 0] == pytest.approx(expected, abs=1e-4)


@given(seeds, largest_mixture, st.sampled_from([BIGRAM, Grammar(), Grammar(loop=False)]))
def test_ignoring_the_previous_component_decodes_as_the_hmm(seed, largest, grammar):
    random = np.random.default_rng(seed)
    model = random_model(random, largest)
    frames = random.normal(0, 1.5, (30, SIZE))
    expected = Recognizer(model, grammar).search(frames)
    forgetful = table_of(model, lambda state: model.emission.weights[own(model, state)])
    for recognizer in (
        make_cmhmm(model, grammar, forgetful),
        make_cmhmm(model, grammar, random_predictor(random), dependence=0),
    ):
        found = recognizer.search(frames)
        assert (found.words, found.spans) == (expected.words, expected.spans)
        assert found.score == pytest.approx(expected.score, abs=2e-3)


def test_a_beam_never_loses_the_utterance_and_no_frames_fit_no_word():
    random = np.random.default_rng(0)
    model, weight_model = random_model(random, 3), random_predictor(random)
    frames, grammar = random.normal(0, 1, (30, SIZE)), Grammar(loop=False, insertion_penalty=-50)
    exact = make_cmhmm(model, grammar, weight_model).search(frames)
    for beam in (1e-3, 200):
        found = make_cmhmm(model, grammar, weight_model, beam=beam).search(frames)
        assert found.score == pytest.approx(exact.score, abs=1e-4)
    assert make_cmhmm(model, grammar, weight_model).search(frames[:0]) is None


def sticky_task(spread):
    """Each utterance keeps to the first or the second Gaussian of every state."""
    model = mixture_model(spread=spread)
    features, random, density = sample(model, 150), np.random.default_rng(1), model.emission
    arrays = []
    for utterance in features.utterances:
        states = np.repeat([s for w in utterance.words for s in TOPOLOGY.unit_states[w]], 3)
        chosen = 2 * states + (random.random() < 0.6)
        arrays.append(random.normal(density.means[chosen], np.sqrt(density.variances[chosen])))
    return model, features.with_arrays(arrays)


def test_the_table_recovers_known_transitions():
    model, features = sticky_task(spread=5)
    table = count_mixture_transitions(model, features, prior_frames=0.01)
    assert np.abs(table.probabilities - np.eye(2)).max() < 0.05
    table = count_mixture_transitions(model, sample(model, 1500))
    loops = table.pairs[:, 0] == table.pairs[:, 1]
    assert np.abs(table.probabilities[loops] - [0.4, 0.6]).max() < 0.06


def test_tuning_finds_that_the_table_helps_where_components_persist():
    model, features = sticky_task(spread=0.8)
    table = count_mixture_transitions(model, features)
    tuned = tune_cmhmm(model, features, Grammar(insertion_penalty=-2), table, [1], [0, 1])
    assert tuned.recognizer.first_pass.dependence == 1
    assert set(tuned.trials.query("chosen").dependence) == {1}
    tuned = tune_cmhmm(
        model, features, Grammar(insertion_penalty=-102), table, [1], [1], None, [100, 200]
    )
    assert tuned.recognizer.grammar.insertion_penalty == -2


def test_widened_tuning_leaves_its_grid_but_not_the_range_of_the_scale(monkeypatch):
    monkeypatch.setattr(tuning, "row_errors", lambda trial: 1 / trial.acoustic_scale)
    model, features = sticky_task(spread=0.8)
    table = count_mixture_transitions(model, features)
    tuned = tune_cmhmm(model, features, Grammar(), table, [0.1, 0.3], None, widen=True)
    assert tuned.trials.acoustic_scale.unique().tolist() == [0.1, 0.3, 0.9, 1]
    assert tuned.recognizer.first_pass.acoustic_scale == 1 and not tuned.notes


def test_regimes_are_mapped_to_the_states_that_they_explain():
    model = mixture_model(spread=20)
    means = model.emission.means
    still = np.zeros((len(means), 4, 4))
    priors = np.full(len(means), 1 / len(means))
    dynamics = Sldm(still, means, still + np.eye(4), priors, means[0], np.eye(4))
    regimes = estimate_regime_posteriors(model, sample(model, 400), dynamics).regimes
    spoken = np.kron(np.eye(STATES), [0.4, 0.6])[:-1]
    assert np.abs(regimes[:-1] - spoken).max() < 0.04


@pytest.mark.parametrize("form", ["table", "predicted"])
def test_filters_that_are_ordinary_deltas_change_nothing(form):
    model = mixture_model()
    drawn = sample(model, 20)
    statics = replace(drawn, values=drawn.values[:, :2].copy(), streams=(2,))
    deltas, windows = add_deltas(statics, orders=1), stack_windows(statics)
    dynamics = train_sldm(deltas, regimes=2, epochs=2)

    def best_path(model, features):
        if form == "table":
            weight_model = count_mixture_transitions(model, features)
        else:
            weight_model = estimate_regime_posteriors(model, features, dynamics)
        return make_cmhmm(model, BIGRAM, weight_model, 0.5).search(features.values[:200])

    expected, found = best_path(model, deltas), best_path(add_filters(model, windows), windows)
    assert found.states.tolist() == expected.states.tolist()
    assert found.score == pytest.approx(expected.score, abs=1e-2)


def test_bad_settings_are_refused():
    model, weight_model = mixture_model(), random_predictor(np.random.default_rng(0))
    with pytest.raises(ValueError, match="acoustic_scale"):
        make_cmhmm(model, BIGRAM, weight_model, 0)
    with pytest.raises(ValueError, match="one Gaussian mixture in each state"):
        make_cmhmm(replace(model, emission=None), BIGRAM, weight_model)
