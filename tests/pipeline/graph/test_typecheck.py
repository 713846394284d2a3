from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pytest

from hmmlab.stages.typecheck import conforms, convert


@dataclass(frozen=True)
class Options:
    rate: float = 1.0


@pytest.mark.parametrize(
    ("value", "annotation", "expected"),
    [
        (1, float, 1.0),
        ([1, 2], tuple[float, ...], (1.0, 2.0)),
        ("/a", Path | None, Path("/a")),
        (None, int | None, None),
        ({"a": 2}, int | dict[str, int], {"a": 2}),
        ({"rate": 2}, Options, Options(2.0)),
    ],
)
def test_parameters_take_their_annotated_type(value, annotation, expected):
    assert repr(convert(value, annotation)) == repr(expected)


@pytest.mark.parametrize(
    ("value", "annotation"), [(True, int), (1.5, int), ("b", Literal["a"]), ({"x": 1}, Options)]
)
def test_parameters_of_another_type_are_refused(value, annotation):
    with pytest.raises(ValueError, match=r"must be|cannot be|has no field"):
        convert(value, annotation)


@pytest.mark.parametrize(
    ("value", "annotation", "expected"),
    [
        ([np.int32(1), 2.5], tuple[int, float], True),
        ({"a": (None, np.True_)}, dict[str, Sequence[bool | None]], True),
        (Options(), Options | None, True),
        (1.0, int, False),
        ("inf", float, False),
        (2**53, int | None, False),
        ({1}, tuple[int, ...], False),
        ({"rate": 2}, Options, False),
        (np.ones(2), Literal["a"], False),
    ],
)
def test_a_strict_check_converts_nothing(value, annotation, expected):
    assert conforms(value, annotation) == expected
