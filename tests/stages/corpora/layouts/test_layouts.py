import pytest

from hmmlab.stages.corpora.errors import CorpusErrors
from hmmlab.stages.corpora.layouts.read import detect_layout, read_layout
from tests.stages.corpora.trees import summary, write


def read(folder, layout, files, **options):
    assert detect_layout(write(folder, files)) == layout
    return read_layout(folder, layout, thorough=True, **options)


def errors(folder, layout, files):
    with pytest.raises(CorpusErrors) as caught:
        read(folder, layout, files)
    return [message.replace(f"{folder}/", "") for message in caught.value.messages]


def test_a_folder_for_each_word(tmp_path):
    files = {name: ["a"] for name in ("007/ann/1.wav", "good day/1.WAV", "test/b_nohash_0.wav")}
    files |= {"_noise/1.wav": ["a"], "007/._1.wav": "", "testing_list.txt": "test/b_nohash_0.wav"}
    assert summary(read(tmp_path, "folders", files)) == {
        "007/ann/1": ("007", "ann", ""),
        "good day/1": ("good_day", "", ""),
        "test/b_nohash_0": ("test", "b", "test"),
    }


def test_word_folders_inside_split_folders(tmp_path):
    files = {"Train/yes/1.wav": ["yes"], "val/yes/1.wav": ["yes"], "test/yes/1.wav": ["yes"]}
    assert summary(read(tmp_path, "folders", files)) == {
        f"{split}/yes/1": ("yes", "", split) for split in ("train", "dev", "test")
    }


def test_a_kaldi_recipe(tmp_path):
    files = {
        "audio/a b.wav": ["one", "two"],
        "audio/c.wav": ["one"],
        "data/train/wav.scp": "r sox 'audio/a b.wav' -t wav - |",
        "data/train/segments": "u1 r 0 0.4\nu2 r 0.4 -1",
        "data/train/text": "u1 one\nu2 two",
        "data/train/utt2spk": "u1 ann\nu2 u2",
        "data/test/wav.scp": "u3 audio\\c.wav",
        "data/test/text": "u3 one",
    }
    corpus = read(tmp_path, "kaldi", files)
    assert summary(corpus) == {
        "u1": ("one", "ann", "train"),
        "u2": ("two", "", "train"),
        "u3": ("one", "", "test"),
    }
    assert [(r.start, r.end) for r in corpus.recordings] == [(0, 0.4), (0.4, None), (None, None)]


def test_kaldi_files_must_agree_and_commands_are_not_run(tmp_path):
    files = {
        "a.wav": ["one"],
        "wav.scp": f"a a.wav\na a.wav\nb touch {tmp_path}/ran |\nc sox a.wav - speed 2 |\nd a.wav",
        "text": "a one\nb one\nc one\ne one",
    }
    starts = [
        "text:4: 'e' has no line in wav.scp",
        "wav.scp:2: duplicate id 'a'",
        "wav.scp:3: commands are never run",
        "wav.scp:4: commands are never run",
        "wav.scp:5: 'd' has no line in text",
    ]
    messages = errors(tmp_path, "kaldi", files)
    assert [
        message[: len(start)] for message, start in zip(messages, starts, strict=True)
    ] == starts
    assert not (tmp_path / "ran").exists()


def test_htk_scripts(tmp_path):
    files = {name: ["one", "two"] for name in ("ann/a.wav", "bob/a.wav", "b c.wav", "long.wav")}
    files |= {
        "train.scp": 'ann/a.wav mfc/a.mfc\nbob\\a.wav\n"b c.wav" "b c.mfc"',
        "test.scp": "part.wav=long.wav[800,2799]",
        "words.mlf": '#!MLF!#\n"*/ann/a.lab"\nsil\none\n.\n"*/bob/a.lab"\ntwo\nsp\n.\n'
        '"*/b c.lab"\n0 100 one\n.\n"*/part.lab"\none\n.',
    }
    corpus = read(tmp_path, "htk", files)
    assert summary(corpus) == {
        "ann/a": ("one", "", "train"),
        "bob/a": ("two", "", "train"),
        "b c": ("one", "", "train"),
        "part": ("one", "", "test"),
    }
    assert (corpus.recordings[3].start, corpus.recordings[3].end) == (0.1, 0.35)


def test_htk_errors(tmp_path):
    files = {"a.wav": ["one"], "a.scp": "a.wav\nb.wav", "a.mlf": '#!MLF!#\n"*/b.lab"\none\n.'}
    assert errors(tmp_path, "htk", files) == [
        "a.scp:1: 'a' has no entry in the MLF",
        "a.scp:2: audio file b.wav is missing",
    ]
    assert "holds features" in errors(tmp_path, "htk", {"a.scp": "b.mfc"})[0]


SPHINX = {
    "etc/db.dic": "ONE W AH N\nONE(2) HH W AH N\nTWO T UW",
    "etc/db.filler": "<s> SIL\n++UM++ +UM+",
    "etc/db_train.fileids": "ann/1\nbob\\1",
    "etc/db_train.transcription": "<s> ONE(2) ++UM++ </s> (1)\n<s> TWO </s> (1)",
    "etc/db_test.fileids": "cat/cat-1",
    "etc/db_test.transcription": "ONE TWO (cat-1)",
    **{f"wav/{name}.wav": ["one"] for name in ("ann/1", "bob/1", "cat/cat-1")},
}


def test_a_sphinx_database(tmp_path):
    corpus = read(tmp_path, "sphinx", SPHINX)
    assert summary(corpus) == {
        "ann/1": ("ONE", "ann", "train"),
        "bob/1": ("TWO", "bob", "train"),
        "cat-1": ("ONE TWO", "cat", "test"),
    }
    assert len(corpus.lexicon["ONE"]) == 2
    assert read_layout(tmp_path, "sphinx", lexicon="none").lexicon == {}


def test_sphinx_files_must_agree(tmp_path):
    assert errors(tmp_path, "sphinx", SPHINX | {"etc/db_test.transcription": "ONE (cat-2)"}) == [
        "etc/db_test.fileids:1: 'cat-1' has no line in db_test.transcription",
        "etc/db_test.transcription:1: 'cat-2' has no line in db_test.fileids",
    ]


def test_splits_in_files_of_their_own_and_raw_audio(tmp_path):
    files = {"a/m.csv": "audio,text\n1.raw,yes", "b/m.csv": "audio,text\n1.raw,yes"}
    write(tmp_path, files | {"a/1.raw": bytes(range(200)), "b/1.raw": bytes(range(100))})
    corpus = read_layout(
        tmp_path / "a/m.csv", "manifest", test=tmp_path / "b/m.csv", raw_rate=8000, thorough=True
    )
    assert summary(corpus) == {"1": ("yes", "", ""), "b/1": ("yes", "", "test")}
