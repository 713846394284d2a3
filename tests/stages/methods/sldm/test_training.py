import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal

from hmmlab.stages.methods.sldm import training
from hmmlab.stages.methods.sldm.model import Sldm, joined_frames
from hmmlab.stages.methods.sldm.training import train_sldm
from tests.stages.refinement.tasks import mixture_model, sample

MATRICES = np.array([[[0.6, 0.3], [-0.2, 0.5]], [[-0.4, 0.0], [0.3, 0.7]]])
OFFSETS = np.array([[102.0, 0.0], [277.0, -85.0]])
COVARIANCES = np.array([[[1.0, 0.4], [0.4, 0.5]], [[0.3, -0.1], [-0.1, 0.8]]])
PRIORS = np.array([0.3, 0.7])


@pytest.fixture(scope="module")
def features():
    rng, shell = np.random.default_rng(0), sample(mixture_model(), 100)
    frames = np.tile([200.0, -60.0], (1000, len(shell), 1))
    for t in range(1, len(frames)):
        regimes = rng.choice(2, len(shell), p=PRIORS)
        noise = np.linalg.cholesky(COVARIANCES)[regimes] @ rng.normal(size=(len(shell), 2, 1))
        frames[t] = (MATRICES[regimes] @ frames[t - 1, ..., None] + noise)[..., 0]
        frames[t] += OFFSETS[regimes]
    return shell.with_arrays(list(frames.transpose(1, 0, 2)), streams=(2,))


def test_em_recovers_a_known_model(features):
    sldm = train_sldm(features, regimes=2, epochs=30)
    order = np.argsort(sldm.priors)
    assert sldm.priors[order] == pytest.approx(PRIORS, abs=0.01)
    assert sldm.matrices[order] == pytest.approx(MATRICES, abs=0.01)
    assert sldm.offsets[order] == pytest.approx(OFFSETS, abs=1)
    assert sldm.covariances[order] == pytest.approx(COVARIANCES, abs=0.07)
    assert np.diff(sldm.history.log_likelihood).min() > -1e-3


def test_the_likelihood_is_that_of_the_mixture_of_regressions(features):
    model, frames = train_sldm(features, regimes=3, epochs=2), features[0]
    scores = [
        np.log(prior) + multivariate_normal(b, c).logpdf(frames[1:] - frames[:-1] @ a.T)
        for a, b, c, prior in zip(
            model.matrices, model.offsets, model.covariances, model.priors, strict=True
        )
    ]
    total = model.posteriors(frames[:-1], frames[1:])[1]
    assert total == pytest.approx(logsumexp(scores, axis=0).sum(), abs=0.02)


@pytest.mark.parametrize(("size", "regimes", "count"), [(1, 1, 1), (8, 18, 301), (20, 3, 160)])
def test_the_e_step_agrees_with_numpy(size, regimes, count):
    random = np.random.default_rng(size)
    matrices, roots = random.normal(0, 0.1, (2, regimes, size, size))
    covariances, offsets = np.eye(size) + roots @ roots.swapaxes(1, 2), 2 * matrices[:, 0]
    priors, frames = random.dirichlet(np.ones(regimes)), random.normal(size=(count + 1, size))
    model = Sldm(matrices, offsets, covariances, priors, frames[0], np.eye(size))
    scores = np.log(priors) + np.column_stack(
        [
            multivariate_normal(b, c).logpdf(frames[1:] - frames[:-1] @ a.T)
            for a, b, c in zip(matrices, offsets, covariances, strict=True)
        ]
    )
    posteriors, _ = model.posteriors(frames[:-1], frames[1:])
    assert np.abs(posteriors - softmax(scores, axis=1)).max() < 1e-4

    padded = training._padded_joined_frames([frames], frames[0])
    vectors, joined = padded.shape[1] // 16, joined_frames(frames[:-1], frames[1:], frames[0])
    tiles = np.zeros((regimes, vectors * (vectors + 1) // 2, 16, 16))
    training._add_moments(tiles, padded, posteriors)
    expected = np.einsum("ts,ti,tj->sij", posteriors * (posteriors > 1e-4), joined, joined)
    assert np.allclose(training._untiled(tiles, 2 * size + 1), expected, atol=1e-2)


def test_constant_features_give_a_finite_model_and_too_few_frames_an_error(features):
    constant = features.with_arrays([np.ones((5, 2))] * len(features))
    assert np.isfinite(train_sldm(constant, regimes=4, epochs=2).log_likelihoods).all()
    with pytest.raises(ValueError, match="too few"):
        train_sldm(constant.take([0]))
    with pytest.raises(ValueError, match="max_frames must be at least 1"):
        train_sldm(constant, max_frames=0)
