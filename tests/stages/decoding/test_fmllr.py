import numpy as np
import pytest

from hmmlab.stages.decoding import fmllr
from hmmlab.stages.decoding.decoders import BeamDecoder
from tests.stages.search.cases import case


@pytest.mark.parametrize(
    ("frames", "searched"),
    [
        (10_000, [60, 60]),
        (800, [20, 60]),
        (200, [5, 60, 60]),  # five utterances are too few to adapt to
    ],
)
def test_the_si_pass_takes_a_part_of_a_speaker_if_that_is_enough(frames, searched, monkeypatch):
    model, _, _, hclg = case("plain")
    utterances = list(2 * np.random.default_rng(0).normal(size=(60, 40, 2)).astype(np.float32))
    counts, search = [], BeamDecoder.lattices

    def counted(decoder, utterances, *beam):
        counts.append(len(utterances))
        return search(decoder, utterances, *beam)

    monkeypatch.setattr(BeamDecoder, "lattices", counted)
    monkeypatch.setattr(fmllr, "_SI_FRAMES", frames)
    result = fmllr.FmllrDecoder(model, model, hclg).lattices(utterances)
    assert counts == searched
    assert len(result.lattices) == 60 and result.transform.shape == (2, 3)
