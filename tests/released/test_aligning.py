"""Every kind of recogniser that a release stored can absorb an unknown word."""

import numpy as np
import pytest

from hmmlab.pipeline import ForcedAligner
from hmmlab.pipeline.jobs.tools.recognition import load_recognizer

from .test_stored import expected, second, speaker  # noqa: F401


def test_an_unknown_word_leaves_the_others_in_place(second, expected, speaker):  # noqa: F811
    names = [name for name, known in expected.items() if "words" in known]
    assert len(names) == 8
    for name in names:
        aligner = ForcedAligner(file := second / f"values/{name}.hmmlab")
        rate = load_recognizer(file).model.front_end.sample_rate
        audio = np.concatenate(speaker[:3])
        text = [word for words in expected[name]["words"][:3] for word in words]
        known, unknown = (
            np.array([(word.start, word.end) for word in aligner.align(audio, t, rate).transcript])
            for t in (text, [text[0], "Zorblax", *text[2:]])
        )
        assert unknown.mean(axis=1) == pytest.approx(known.mean(axis=1), abs=0.1), name
