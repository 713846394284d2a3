"""Released kernels whose parameters were renamed still take the former names."""

import inspect
from functools import partial

import numpy as np
import pytest

from hmmlab.conf.compat.adapters import search

ADAPTERS = [name for name, value in vars(search).items() if isinstance(value, partial)]


@pytest.mark.parametrize("name", ADAPTERS)
def test_each_former_parameter_leads_to_one_of_the_kernel(name):
    kernel, renamed = getattr(search, name).args
    assert set(renamed.values()) <= inspect.signature(kernel.py_func).parameters.keys()


def test_a_kernel_is_called_with_former_keywords():
    steps = np.array([[0, 1, 0, -1], [0, 1, 1, -1]], np.int32)
    assert search.best_steps(steps=steps, weights=np.array([0.0, 1.0]), nodes=2).tolist() == [1]
