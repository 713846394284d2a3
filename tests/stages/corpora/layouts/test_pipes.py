"""Commands in wav.scp. The spans and channels are those that sox, ffmpeg and flac gave."""

import numpy as np
import pytest
import soundfile

from hmmlab.stages.corpora.layouts.read import read_layout
from tests.stages.corpora.trees import RATE, write


def recording(folder, command, **files):
    soundfile.write(folder / "a.wav", np.zeros((3 * RATE, 2)), RATE)
    write(folder, {"wav.scp": f"u {command} |", "text": "u yes", "a.raw": b"\0" * 800} | files)
    return read_layout(folder, "kaldi").recordings[0]


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("sox -V1 -qR --no-dither a.wav -t wav - rate -v 16k channels 1", (None, None, None)),
        ("sox a.wav -twav -c1 -b16 - remix 1,2 dither -s", (None, None, None)),
        ("sox a.wav -t wav - remix 2 trim 1 =2", (1, 1, 2)),
        ("sox a.wav -r 16k -t wav - trim 800s 4000s", (None, 0.1, 0.6)),
        ("sox a.wav -t wav - rate 16k trim 8000s", (None, 0.5, None)),
        ("sox a.wav -t wav - trim 0:01 9", (None, 1, 3)),
        ("cat a.wav | sox -t wav - -t wav - trim 0.5 -0.5", (None, 0.5, 2.5)),
        ("sox a.wav -p remix 2 | sox -p -t wav - remix 1", (1, None, None)),
        ("sox -t wav - -t wav - < a.wav 2>/dev/null", (None, None, None)),
        ("ffmpeg -hide_banner -i a.wav -map 0:a -c:a pcm_s16le -ar 16k -f wav -", (None,) * 3),
        ("ffmpeg -ss 0.5 -i a.wav -to 1.5 -f wav pipe:1", (None, 0.5, 2)),
        ("ffmpeg -i a.wav -ss 0.5 -to 1.5 -f wav -", (None, 0.5, 1.5)),
        ("ffmpeg -ss 00:00:00.5 -t 2 -i a.wav -ss 500ms -f wav -", (None, 1, 2.5)),
        ("ffmpeg -i a.wav -af 'pan=mono|c0=FR,atrim=1:2' -f wav -", (1, 1, 2)),
        ("ffmpeg -i a.wav -af pan=mono|c0=c0 -f wav -", (0, None, None)),
        ("ffmpeg -i a.wav -af aformat=channel_layouts=mono -f wav -", (None, None, None)),
        ("flac -cds --skip=800 --until=+0:01.00 a.wav", (None, 0.1, 1.1)),
        ("sph2pipe -f wav -p -c 2 -t 1:2 a.wav", (1, 1, 2)),  # by its manual
    ],
)
def test_a_conversion_gives_its_channel_and_span(tmp_path, command, expected):
    found = recording(tmp_path, command)
    assert found.audio == tmp_path / "a.wav"
    assert (found.channel, found.start, found.end) == pytest.approx(expected)


def test_raw_audio_has_the_format_of_the_long_options(tmp_path):
    command = "sox --type=raw -r8k -e signed -b16 --endian big a.raw -t wav -"
    assert vars(recording(tmp_path, command).raw_format) == {
        "rate": 8000,
        "dtype": ">i2",
        "channels": 1,
    }


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sox a.wav -t wav - rate 16k vol 2", "vol 2"),
        ("sox -v 0.5 a.wav -t wav -", "volume"),
        ("sox --norm a.wav -t wav -", "--norm"),
        ("sox a.wav -t wav - trim 0 1 1 1", "trim"),
        ("sox a.wav a.wav -t wav -", "one file"),
        ("sox -c 1 a.wav -t wav -", "2 channels for 1"),
        ("sox a.wav -t gsm - | sox -t gsm - -t wav -", "as gsm"),
        ("sox a.wav -t raw - | sox -t s16 -r 9000 - -t wav -", "without a header"),
        ("ffmpeg -i a.wav -af atempo=2 -f wav -", "atempo"),
        ("ffmpeg -i a.wav -map 0:a:1 -f wav -", "-map"),
        ("ffmpeg -i a.wav -i a.wav -f wav -", "one file"),
        ("cat a.wav && cat a.wav", "shell"),
        ("cat a.wav | wav-reverberate - -", "wav-reverberate"),
    ],
)
def test_anything_more_is_refused_with_its_cause(tmp_path, command, cause):
    with pytest.raises(ValueError, match=rf"wav\.scp:1: .*\(.*{cause}.*\); write its output"):
        recording(tmp_path, command)


def test_segments_count_from_the_start_of_what_the_command_cuts(tmp_path):
    command = "sox a.wav -t wav - trim 1 1"
    found = recording(tmp_path, command, segments="u u 0.25 1.25")
    assert (found.start, found.end) == (1.25, 2)
    with pytest.raises(ValueError, match=r"segments:1: .* after the 1 s"):
        recording(tmp_path, command, segments="u u 0.25 1.75")
