from collections import Counter

import numpy as np
import pytest

from hmmlab.pipeline.graph.content import FileDigests
from hmmlab.stages.corpora.corpus import ZipMember
from hmmlab.stages.corpora.media.audio import read_audio, wav_bytes
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.catalog import CATALOG
from hmmlab.stages.corpora.named.downloads import group_digest
from hmmlab.stages.corpora.named.indonesian_digits import read_indonesian_digits
from tests.stages.corpora.named.test_downloads import zipped

SAMPLES = np.arange(-400, 400) / 512
WORDS = {"1A": "SATU", "K2A": "KOSONG\nDUA"}


def write_speaker(folder, part, speaker, samples=SAMPLES):
    sounds = {f"{speaker}_{name}.wav": wav_bytes(samples, 16000) for name in WORDS}
    texts = {f"{speaker}_{name}.txt": f"|S|\n{words}\n|E|" for name, words in WORDS.items()}
    for kind, files in {"speech": sounds, "text": texts}.items():
        (folder / kind / part).mkdir(parents=True, exist_ok=True)
        (folder / kind / part / f"{speaker}.zip").write_bytes(zipped(files))


@pytest.fixture
def folder(tmp_path):
    parts = {"train": ["FAA", "FBB", "MCC"]} | {f"test{n}": ["MCC", "MDD"] for n in (1, 2, 3, 4)}
    (tmp_path / "lst").mkdir()
    for part, speakers in parts.items():
        (tmp_path / f"lst/{part}_spk.lst").write_text("\n".join(speakers) + "\n")
        for speaker in speakers:
            write_speaker(tmp_path, part, speaker)
    return tmp_path


def test_a_test_speaker_is_not_trained_on_and_ids_differ_between_the_sets(folder):
    corpus = read_indonesian_digits(folder, download=False)
    counts = Counter((u.split, u.speaker) for u in corpus.utterances)
    assert counts == {
        ("train", "FAA"): 2,
        ("train", "FBB"): 2,
        ("test", "MCC"): 8,
        ("test", "MDD"): 8,
    }
    assert len({u.id for u in corpus.utterances}) == 20
    assert corpus.utterances[1].words == ("kosong", "dua") and "MCC" in corpus.notes[0]
    np.testing.assert_array_equal(load_speech(corpus)[0], SAMPLES)


def test_a_subset_is_chosen_by_speakers_sets_and_length(folder):
    corpus = read_indonesian_digits(folder, False, ["FBB"], test_sets=[2], max_words=1)
    assert [u.id for u in corpus.utterances] == ["FBB_1A_train", "MCC_1A_test2", "MDD_1A_test2"]
    assert len(corpus.notes) == 3


def test_a_training_speaker_that_a_copy_lacks_is_noted_or_if_named_refused(folder):
    (folder / "speech/train/FAA.zip").unlink()
    assert "2 are in this copy" in read_indonesian_digits(folder, False).notes[0]
    with pytest.raises(FileNotFoundError, match="no archive of FAA"):
        read_indonesian_digits(folder, False, ["FAA"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"train_speakers": ["MDD"]}, "no training speaker MDD"),
        ({"train_speakers": ["MCC"]}, "have every training speaker: MCC"),
        ({"test_sets": [5]}, "test_sets must be"),
        ({"test_sets": []}, "test_sets must be"),
        ({"max_words": 0}, "max_words must be"),
    ],
)
def test_a_wrong_choice_is_refused(folder, options, cause):
    with pytest.raises(ValueError, match=cause):
        read_indonesian_digits(folder, False, **options)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK", "FAA.zip is not a whole zip archive"),
        (zipped({"FAA_1A.txt": "|S| SATU |E|"}), "only one of .* has FAA_K2A"),
        (zipped({"FAA_1A.txt": "SATU", "FAA_K2A.txt": ""}), "expected the words of FAA_1A"),
    ],
    ids=["damaged", "incomplete", "unmarked"],
)
def test_wrong_transcripts_are_named(folder, content, cause):
    (folder / "text/train/FAA.zip").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read_indonesian_digits(folder, False)


def test_audio_that_its_archive_cannot_give_is_named(folder):
    archive = folder / "speech/train/FAA.zip"
    with pytest.raises(ValueError, match=r"FAA\.zip/no\.wav: the archive has no such file"):
        read_audio(ZipMember(archive, "no.wav"))
    content = archive.read_bytes()
    archive.write_bytes(content[:500] + b"damage" + content[506:])
    with pytest.raises(ValueError, match=r"FAA_1A\.wav: the archive is damaged"):
        read_audio(ZipMember(archive, "FAA_1A.wav"))


def test_other_audio_in_an_archive_is_another_corpus_to_the_cache(folder):
    def digest():
        return FileDigests(None).of_value(read_indonesian_digits(folder, False)).digest

    before = digest()
    write_speaker(folder, "train", "FAA", -SAMPLES)
    assert digest() != before


def test_the_real_test_sets_are_the_published_ones(real_data):
    path = real_data("indonesian_digits")
    for group in CATALOG["indonesian_digits"].groups[1:]:  # a copy may lack training speakers
        assert group_digest(group, path) == group.digest
    tested = [u for u in read_indonesian_digits(path, False).utterances if u.split == "test"]
    assert len(tested) == 4004 and len({u.speaker for u in tested}) == 104
    digits = ["satu", "dua", "tiga", "empat", "lima", "enam", "tujuh", "delapan", "sembilan"]
    spelled = {"0": "nol", "K": "kosong"} | {str(n): word for n, word in enumerate(digits, 1)}
    named = [tuple(spelled[c] for c in u.id.split("_")[1][:-1]) for u in tested]
    assert named == [u.words for u in tested]
