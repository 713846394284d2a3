from dataclasses import replace

import numpy as np

from hmmlab.stages.hmm.context_tree import unit_of
from hmmlab.stages.initialization.monophones import train_monophones
from tests.stages.training.toys import aligned_speech


def test_monophones_cover_unseen_stresses_and_give_oov_words_to_garbage():
    random = np.random.default_rng(3)
    features, _ = aligned_speech(random, ["pa", "ma", "pam", "an"] * 10)
    lexicon = {"p": (("P",),), "m": (("M",),), "a": (("A1",),), "e": (("A0",),), "k": (("K",),)}
    trained = train_monophones(replace(features, lexicon=lexicon), states=1, silence_states=0)
    topology = trained.model.topology
    assert (
        topology.isolated_states["A0"] == topology.isolated_states["A1"]
        and "K" not in topology.units
    )
    assert "lacks 1 training words, which are 10 of the 90" in trained.notes[0]
    units = [topology.units[unit] for unit in unit_of(trained.alignment.visits[7:9, 0])]
    assert units == ["A1", "<unk>"] and (trained.alignment.visits[:, -1] == 10).all()
