from dataclasses import dataclass
from typing import ClassVar

import pytest

from hmmlab.pipeline.jobs.disk_estimate import _bytes_per_second
from hmmlab.stages.corpora.dataset import Speech
from hmmlab.stages.features.features import Features


class Inherits(Features):
    pass


@dataclass
class Declares:
    BYTES_PER_SECOND: ClassVar[float] = 7


@pytest.mark.parametrize(
    ("result", "size"),
    [(Speech, 32e3), (Inherits, 12e3), (Declares, 7), (type("Features", (), {}), 0), (None, 0)],
)
def test_a_result_is_sized_by_its_class_and_not_by_its_name(result, size):
    assert _bytes_per_second(result, 8000) == size
