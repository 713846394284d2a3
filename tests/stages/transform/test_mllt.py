from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.corpora.dataset import Shard
from hmmlab.stages.search.align import AlignedShard
from hmmlab.stages.transform.mllt import estimate_mllt
from tests.stages.training.toys import sample_gmm


def test_mllt_undoes_a_mixing_and_keeps_the_identity_when_it_cannot_know():
    mixtures, states, frames = sample_gmm(np.random.default_rng(7), 30_000)
    mixing = np.array([[1, 0.4, 0], [-0.3, 1, 0.2], [0, 0.3, 1]])
    mixed = replace(mixtures, means=mixtures.means @ mixing.T)

    def mllt_for(values, states):
        whole = Shard(np.arange(1), (), values.astype(np.float32), np.array([[0, len(values)]]))
        return estimate_mllt(mixed, [AlignedShard(whole, states, 0 * states + 1)], states >= 0)

    mllt = mllt_for(frames @ mixing.T, states)
    assert mllt @ mixing == pytest.approx(np.eye(3), abs=0.03)
    for few in (frames[:20], np.zeros((300, 3))):
        assert (mllt_for(few, 0 * states[: len(few)]) == np.eye(3)).all()
