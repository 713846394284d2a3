import numpy as np
import pytest

from hmmlab.stages.decoding import fmllr
from hmmlab.stages.decoding.decoders import BeamDecoder
from tests.stages.search.cases import case


@pytest.mark.parametrize(
    ("frames", "searched"),
    [
        (10_000, [60, 60]),
        (800, [20, 30, 30]),
        (200, [5, 60, 60]),  # five utterances are too few to adapt to
    ],
)
def test_the_si_pass_takes_a_part_of_a_speaker_if_that_is_enough(frames, searched, monkeypatch):
    model, _, _, hclg = case("plain")
    random, lengths = np.random.default_rng(0), [*range(37, 44)] * 8 + [40] * 4
    utterances = [2 * random.normal(size=(length, 2)).astype(np.float32) for length in lengths]
    counts, search = [], BeamDecoder.lattices

    def counted(decoder, utterances, *beam):
        counts.append(len(utterances))
        return search(decoder, utterances, *beam)

    monkeypatch.setattr(BeamDecoder, "lattices", counted)
    monkeypatch.setattr(fmllr, "_SI_FRAMES", frames)
    result = fmllr.FmllrDecoder(model, model, hclg).lattices(utterances)
    assert counts == searched
    assert [lattice.times.max() for lattice in result.lattices] == lengths
    assert result.transform.shape == (2, 3)
