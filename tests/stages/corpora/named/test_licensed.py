"""On imitations of the discs' trees."""

import io

import numpy as np
import pytest
import soundfile

from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.licensed import read_aurora2, read_ti46, read_tidigits
from tests.stages.corpora.trees import summary, write

SAMPLES = np.arange(-500, 500, dtype=np.int16)


def sphere(rate):
    soundfile.write(buffer := io.BytesIO(), SAMPLES, rate, format="NIST")
    return buffer.getvalue()


def check_audio(corpus, rate):
    speech = load_speech(corpus, dev_fraction=0)
    assert speech.rate == rate
    np.testing.assert_array_equal(speech[0] * 32768, SAMPLES)


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_tidigits(tmp_path, case):
    names = ["train/man/ae/1zo9a", "train/woman/ae/3b", "test/man/ah/oa", "train/boy/ab/3a"]
    write(tmp_path, {case(f"cd4_1_1/tidigits/{name}.wav"): sphere(20000) for name in names})
    assert summary(read_tidigits(tmp_path)) == {
        "train-man-ae-1zo9a": ("one zero oh nine", "man-ae", "train"),
        "train-woman-ae-3b": ("three", "woman-ae", "train"),
        "test-man-ah-oa": ("oh", "man-ah", "test"),
    }
    isolated = summary(read_tidigits(tmp_path, isolated=True, children=True))
    assert set(isolated) == {"train-woman-ae-3b", "test-man-ah-oa", "train-boy-ab-3a"}
    check_audio(read_tidigits(tmp_path), 20000)


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_ti46(tmp_path, case):
    names = ["ti_alpha/train/f1/0af1set0", "ti_alpha/test/f1/0bf1s3t1", "ti20/test/m2/ysm2s1t0"]
    names += ["ti20/train/m2/07m2set9", "ti_alpha/train/m8/0zm8set0"]
    write(tmp_path, {case(f"{name}.sph"): sphere(12500) for name in names})
    assert summary(read_ti46(tmp_path, speakers=["F1"])) == {
        "0af1set0": ("a", "f1", "train"),
        "0bf1s3t1": ("b", "f1", "test"),
    }
    words = {word for word, _, _ in summary(read_ti46(tmp_path, "all")).values()}
    assert words == {"a", "b", "z", "seven", "yes"}
    check_audio(read_ti46(tmp_path), 12500)
    with pytest.raises(ValueError, match="no recordings of the speakers m3"):
        read_ti46(tmp_path, speakers=["f1", "m3"])


def test_aurora2(tmp_path):
    names = ["train/clean/FAC_1ZA", "train/multi/N1_SNR5/FAC_2A", "testa/clean1/FAK_3B"]
    names += ["testa/clean2/MAH_O4A", "testa/N1_SNR-5/FAK_3B", "testb/clean1/FAK_3B"]
    write(tmp_path, {f"speechdata/{name}.08": SAMPLES.astype(">i2").tobytes() for name in names})
    assert summary(read_aurora2(tmp_path)) == {
        "train-fac_1za": ("one zero", "fac", "train"),
        "test-fak_3b": ("three", "fak", "test"),
        "test-mah_o4a": ("oh four", "mah", "test"),
    }
    noisy = read_aurora2(tmp_path, "testa/N1_SNR-5")
    assert [r.audio.parent.name for r in noisy.recordings] == ["N1_SNR-5", "clean"]
    check_audio(noisy, 8000)


@pytest.mark.parametrize("read", [read_tidigits, read_ti46, read_aurora2])
def test_an_absent_corpus_says_what_to_put_where(tmp_path, read):
    with pytest.raises(
        FileNotFoundError, match=r"licensed .* put your copy there, with files like"
    ):
        read(tmp_path / "absent")
