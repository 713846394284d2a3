import io
import struct

import av
import numpy as np
import pytest
import soundfile

from hmmlab.stages.corpora.corpus import RawFormat
from hmmlab.stages.corpora.media import audio, decoders
from hmmlab.stages.corpora.media.audio import probe_audio, read_audio, read_waveform, wav_bytes

RATE = 16000
TIME = np.arange(3 * RATE) / RATE
SIGNAL = (0.5 * np.sin(2 * np.pi * (300 + 100 * TIME) * TIME)).astype(np.float32)

LOSSLESS = [
    ("wav", "PCM_U8", 2**-7),
    ("wav", "PCM_16", 2**-15),
    ("wav", "PCM_24", 2**-22),
    ("wav", "PCM_32", 2**-22),
    ("wav", "FLOAT", 0),
    ("wav", "DOUBLE", 0),
    ("wav", "ULAW", 0.02),
    ("wavex", "PCM_24", 2**-22),
    ("rf64", "PCM_16", 2**-15),
    ("aiff", "PCM_16", 2**-15),
    ("au", "PCM_16", 2**-15),
    ("flac", "PCM_16", 2**-15),
    ("nist", "PCM_16", 2**-15),
]
ENCODED = [
    ("m4a", "aac", {}),
    ("m4a", "aac", {"movflags": "faststart"}),
    ("mp3", "libmp3lame", {}),
    ("ogg", "libopus", {}),
    ("mkv", "libopus", {}),
]


def encode(path, codec, options, samples=SIGNAL):
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate=RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None], format="fltp", layout="mono")
        frame.rate, frame.pts = RATE, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def float_wav(samples):
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, RATE, "FLOAT", format="WAV")
    return buffer.getvalue()


def assert_refused_when_cut(path, share=0.7):
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * share)])
    with pytest.raises(ValueError, match=rf"{path.name}: it is .*(truncated|damaged)"):
        read_audio(path)


@pytest.mark.parametrize(("suffix", "subtype", "tolerance"), LOSSLESS)
def test_each_depth_gives_the_samples_and_a_cut_is_noticed(tmp_path, suffix, subtype, tolerance):
    path = tmp_path / f"é 1.{suffix}"
    soundfile.write(path, SIGNAL, RATE, subtype)
    for media in (path, path.read_bytes()):
        samples, rate = read_audio(media)
        assert (rate, samples.dtype) == (RATE, np.float32)
        assert np.abs(samples - SIGNAL).max() <= tolerance
    assert probe_audio(path) == decoders.AudioHeader(RATE, 1, 3.0)
    if not suffix.startswith("wav"):
        return assert_refused_when_cut(path)
    left, _, (note,) = read_waveform(path.read_bytes()[:20_000])
    assert np.array_equal(left, samples[: len(left)]) and "all of its audio is read" in note


@pytest.mark.parametrize("counted", [2, 4000, 2 * len(SIGNAL) - 200, 2 * len(SIGNAL) + 5000])
def test_a_wav_whose_header_miscounts_is_read_whole_and_named(counted):
    content = bytearray(wav_bytes(SIGNAL, RATE))
    content[4:8], content[40:44] = struct.pack("<I", counted + 36), struct.pack("<I", counted)
    samples, _, notes = read_waveform(bytes(content))
    assert np.abs(samples - SIGNAL).max() <= 2**-15 and len(notes) == 1


def test_tags_after_a_wavs_audio_are_not_taken_for_audio():
    tags = b"LIST" + struct.pack("<I", 16) + b"INFOINAM" + struct.pack("<I", 4) + b"one\0"
    samples, _, notes = read_waveform(wav_bytes(SIGNAL, RATE) + tags)
    assert (len(samples), notes) == (len(SIGNAL), [])


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_integers_that_were_saved_as_floats_get_their_scale(bits):
    samples, _, (note,) = read_waveform(float_wav(np.rint(SIGNAL * 2 ** (bits - 1))))
    assert np.abs(samples - SIGNAL).max() <= 2**-15 and f"{bits}-bit values" in note


