import numpy as np
import pytest

from hmmlab.stages.methods.codebooks.context import ContextVectors, add_context
from tests.stages.toys import features_of

# Each value is its frame's time plus 1000 times its column.
RAMP = features_of([np.arange(30)[:, None] + 1000 * np.arange(21), np.zeros((0, 21))], ["a", "b"])


def test_windows_adjoin_about_the_frame():
    actual = add_context(RAMP, cepstra=15, windows=(4, 2, 1, 2, 4))
    assert actual.dimensions == 80
    assert actual[0][10, ::16].tolist() == [5.5, 8.5, 10, 11.5, 14.5]
    assert actual[0][10, 32:48].tolist() == [10 + 1000 * c for c in (*range(15), 20)]
    assert actual[0][0, ::16].tolist() == [0, 0, 0, 1.5, 4.5]


def test_deltas_span_five_frames():
    assert add_context(RAMP, 10, delta_cepstra=10).streams == (11, 10)
    actual = add_context(RAMP, 20, delta_cepstra=20, delta_energy=True)
    assert actual[0][10, 21:].tolist() == [5] * 21


def test_more_cepstra_than_there_are_is_refused():
    with pytest.raises(ValueError, match="from 0 to the features' 20"):
        add_context(RAMP, 21)


def test_the_step_alone_knows_its_streams():
    assert RAMP.transformed(ContextVectors((0, 1), (1, 1, 1), (2,), 5)).streams == (6, 1)
    assert RAMP.transformed(ContextVectors((0, 1), (1,), (), 5)).streams == (2,)
