import pytest

from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import Speech, join_arrays
from tests.stages.corpora.trees import RATE, tone


@pytest.fixture(scope="module")
def speech():
    """Utterance `i` is a tone of 300 + 200 i Hz, so a spectrum shows which are in a mix."""
    labels = [(who, split) for who in "AB" for split in ("train", "train", "test", "test")]
    utterances = tuple(Utterance(f"u{i}", ("a",), *label) for i, label in enumerate(labels))
    values, bounds = join_arrays([tone(300 + 200 * i) / (1 + i) for i in range(len(labels))])
    return Speech(corpus="c", utterances=utterances, values=values, bounds=bounds, rate=RATE)