@pytest.mark.parametrize(("suffix", "codec", "options"), ENCODED)
def test_lossy_files_give_the_audio_and_are_refused_when_cut(tmp_path, suffix, codec, options):
    path = encode(tmp_path / f"a.{suffix}", codec, options)
    samples = audio.resample(*read_audio(path), RATE)
    assert len(samples) == pytest.approx(len(SIGNAL), abs=0.1 * RATE)
    # Some MP3 encoders do not record the decoder's delay of 529 samples.
    delay = 529 if suffix == "mp3" and len(samples) == len(SIGNAL) + 529 else 0
    assert np.corrcoef(samples[delay : delay + len(SIGNAL)], SIGNAL)[0, 1] > 0.95
    assert_refused_when_cut(path)


def test_vorbis(tmp_path):
    noisy = SIGNAL + np.random.default_rng(0).normal(0, 0.02, len(SIGNAL))
    soundfile.write(tmp_path / "a.ogg", noisy, RATE)
    assert np.corrcoef(read_audio(tmp_path / "a.ogg")[0], SIGNAL)[0, 1] > 0.95
    assert_refused_when_cut(tmp_path / "a.ogg")


@pytest.mark.parametrize("quiet_half", [0, 1])
def test_mp3_that_does_not_state_its_length_is_read_whole(tmp_path, quiet_half):
    samples = np.random.default_rng(0).normal(0, 0.1, (2, 3 * RATE)).astype(np.float32)
    samples[quiet_half] = 0
    path = tmp_path / "a.mp3"
    soundfile.write(path, samples.ravel(), RATE, bitrate_mode="VARIABLE", compression_level=0.2)
    path.write_bytes(path.read_bytes().replace(b"Xing", b"\0\0\0\0", 1))
    assert len(read_audio(path)[0]) == pytest.approx(samples.size, abs=0.2 * RATE)


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_wav_written_to_a_pipe_is_read_whole(size):
    content = bytearray(wav_bytes(SIGNAL, RATE))
    content[4:8] = content[40:44] = struct.pack("<I", size)
    assert np.abs(read_audio(bytes(content))[0] - SIGNAL).max() <= 2**-15


def test_flac_written_to_a_pipe_is_read_whole(tmp_path):
    soundfile.write(tmp_path / "a.flac", SIGNAL, RATE)
    content = bytearray((tmp_path / "a.flac").read_bytes())
    content[22:26] = bytes(4)  # the count of samples
    assert np.abs(read_audio(bytes(content))[0] - SIGNAL).max() <= 2**-15


def test_a_rate_is_never_guessed_from_the_suffix(tmp_path):
    (tmp_path / "a.sw").write_bytes((SIGNAL * 2**15).astype("<i2").tobytes())
    with pytest.raises(ValueError, match="raw format"):
        read_audio(tmp_path / "a.sw")


def test_stereo_through_ffmpeg(tmp_path):
    soundfile.write(tmp_path / "a.caf", np.stack([0 * SIGNAL, SIGNAL], axis=1), RATE)
    np.testing.assert_allclose(read_audio(tmp_path / "a.caf")[0], SIGNAL / 2, atol=2**-15)


def test_joined_files_of_two_rates_are_refused(tmp_path):
    for rate in (16000, 32000):
        soundfile.write(tmp_path / f"{rate}.mp3", SIGNAL, rate)
    content = (tmp_path / "16000.mp3").read_bytes() + (tmp_path / "32000.mp3").read_bytes()
    with pytest.raises(ValueError, match="change part way"):
        read_audio(content)


def test_channels_are_averaged_unless_they_cancel():
    one_sided = wav_bytes(np.stack([0 * SIGNAL, SIGNAL], axis=1), RATE)
    opposed = wav_bytes(np.stack([SIGNAL, -SIGNAL], axis=1), RATE)
    np.testing.assert_allclose(read_audio(one_sided)[0], SIGNAL / 2, atol=2**-15)
    np.testing.assert_allclose(read_audio(opposed)[0], SIGNAL, atol=2**-15)


