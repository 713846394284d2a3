import io

import av
import numpy as np

from hmmlab.stages.corpora.media.audio import read_audio
from hmmlab.stages.corpora.media.video import read_video


def video_file_with_a_latin_1_title():
    content = io.BytesIO()
    with av.open(content, "w", "matroska", options={"write_crc32": "0"}) as container:
        container.metadata["title"] = "cafe take"
        audio = container.add_stream("pcm_s16le", 8000, layout="mono")
        video = container.add_stream("mpeg4", 25)
        samples = av.AudioFrame.from_ndarray(np.ones((1, 800), np.int16), "s16", "mono")
        samples.sample_rate = 8000
        frame = av.VideoFrame.from_ndarray(np.zeros((48, 32), np.uint8), "yuv420p")
        for stream, part in ((audio, samples), (video, frame)):
            container.mux([*stream.encode(part), *stream.encode()])
    assert b"cafe take" in content.getvalue()
    return content.getvalue().replace(b"cafe take", "café take".encode("latin-1"))


def test_a_tag_that_is_not_utf_8_hinders_neither_audio_nor_video():
    video_file = video_file_with_a_latin_1_title()
    assert len(read_audio(video_file)[0]) == 800
    assert len(read_video(video_file).times) == 1
