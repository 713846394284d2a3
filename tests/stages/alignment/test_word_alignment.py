import numpy as np
import pytest

from hmmlab.stages.alignment.word_alignment import log_likelihood_gap
from hmmlab.stages.features.vad import NormalizedRecording
from hmmlab.stages.search.align import Aligner
from tests.stages.search.cases import case, with_context


def test_the_gap_gives_a_scorer_with_context_the_whole_recording():
    model, features, _, _ = case("plain")
    model, frames = with_context(model), features[0]
    path = Aligner(model.topology)(model, frames, "xy")
    recording = NormalizedRecording(frames, np.zeros((40, 2)), np.ones(40, bool))
    scores = model.emission.log_likelihoods(frames)
    gaps = scores.max(axis=1) - scores[np.arange(40), path.occupancy.states]
    assert log_likelihood_gap(model, recording, path) == pytest.approx(gaps[::4].mean())