@pytest.mark.parametrize(
    ("dtype", "scale", "offset"), [(">i2", 2**15, 0), ("u1", 128, 128), ("<f4", 1, 0)]
)
def test_raw(dtype, scale, offset):
    content = np.repeat(SIGNAL * scale + offset, 2).astype(dtype).tobytes()
    samples, rate = read_audio(content, RawFormat(8000, dtype, channels=2))
    assert rate == 8000
    np.testing.assert_allclose(samples, SIGNAL, atol=2**-7)
    with pytest.raises(ValueError, match="truncated"):
        read_audio(content[:-1], RawFormat(8000, dtype, channels=2))


@pytest.mark.parametrize(("suffix", "codec", "options"), [("wav", "pcm_s16le", {}), *ENCODED[1:]])
def test_a_header_outranks_the_raw_format(tmp_path, suffix, codec, options):
    path = encode(tmp_path / f"a.{suffix}", codec, options)
    assert np.array_equal(read_audio(path, RawFormat(8000))[0], read_audio(path)[0])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (wav_bytes(SIGNAL[:0], RATE), "no samples"),
        (wav_bytes(SIGNAL, RATE)[:30], "damaged"),
        (wav_bytes(SIGNAL, 10), "sample rate"),
        (float_wav([0, np.nan]), "NaN"),
        (float_wav([0, np.inf]), "infinite"),
        (b"version https://git-lfs.example/spec/v1\n", "unknown format"),
        ((SIGNAL * 2**15).astype("<i2").tobytes(), "raw format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_error_names_the_file_and_the_cause(tmp_path, content, cause):
    (tmp_path / "bad.wav").write_bytes(content)
    with pytest.raises(ValueError, match=rf"bad\.wav: .*{cause}"):
        read_audio(tmp_path / "bad.wav")


def test_a_playlist_does_not_open_other_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.wav").write_bytes(wav_bytes(SIGNAL, RATE))
    (tmp_path / "list.wav").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(ValueError, match=r"list\.wav"):
        read_audio(tmp_path / "list.wav")


def test_an_oversized_file_is_refused_by_its_header(tmp_path):
    path = tmp_path / "huge.raw"
    with path.open("wb") as file:
        file.truncate(2 * decoders.MAX_SAMPLES + 2)  # sparse: it takes no disk space
    with pytest.raises(ValueError, match=r"huge\.raw: it has more than"):
        probe_audio(path, RawFormat(8000))


@pytest.mark.parametrize("name", ["123_1pcbe_shn", "123_1pcle_shn", "123_2alaw", "chan3"])
def test_sphere_equals_its_wav_twin(reference, tmp_path, name):
    sphere = reference("sphere") / f"{name}.sph"
    twin, rate = soundfile.read(
        sphere.with_name(name.removesuffix("_shn") + ".wav"), dtype="float32", always_2d=True
    )
    assert read_audio(sphere)[1] == rate
    assert np.array_equal(read_audio(sphere)[0], twin[:, 0])  # the stereo one's channels cancel
    (tmp_path / "cut.sph").write_bytes(sphere.read_bytes())
    assert_refused_when_cut(tmp_path / "cut.sph")


def test_raw_equals_its_wav_twin_and_mu_law_shorten_is_refused_by_name(reference):
    folder = reference("sphere")
    samples, _ = read_audio(folder / "chan3.raw", RawFormat(11025))
    assert np.array_equal(samples, soundfile.read(folder / "chan3.wav", dtype="float32")[0])
    with pytest.raises(ValueError, match=r"1ulaw_shn\.sph: µ-law SPHERE with shorten"):
        read_audio(folder / "123_1ulaw_shn.sph")


def test_chunks_cover_a_recording_and_note_its_scale_once():
    louder = 20 * SIGNAL * np.linspace(1, 2, len(SIGNAL))
    chunks = list(audio.read_chunks(float_wav(louder), seconds=0.5))
    assert len(chunks) > 2 and all(len(chunk.notes) == 1 for chunk in chunks)
    np.testing.assert_allclose(np.concatenate([c.samples for c in chunks]), louder, rtol=1e-6)
