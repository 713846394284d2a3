from collections import Counter

from hmmlab.stages.corpora.named.timit import read_timit_sample


def test_the_sample_is_split_by_dialect_region_and_has_timits_own_words(real_data):
    corpus = read_timit_sample(real_data("timit_sample"), download=False)
    regions = Counter((u.speaker[:3], u.split) for u in corpus.utterances)
    assert regions == {(f"dr{n}", "dev" if n < 5 else "test"): 20 for n in range(1, 9)}
    first = corpus.utterances[0]
    assert first.id == "dr1-fvmh0/sa1"
    assert " ".join(first.words) == "she had your dark suit in greasy wash water all year"
