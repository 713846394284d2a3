import numpy as np
import pytest

from hmmlab.stages.corpora.media import video
from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.corpora.media.video import read_video
from hmmlab.stages.corpora.synthetic.drawn_face import video_bytes


def brightening(count, shape=(32, 48)):
    return np.broadcast_to((20 + 2 * np.arange(count))[:, None, None], (count, *shape)).astype("u1")


def test_frames_come_with_their_times_and_gaps_are_counted():
    numbers = np.array([0, 1, 2, 5, 6, 7, 8])
    clip = read_video(video_bytes(brightening(7), numbers))
    np.testing.assert_allclose(clip.frames, brightening(7), atol=1)
    np.testing.assert_allclose(clip.times, numbers / 25)
    assert clip.missing == 2


def test_a_segment_has_its_own_clock():
    clip = read_video(video_bytes(brightening(100)), 2.5, 3.0)
    np.testing.assert_allclose(clip.times, np.arange(62, 75) / 25 - 2.5, atol=1e-6)
    np.testing.assert_allclose(clip.frames, brightening(100)[62:75], atol=1)


def test_a_long_clip_keeps_every_frame(monkeypatch):
    monkeypatch.setattr(video, "_FIRST_ROOM", 2)
    np.testing.assert_allclose(
        read_video(video_bytes(brightening(9))).frames, brightening(9), atol=1
    )


def test_a_large_frame_is_scaled_down():
    assert read_video(video_bytes(brightening(2, (720, 1280)))).frames.shape == (2, 360, 640)


def test_a_cut_file_gives_the_frames_that_it_has():
    content = video_bytes(np.random.default_rng(0).integers(0, 255, (50, 32, 48), np.uint8))
    assert 15 < len(read_video(content[: len(content) // 2]).frames) < 30


@pytest.mark.parametrize(
    "content", [b"", b"not a video" * 99, wav_bytes(np.zeros(800), 8000), None]
)
def test_what_is_no_video_is_refused_by_name(content, tmp_path):
    if content is not None:
        (tmp_path / "clip.mkv").write_bytes(content)
    with pytest.raises(ValueError, match=r"cannot read the video .*clip\.mkv"):
        read_video(tmp_path / "clip.mkv")


def test_the_flaws_of_grids_originals(reference):
    folder = reference("grid-original")
    assert read_video(folder / "lrae3s.mpg").frames.shape == (74, 288, 360)
    assert np.flatnonzero(read_video(folder / "sgib8n.mpg").corrupt).tolist() == [46]
