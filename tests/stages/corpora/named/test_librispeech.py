import re
from collections import Counter

from hmmlab.stages.corpora.corpus import Corpus
from hmmlab.stages.corpora.named.catalog import CATALOG
from hmmlab.stages.corpora.named.librispeech import find_text, read_librispeech


def test_the_sample_is_split_by_speaker_and_spelled_by_cmudict(reference, real_data, tmp_path):
    sample = reference("librispeech") / "sample" / "dev-clean"
    for part, speaker in [("train-clean-5", "1993"), ("dev-clean", "2086"), ("dev-clean", "7850")]:
        (tmp_path / part).mkdir(exist_ok=True)
        (tmp_path / part / speaker).symlink_to(sample / speaker)
    corpus = read_librispeech(tmp_path, real_data("cmudict"), False, dev_speakers=["7850"])
    splits = Counter((r.utterance.speaker, r.utterance.split) for r in corpus.recordings)
    assert set(splits) == {("1993", "train"), ("2086", "test"), ("7850", "dev")}
    assert corpus.lexicon["READ"] == (("R", "EH1", "D"), ("R", "IY1", "D"))
    assert f"has {splits.total()} recordings; the published one has 4222" in corpus.notes[0]
    assert corpus.lm_text == "novels"
    members = CATALOG["librispeech"].downloads[1].members
    files = [file.relative_to(sample.parent).as_posix() for file in sample.glob("*/*/*")]
    assert len(files) == splits.total() + 3 and all(re.fullmatch(members, name) for name in files)


def test_a_renamed_corpus_keeps_its_lm_text(tmp_path):
    novel = tmp_path / "novels" / "corpus" / "a.txt"
    novel.parent.mkdir(parents=True)
    novel.write_text("once")
    for corpus in (Corpus("mine", (), lm_text="novels"), Corpus("librispeech", ())):
        assert find_text(corpus, tmp_path, download=False) == (novel,)
    assert find_text(Corpus("mine", ()), tmp_path, download=False) == ()
