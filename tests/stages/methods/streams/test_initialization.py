from dataclasses import replace

import numpy as np

from hmmlab.stages.methods.streams.initialization import fuse_models
from hmmlab.stages.training.untrained import with_untrained
from tests.stages.refinement.tasks import mixture_model, sample


def test_a_fused_model_has_one_note_for_the_untrained_states_of_both():
    model = mixture_model()
    first, second = with_untrained(model.with_notes("Kept."), [0]), with_untrained(model, [2])
    features = replace(sample(model, 1), streams=(2, 2))
    fused = fuse_models(first, second, features)
    assert np.array_equal(fused.topology.untrained, [0, 2])
    assert fused.notes == ("Kept.", *with_untrained(model, [0, 2]).notes)
