from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.hmm.gmm import single_gaussians
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.hmm.topology import Topology
from hmmlab.stages.methods.codebooks.long_phonemes import (
    decode_with_lengths,
    duration_threshold,
    merge_doubled_phonemes,
)
from tests.stages.toys import features_of

UNITS = "tul"
LEXICON = {
    "tuli": (tuple("tul"),),
    "tuuli": (tuple("tuul"),),
    "tulli": (tuple("lut"), tuple("tull")),
}
MODEL = Model(
    Topology(tuple(UNITS), (1, 1, 1), {unit: ((unit,),) for unit in UNITS}),
    np.full(3, 0.8),
    single_gaussians(10.0 * np.arange(3)[:, None], np.ones((3, 1)), np.full(1, 0.1)),
)


@pytest.mark.parametrize(
    ("short", "long", "threshold"),
    [
        ([3, 4], [9, 10], 6.5),
        ([3, 4, 4, 9], [6, 7, 10], 5.5),
        ([3, 4], [], np.inf),
        ([], [5], 0),
        ([3, 4, 9, 9], [5], np.inf),
    ],
)
def test_the_threshold_makes_the_fewest_errors(short, long, threshold):
    assert duration_threshold(short + long, [False] * len(short) + [True] * len(long)) == threshold


def test_a_long_phoneme_takes_one_hmm_and_is_told_by_its_duration():
    spoken = [("tuli", 4, 4), ("tuuli", 12, 4), ("tulli", 4, 10)] * 2 + [("tuuli", 5, 4)]
    arrays = [np.repeat([0.0, 10, 20], [15, *frames])[:, None] for _, *frames in spoken]
    splits = ["train"] * 3 + ["test"] * 4
    words = features_of(arrays, [[word] for word, *_ in spoken], splits, LEXICON)
    assert merge_doubled_phonemes(words).lexicon["tuuli"] == (tuple("tul"),)
    phonemes = features_of(arrays, ["tul"] * 7, splits)
    table = decode_with_lengths(MODEL, phonemes, Grammar(insertion_penalty=-5), words)
    counted, ignored = (table[table.lengths == each] for each in ("counted", "ignored"))
    assert counted.reference.tolist() == ["t u l", "t u: l", "t u l:", "t u: l"]
    assert counted.hypothesis.tolist() == ["t u l", "t u: l", "t u l:", "t u l"]
    assert counted.substitutions.tolist() == [0, 0, 0, 1] and not ignored.substitutions.any()
    with pytest.raises(ValueError, match="u0 are no pronunciation"):
        decode_with_lengths(
            MODEL, phonemes, Grammar(), replace(words, lexicon=LEXICON | {"tuli": (("t",),)})
        )
