from collections import Counter

import pytest

from hmmlab.stages.corpora.named.arabic_commands import read_arabic_commands
from tests.stages.corpora.trees import write


def test_the_lists_give_words_speakers_and_splits(tmp_path):
    def listed(*names):
        return "file,class\r\n" + "".join(f"dataset/{n}.wav,{n.split('/')[0]}\r\n" for n in names)

    lists = {
        "train.csv": listed("zoom in/00000001_NO_01", "one/00000001_NO_01", "one/00000001_NO_02"),
        "val.csv": listed("one/00000002_NO_01"),
        "test.csv": listed("one/00000003_NO_10"),
    }
    write(tmp_path, lists | {"dataset/one/00000001_NO_01.wav": ""})
    corpus = read_arabic_commands(tmp_path, download=False)
    read = [
        (*r.utterance.words, r.utterance.speaker[-1], r.utterance.split) for r in corpus.recordings
    ]
    assert read[2:] == [("zoom_in", "1", "train"), ("one", "2", "dev"), ("one", "3", "test")]
    assert corpus.recordings[2].audio == tmp_path / "dataset/zoom in/00000001_NO_01.wav"
    assert len(read_arabic_commands(tmp_path, False, words=["one"], takes=1).recordings) == 2
    with pytest.raises(ValueError, match="has no word 'ten'"):
        read_arabic_commands(tmp_path, False, words=["ten"])


def test_the_real_corpus_has_thirty_speakers_each_in_one_split(real_data):
    corpus = read_arabic_commands(real_data("arabic_commands"), download=False)
    counts = Counter((u.split, u.speaker) for u in corpus.utterances)
    assert set(counts.values()) == {400} and not corpus.notes
    assert Counter(split for split, _ in counts) == {"train": 18, "dev": 6, "test": 6}
