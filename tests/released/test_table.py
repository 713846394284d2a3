"""Each kind of line in the table of former names does what a released program needs."""

import warnings
from dataclasses import dataclass, replace
from unittest import mock

import numba
import numpy as np
import pytest

from hmmlab.conf.compat.table import FormerNameWarning


def test_a_former_name_warns_only_on_request_and_points_to_the_caller():
    from hmmlab.stages.graph.grammar import Grammar

    with pytest.warns(FormerNameWarning, match="penalty is now insertion_penalty") as caught:
        assert Grammar(insertion_penalty=-3).penalty == -3
    assert caught[0].filename == __file__
    assert issubclass(FormerNameWarning, PendingDeprecationWarning)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert replace(Grammar(lm_scale=2), loop=False).lm_scale == 2


def test_a_former_field_is_built_replaced_and_inherited():
    from hmmlab.stages.language.grammar import Grammar

    @dataclass(frozen=True)
    class Mine(Grammar):
        extra: int = 0

    for kind in (Grammar, Mine):
        grammar = replace(kind(penalty=-3, scale=2), penalty=-4)
        assert (grammar.insertion_penalty, grammar.lm_scale, type(grammar)) == (-4, 2, kind)


def test_setting_a_former_constant_has_its_effect_and_can_be_undone():
    from hmmlab.stages.hmm import trellis

    usual = trellis.MAX_TRELLIS_SIZE
    with mock.patch.object(trellis, "LARGEST_LATTICE", 7):
        assert trellis.MAX_TRELLIS_SIZE == 7
    assert usual == trellis.MAX_TRELLIS_SIZE


def test_a_former_kernel_takes_its_keywords_and_serves_a_users_kernel():
    from hmmlab.stages.search.lattice_kernels import best_steps

    steps, weights = np.array([[0, 1, 0, -1], [0, 1, 1, -1]], np.int32), np.array([-2.0, -1.0])
    mine = numba.njit(lambda steps, weights: best_steps(steps, weights, 2))
    assert (
        mine(steps, weights).tolist()
        == best_steps(steps=steps, weights=weights, nodes=2).tolist()
        == [1]
    )
