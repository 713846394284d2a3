import struct

import numpy as np
import pytest

from hmmlab.stages.corpora.errors import CorpusErrors
from hmmlab.stages.corpora.media.audio import read_audio
from hmmlab.stages.features.cmvn import MeanSubtraction
from hmmlab.stages.features.deltas import Deltas
from hmmlab.stages.features.features import FrontEnd
from hmmlab.stages.htk.features import read_htk_features, write_htk_features
from hmmlab.stages.htk.front_end import (
    convert_parameters,
    format_config,
    parameter_kind,
    read_config,
)
from hmmlab.stages.htk.parameter_files import HtkParameters, read_parameters, write_parameters

MFCC, COMPRESSED = 6, 1024


@pytest.mark.parametrize("number", [1, 2, 3, 4, 6])
def test_config_gives_the_features_of_hcopy(reference, tmp_path, number):
    folder = reference("htk-features")
    expected = read_parameters(folder / f"test.wav.fea_htk.{number}")
    front_end = read_config(folder / f"hcopy{number}.conf", expected.kind)
    np.testing.assert_allclose(
        front_end(read_audio(folder / "test.wav")[0]), expected.values, atol=5e-3
    )
    assert parameter_kind(front_end) == expected.kind
    (tmp_path / "again").write_text(format_config(front_end))
    assert read_config(tmp_path / "again", expected.kind) == front_end


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize("added", ["_N", "_N_Z"])
def test_a_kind_with_n_is_hcopys_without_the_static_energy(reference, number, added):
    folder = reference("htk-features")
    stored = read_parameters(folder / f"test.wav.fea_htk.{number}")
    expected = np.delete(stored.values, 12, axis=1)
    assert np.array_equal(convert_parameters(stored, None, 38), expected)
    if "Z" in added:
        expected[:, :12] -= expected[:, :12].mean(axis=0)
    front_end = read_config(folder / f"hcopy{number}.conf", stored.kind + added)
    static = HtkParameters(stored.values[:, :13], 100, stored.kind.replace("_D_A", ""))
    for frames in (
        front_end(read_audio(folder / "test.wav")[0]),
        convert_parameters(stored, front_end),
        convert_parameters(static, front_end),
    ):
        np.testing.assert_allclose(frames, expected, atol=5e-3)
    assert format_config(front_end) is None  # HCopy refuses _N


def test_normalised_energy_has_a_peak_of_1_and_a_floor_and_keeps_its_mean(tmp_path):
    (tmp_path / "config").write_text("TARGETRATE = 100000\nESCALE = 0.5\nSILFLOOR = 30\n")
    front_end = read_config(tmp_path / "config", "MFCC_E_Z", 8000)
    tone = np.sin(np.arange(4000) * np.pi / 4, dtype=np.float32) / 2
    frames = front_end(np.concatenate([tone, tone / 10, tone / 1000]))
    decibels = np.array([0, 20, 30])
    np.testing.assert_allclose(frames[[20, 70, 120], 12], 1 - decibels * np.log(10) / 20, atol=1e-3)
    np.testing.assert_allclose(frames[:, :12].mean(axis=0), 0, atol=1e-3)
    (tmp_path / "again").write_text(format_config(front_end))
    assert read_config(tmp_path / "again", parameter_kind(front_end)) == front_end


@pytest.mark.parametrize(
    ("line", "kind", "message"),
    [
        ("WARPFREQ = 1.1", "MFCC_0", "WARPFREQ"),
        ("", "MFCC_E_0", "both _E and _0"),
        ("", "MFCC_0_N", "_N needs _D"),
        ("", "PLP_0", "the kind PLP"),
        ("HPARM: ACCWINDOW = 1", "MFCC_D_A", "different windows"),
        ("NUMCEPS = many", "MFCC", "config:3: NUMCEPS"),
    ],
)
def test_settings_that_we_cannot_follow_are_refused(tmp_path, line, kind, message):
    (tmp_path / "config").write_text(f"SOURCERATE = 1250\nTARGETRATE = 1e5 # 10 ms\n{line}\n")
    with pytest.raises(ValueError, match=message):
        read_config(tmp_path / "config", kind)


def test_a_front_end_that_hcopy_lacks_is_of_the_user_kind(tmp_path):
    (tmp_path / "config").write_text("TARGETRATE = 100000\n")
    cepstra = read_config(tmp_path / "config", "MFCC_0", 8000).steps[0]
    mean, deltas = MeanSubtraction(), Deltas(2, 2)
    assert parameter_kind(FrontEnd(8000, 100, (cepstra, mean, deltas))) == "MFCC_D_A_Z_0"
    assert parameter_kind(FrontEnd(8000, 100, (cepstra, deltas, mean))) == "USER"
    assert format_config(FrontEnd(8000, 100, (cepstra, MeanSubtraction(True), deltas))) is None


@pytest.mark.parametrize("order", "<>")
def test_compressed_files_in_either_byte_order(tmp_path, order):
    header = struct.pack(f"{order}iiHH", 2 + 4, 100_000, 4, MFCC | COMPRESSED)
    body = struct.pack(f"{order}4f4h", 2, 4, 10, -8, 0, 8, -4, 12)  # scales, offsets, frames
    (tmp_path / "a").write_bytes(header + body)
    content = read_parameters(tmp_path / "a")
    assert (content.values.tolist(), content.rate, content.kind) == ([[5, 0], [3, 1]], 100, "MFCC")


def corpus(folder, script):
    for name, kind in {"a": "MFCC", "b": "MFCC", "other": "FBANK"}.items():
        write_parameters(folder / f"{name}.mfc", HtkParameters(np.arange(9.0)[:, None], 100, kind))
    (folder / "cut.mfc").write_bytes((folder / "a.mfc").read_bytes()[:-4])
    names = ["a", "b", "other", "cut", "gone"]
    (folder / "words.mlf").write_text(
        "#!MLF!#\n" + "".join(f'"*/{n}.lab"\nit\'s\n.\n' for n in names)
    )
    (folder / "test.scp").write_text(script)
    return folder / "test.scp"


def test_spans_added_derivatives_and_writing(tmp_path):
    features = read_htk_features(test=corpus(tmp_path, "a.mfc\nb.mfc=a.mfc[2,7]\n"), kind="MFCC_D")
    assert features.streams == (1, 1) and isinstance(features.utterances, tuple)
    assert features[1][:, 0].tolist() == [2, 3, 4, 5, 6, 7]
    assert features[1][2:4, 1].tolist() == pytest.approx([1, 1])
    write_htk_features(features, tmp_path / "out")
    again = read_htk_features(test=tmp_path / "out/test.scp")
    assert again.utterances == features.utterances and again.utterances[0].words == ("it's",)
    np.testing.assert_array_equal(again.values, features.values)


def test_all_faulty_files_are_listed(tmp_path):
    script = corpus(tmp_path, "a.mfc\nother.mfc\ncut.mfc\ngone.mfc\nb.mfc[3,9]\n")
    with pytest.raises(CorpusErrors) as caught:
        read_htk_features(test=script)
    causes = ["holds FBANK", "truncated", "is missing", "no part of its 9 frames"]
    for number, (message, cause) in enumerate(zip(caught.value.messages, causes, strict=True), 2):
        assert message.startswith(f"{script}:{number}: ") and cause in message
