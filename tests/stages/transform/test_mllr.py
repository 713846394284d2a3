import numpy as np
import pytest

from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.hmm.topology import SILENCE, Topology
from hmmlab.stages.transform.mllr import MllrEstimator
from tests.stages.training.toys import sample_gmm


def test_mllr_adapts_to_the_speaker_from_the_other_utterances_alone():
    mixtures, states, frames = sample_gmm(np.random.default_rng(9), 40_000)
    topology = Topology(("a", SILENCE), (6, 6), {"a": (("a",),)})
    shifts = np.where(np.arange(12)[:, None] < 6, 0.1 * mixtures.means + 1, -1)
    utterances = [frames + shifts[states], frames]
    first, second = MllrEstimator(mixtures, topology)(
        mixtures, utterances, [Occupancy.of_path(states)] * 2
    )
    assert first.means == pytest.approx(mixtures.means, abs=0.1)
    assert second.means == pytest.approx(mixtures.means + shifts, abs=0.15)
