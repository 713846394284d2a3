import numpy as np
import pytest

from hmmlab.stages.initialization.endpoints import segment_between_endpoints
from tests.stages.refinement.tasks import TOPOLOGY, mixture_model, sample


def test_a_breath_goes_to_silence_and_the_words_share_the_rest():
    model, energy = mixture_model(), np.zeros(100)
    energy[5:20], energy[40:80] = 3, 10
    features = sample(model, 1).with_arrays([np.tile(energy[:, None], 4)] * 2)
    states = segment_between_endpoints(model, features, energy_column=1, level=0.5).states
    path = [s for word in features.utterances[0].words for s in TOPOLOGY.unit_states[word]]
    silence = TOPOLOGY.silence_states
    assert states[:100].tolist() == silence * 40 + np.repeat(path, 10).tolist() + silence * 20
    assert (states[100:] == -1).all()
    with pytest.raises(ValueError, match="energy_column"):
        segment_between_endpoints(model, features, energy_column=4)
