from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from hmmlab.stages.corpora.corpus import Corpus, Recording, Utterance
from hmmlab.stages.corpora.media.video import read_video
from hmmlab.stages.corpora.synthetic.drawn_face import draw_face, video_bytes
from hmmlab.stages.corpora.synthetic.synthesis import Phoneme
from hmmlab.stages.methods.visual.face import MOUTH, MOUTH_SIDE, learn_face
from hmmlab.stages.methods.visual.images import midpoint
from hmmlab.stages.methods.visual.mouths import find_mouths, threshold_centers

PHONEMES = [Phoneme(name, 0.1 * i, 0.1 * i + 0.1) for i, name in enumerate("bawisɔmefa")]


def draw_clips(count):
    return [draw_face(PHONEMES, 1.0, 0.1, np.random.default_rng(seed)) for seed in range(count)]


def corpus_of(videos):
    utterances = [Utterance(name, ("a",), "s", "train") for name in videos]
    return Corpus("faces", tuple(Recording(u, b"", video=videos[u.id]) for u in utterances))


def mouth_positions(face, frames):
    centers = face.track(frames, face.find(frames))
    return centers + face.scale * max(frames.shape[1:]) * (MOUTH - midpoint(face.template))


@pytest.mark.parametrize(
    ("zoom", "margins"),
    [(1, ((0, 0), (0, 0))), (2, ((0, 90), (200, 0))), (1.5, ((150, 0), (0, 0)))],
)
def test_the_mouth_is_found_at_any_size_and_place(zoom, margins):
    clips, truths = [], []
    for frames, positions in draw_clips(6):
        frames = ndimage.zoom(frames, (1, zoom, zoom), order=0, grid_mode=True, mode="nearest")
        clips.append(np.pad(frames, ((0, 0), *margins), mode="edge"))
        truths.append((positions + 0.5) * zoom - 0.5 + np.array(margins)[:, 0])
    face = learn_face(clips[:5])
    errors = np.concatenate(
        [mouth_positions(face, c) - t for c, t in zip(clips, truths, strict=True)]
    )
    assert np.abs(errors.mean(axis=0)).max() < 4 * zoom  # it opens downwards
    assert errors.std(axis=0).max() < 0.3 * zoom
    assert 20 < face.scale * max(clips[0].shape[1:]) * MOUTH_SIDE / zoom < 45


def test_thresholding_centers_on_the_dark_pixels_below_the_nose():
    face = np.full((1, 96, 80), 200.0)
    face[0, 10:20], face[0, 66:71, 25:46] = 0, 0
    np.testing.assert_allclose(threshold_centers(face)[0], (68, 35), atol=0.01)


def test_flawed_frames_are_left_out_and_named():
    clips = [frames for frames, _ in draw_clips(6)]
    clips[1][:5] = np.random.default_rng(0).integers(0, 255, clips[1][:5].shape)
    videos = {f"take{number}": video_bytes(frames) for number, frames in enumerate(clips)}
    kept = np.r_[0:10, 13:26]
    videos |= {"gap": video_bytes(clips[0][kept], kept), "black": video_bytes(0 * clips[0])}
    mouths = find_mouths(corpus_of(videos), ["tracking", "threshold"])
    assert mouths.notes[0].endswith(": black (26), take1 (5).")
    assert mouths.notes[1].endswith(": gap (3).")
    assert mouths.videos["take1"].times[0] == pytest.approx(0.2)
    assert mouths.videos["take1"].regions["threshold"].shape == (21, 16, 16)


def test_unusable_corpora_are_refused():
    still = corpus_of({"one": video_bytes(np.full((5, 64, 64), 90, np.uint8))})
    with pytest.raises(ValueError, match="speaker 's': nothing moves"):
        find_mouths(still)
    with pytest.raises(ValueError, match="no video for one"):
        find_mouths(replace(still, recordings=(replace(still.recordings[0], video=None),)))
    with pytest.raises(ValueError, match="finders must"):
        find_mouths(still, ["lips"])


def test_grids_originals(reference):
    files = {file.stem: file for file in sorted(reference("grid-original").glob("*.mpg"))}
    mouths = find_mouths(corpus_of(files))
    garbled, corrupt = mouths.notes
    assert "in 1 of 4 videos of faces: pbio7a" in garbled
    assert corrupt.endswith("sgib8n (1).")
    assert mouths.videos["pbio7a"].times[0] >= 36 / 25
    clips = [read_video(file).frames for file in files.values()]
    # Model-labelled from a picture of the frame.
    np.testing.assert_allclose(mouth_positions(learn_face(clips), clips[0])[35], (215, 158), atol=6)
