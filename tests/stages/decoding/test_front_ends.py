from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.decoding.front_ends import with_front_end
from hmmlab.stages.features.cmvn import Scaling
from hmmlab.stages.features.features import FrontEnd
from tests.stages.toys import features_of, random_model


def test_a_model_takes_another_front_end_at_its_own_rates_only():
    model = replace(random_model(np.random.default_rng(0)), front_end=FrontEnd(8000, 100, ()))
    features = features_of([np.ones((5, 2))], [["x"]])
    moved = with_front_end(model, replace(features, front_end=FrontEnd(8000, 100, (Scaling(3),))))
    assert moved.emission is model.emission and moved.front_end(np.ones(1)) == 3
    with pytest.raises(ValueError, match="another sample rate"):
        with_front_end(model, replace(features, front_end=FrontEnd(16000, 100, ())))
