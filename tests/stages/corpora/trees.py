"""Small corpora on disk, in which each word is a tone."""

import zlib

import numpy as np

from hmmlab.stages.corpora.media.audio import wav_bytes

RATE = 8000


def tones(words, name=""):
    """A quarter of a second for each word, after and before a tenth of noise."""
    parts = [np.zeros(800)]
    for word in words:
        pitch = 300 + 200 * (zlib.crc32(word.lower().encode()) % 16)
        parts += [0.3 * np.sin(2 * np.pi * pitch * np.arange(2000) / RATE), np.zeros(800)]
    samples = np.concatenate(parts)
    return samples + np.random.default_rng(zlib.crc32(name.encode())).normal(0, 0.01, len(samples))


def write(folder, files):
    """Text or bytes by relative path. A list of words becomes a WAV file."""
    for name, content in files.items():
        if isinstance(content, list):
            content = wav_bytes(tones(content, name), RATE)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def summary(corpus):
    """Each utterance's words, speaker and split, by id."""
    utterances = (recording.utterance for recording in corpus.recordings)
    return {u.id: (" ".join(u.words), u.speaker, u.split) for u in utterances}


def tone(hertz, seconds=1.0, rate=RATE):
    """A sine wave at full scale."""
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate).astype(np.float32)
