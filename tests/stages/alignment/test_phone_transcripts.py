import numpy as np

from hmmlab.stages.alignment.phone_transcripts import phone_transcripts
from hmmlab.stages.search.align import Aligner
from tests.stages.toys import TOPOLOGY, features_of, random_model


def test_alignment_finds_boundaries_and_the_pronunciation_spoken():
    model = random_model(np.random.default_rng(0), spread=20)
    frames = model.emission.means[[3, 3, 2, 2, 0, 1, 3, 0, 0, 1]]
    assert Aligner(TOPOLOGY)(model, frames, ["y", "x"]).word_spans.tolist() == [[2, 6], [7, 10]]
    features = features_of([frames], [["y", "x"]], lexicon=TOPOLOGY.lexicon)
    assert phone_transcripts(features, model).utterances[0].words == ("b", "a", "a")
    assert phone_transcripts(features).utterances[0].words == ("b", "a")
