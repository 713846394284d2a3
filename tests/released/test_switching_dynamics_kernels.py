"""The released kernels of the enhancer and the CMHMM give what today's classes do."""

import numpy as np
import pytest

from hmmlab.stages.features.etsi import EtsiCepstra
from hmmlab.stages.methods.cmhmm import kernels as cmhmm_kernels
from hmmlab.stages.methods.cmhmm.search import make_cmhmm
from hmmlab.stages.methods.sldm import kernels as sldm_kernels
from hmmlab.stages.methods.sldm.enhancement import Enhancer
from hmmlab.stages.methods.sldm.model import Sldm
from hmmlab.stages.search.trellis import network
from tests.stages.methods.cmhmm.test_cmhmm import BIGRAM, SIZE, random_model, random_predictor

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")


def test_filter_frames():
    random, unit = np.random.default_rng(0), np.eye(13, dtype="f4")
    cosines = EtsiCepstra(8000).cosines / np.linalg.norm(EtsiCepstra(8000).cosines, axis=0)
    matrices, offsets = random.normal(0, 0.2, (16, 13, 13)), random.normal(size=(16, 13))
    parts = matrices, offsets, np.tile(unit, (16, 1, 1)), np.full(16, 1 / 16)
    frames, mean = random.normal(size=(20, 13)).astype("f4"), np.zeros(13, "f4")
    expected = Enhancer(Sldm(*parts, mean, unit), cosines)(frames)
    in_lanes = (np.moveaxis(part, 0, -1)[None] for part in (*parts[:3], np.log(parts[3])))
    moments = frames.var(axis=0), mean, unit, frames.mean(axis=0)
    regimes, room = sldm_kernels.Regimes(*in_lanes), sldm_kernels.Workspace(*[None] * 6)
    sldm_kernels.filter_frames(frames, *moments, cosines.T, regimes, 3, head_start=0.3, room=room)
    assert frames == pytest.approx(expected, abs=1e-3)


def test_search_small():
    random = np.random.default_rng(0)
    decoder = make_cmhmm(random_model(random, 3), BIGRAM, random_predictor(random)).decoder
    scores = decoder.scores(random.normal(size=(20, SIZE)))
    net, expected = network(decoder.graph, decoder.model.log_transitions), decoder.best_path(scores)
    path, _, score = cmhmm_kernels.search_small(scores, net, decoder.tables, room=None, terms=None)
    assert decoder.graph.node_states[path].tolist() == expected.states.tolist()
    assert score == pytest.approx(expected.score, abs=1e-3)
