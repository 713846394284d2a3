from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import expit, logsumexp

from hmmlab.stages.graph.grammar import Grammar, make_grammar
from hmmlab.stages.methods.streams.initialization import separate_streams
from hmmlab.stages.refinement.mce import MceCriterion, MceLoss
from tests.stages.refinement.tasks import TOPOLOGY, WORDS, mixture_model, sample, viterbi_path
from tests.stages.toys import random_model

CRITERIA = [
    MceCriterion(),
    MceCriterion(competitors=3, sharpness=2.0, slope=1.5, shift=0.2),
    MceCriterion(competitors=2, sharpness=0.5, slope=0.2, per_frame=False),
]


def enumerated_loss(model, frames, words, grammar, criterion):
    """Eqs. 11 and 12, from an alignment of every possible string."""
    lengths = range(len(frames) // 2 + 1) if grammar.loop else [1]
    divisor = len(frames) if criterion.per_frame else 1
    scores = {
        string: (viterbi_path(model, frames, string).score + grammar.weight(string)) / divisor
        for length in lengths
        for string in product(WORDS, repeat=length)
    }
    correct = scores.pop(words)
    competitors = np.sort(list(scores.values()))[-criterion.competitors :]
    soft_best = (
        logsumexp(criterion.sharpness * competitors, b=1 / len(competitors)) / criterion.sharpness
    )
    return expit(criterion.slope * (soft_best - correct + criterion.shift))


@pytest.mark.parametrize("criterion", [*CRITERIA, MceCriterion(competitors=10)])
@pytest.mark.parametrize("kind", ["isolated", "loop", "bigram"])
def test_loss_equals_enumeration(kind, criterion):
    model = mixture_model()
    features = sample(model, 4, length=1)
    language_model = "bigram" if kind == "bigram" else "none"
    grammar = make_grammar(
        features, kind.replace("bigram", "loop"), language_model, insertion_penalty=-1
    )
    mce_loss = MceLoss(TOPOLOGY, grammar, criterion)
    for frames in features:
        for word in WORDS:  # wrong labels put the transcript outside the N-best list
            expected = enumerated_loss(model, frames, (word,), grammar, criterion)
            assert mce_loss(model, frames, (word,)).loss == pytest.approx(expected, abs=1e-4)


def test_a_competitor_outside_the_beam_still_counts_in_the_mean():
    model = mixture_model()
    frames = sample(model, 1, length=1)[0]
    means = model.emission.means.copy()
    means[8:12] += 100  # the word c
    model = replace(model, emission=replace(model.emission, means=means))
    grammar, criterion = Grammar(loop=False), MceCriterion(competitors=2)
    expected = enumerated_loss(model, frames, ("a",), grammar, criterion)
    actual = MceLoss(TOPOLOGY, grammar, criterion)(model, frames, ("a",)).loss
    assert actual == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("criterion", [*CRITERIA, MceCriterion(competitors=10, slope=5)])
def test_a_batch_of_words_without_silence_equals_enumeration(criterion):
    topology = replace(TOPOLOGY, silence=None)
    model, grammar = random_model(np.random.default_rng(0), topology, 4), Grammar(loop=False)
    utterances = list(sample(mixture_model(), 3, length=1))
    transcripts = [(word,) for word in 2 * WORDS]
    batch = MceLoss(topology, grammar, criterion).summed(model, utterances, transcripts)
    pairs = list(zip(utterances, transcripts, strict=True))

    def losses(model):
        return np.array([enumerated_loss(model, *pair, grammar, criterion) for pair in pairs])

    assert batch.losses == pytest.approx(losses(model), abs=1e-4)
    direction = np.random.default_rng(1).normal(size=model.emission.means.shape)
    moved = [model.emission.means + step * direction for step in (1e-3, -1e-3)]
    up, down = (losses(replace(model, emission=replace(model.emission, means=m))) for m in moved)
    gradient = model.emission.gradients(*batch.parts[0], ["means"])["means"]
    assert (gradient * direction).sum() == pytest.approx((up - down).sum() / 2e-3, rel=0.02)


def models_and_kinds():
    plain = mixture_model()
    streams = separate_streams(plain, sample(plain, 1))
    yield from ((plain, kind) for kind in ("means", "variances", "weights"))
    for groups in (np.zeros(7, int), TOPOLOGY.unit_of_state, np.arange(7)):
        weights = np.random.default_rng(1).uniform(0.3, 1.2, (7, 2))[groups]
        tied = replace(streams, emission=replace(streams.emission, weights=weights, groups=groups))
        yield tied, "exponents"
    yield from ((tied, kind) for kind in ("means", "variances", "weights"))


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize(("model", "kind"), list(models_and_kinds()))
def test_gradient_equals_finite_differences(model, kind, criterion):
    features = sample(mixture_model(), 1, seed=3)
    frames, words = features[0], features.utterances[0].words
    mce_loss = MceLoss(TOPOLOGY, Grammar(insertion_penalty=-1), criterion)
    gradients = model.emission.gradients(frames, mce_loss(model, frames, words).occupancy, [kind])
    parameters = model.emission.parameters([kind])
    assert gradients.keys() == parameters.keys()
    step = 4e-3
    for name, value in parameters.items():
        numeric = np.zeros_like(value)
        for place, sign in product(np.ndindex(value.shape), (1, -1)):
            moved = value.copy()
            moved[place] += sign * step
            changed = replace(model, emission=model.emission.with_parameters({name: moved}))
            numeric[place] += sign * mce_loss(changed, frames, words).loss / (2 * step)
        size = np.abs(numeric).max()
        assert size > 1e-3
        np.testing.assert_allclose(gradients[name], numeric, atol=0.02 * size)
