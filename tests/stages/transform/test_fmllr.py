import numpy as np

from hmmlab.stages.transform.fmllr import FmllrEstimator, apply_transform
from tests.stages.training.toys import sample_gmm


def test_fmllr_undoes_a_speaker_and_survives_too_little_or_constant_speech():
    mixtures, states, frames = sample_gmm(np.random.default_rng(8), 30_000)
    speaker = np.array([[1.2, 0.2, 0, 1], [0, 0.8, 0.1, -2], [0.3, 0, 1, 0.5]])
    estimator, distorted = (
        FmllrEstimator(mixtures, np.ones(12, bool)),
        apply_transform(frames, speaker),
    )
    restored = apply_transform(distorted, estimator(distorted, states, np.ones(len(states))))
    assert np.abs(restored - frames).mean() < 0.03
    assert estimator(distorted[:200], states[:200], np.ones(200)) is None
    assert np.isfinite(estimator(np.ones((800, 3)), 0 * states[:800], np.ones(800))).all()
