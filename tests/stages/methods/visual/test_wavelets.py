from dataclasses import replace

import numpy as np
import pytest
import pywt

from hmmlab.stages.methods.streams.initialization import fuse_models
from hmmlab.stages.methods.visual.mouths import Mouths, MouthVideo
from hmmlab.stages.methods.visual.wavelets import join_streams, wavelet_basis, wavelet_features
from tests.stages.refinement.tasks import mixture_model, sample


@pytest.mark.parametrize(("wavelet", "levels"), [("haar", 4), ("db2", 2), ("db3", 1)])
def test_the_basis_is_the_wavelet_transform(wavelet, levels):
    region = np.random.default_rng(0).random((16, 16))
    coarse, *details = pywt.wavedec2(region, wavelet, "periodization", levels)
    expected = np.concatenate([coarse, *(band for level in details for band in level)], axis=None)
    np.testing.assert_allclose(region.ravel() @ wavelet_basis(wavelet, levels), expected, atol=1e-5)


def mouth_video(numbers):
    """The whole region brightens by 10 a frame."""
    regions = np.broadcast_to(10 * np.array(numbers, "u1")[:, None, None], (len(numbers), 16, 16))
    return MouthVideo(np.array(numbers) / 25, {"tracking": regions})


def test_features_are_interpolated_over_gaps_and_survive_a_lost_video():
    audio = sample(mixture_model(), 1)
    mouths = Mouths({"u0": mouth_video([0, 1, 3, 4]), "u1": mouth_video([])}, {}, ())
    visual = wavelet_features(mouths, audio, wavelet="haar", levels=4, coefficients=1)
    brightness = 250 * (0.01 + np.arange(12) / 100) - 20
    np.testing.assert_allclose(visual[0][:, 0], 16 * brightness, atol=1e-2)
    assert not visual[1].any()
    assert visual.notes[0].endswith("held still, in u1.")


def test_fused_models_score_joined_streams_as_the_mean_of_the_two():
    first, second = mixture_model(0), mixture_model(1)
    audio, visual = sample(first, 2), sample(second, 2, seed=1)
    joined = join_streams(audio.take([3, 1]), visual)
    expected = first.emission.log_likelihoods(audio[3]) + second.emission.log_likelihoods(visual[3])
    actual = fuse_models(first, second, joined).emission.log_likelihoods(joined[0])
    np.testing.assert_allclose(actual, expected / 2, rtol=1e-5)
    with pytest.raises(ValueError, match="u1 has no visual frame"):
        join_streams(audio, visual.take([0]))
    with pytest.raises(ValueError, match="differ in their units"):
        fuse_models(first, replace(second, topology=replace(second.topology, silence=None)), joined)
