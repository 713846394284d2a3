"""Synthesises sounds without speech: hiss, hum and music."""

import numpy as np

RATE = 16_000
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11, 12, 14, 16])


def _coloured(random, length, slope):
    spectrum = np.fft.rfft(random.normal(size=length))
    return np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** slope, length)


def _hum(random, length):
    phase = 2 * np.pi * random.choice([50, 60]) * np.arange(length) / RATE
    buzz = sum(np.sin(k * phase + k * k) / k for k in range(1, 30))
    return buzz + 0.02 * random.normal(size=length)


def _notes(random, length, beat, lowest, decay, vibrato=0.0, partials=10, voices=1):
    """Random notes of a major scale. `decay` is per second, and `vibrato` a share of the pitch."""
    sound, start = np.zeros(length + 4 * RATE), 0
    while start < length:
        seconds = beat * random.choice([0.5, 1, 1, 2])
        t = np.arange(round((seconds + (0.3 if decay else 0.03)) * RATE)) / RATE
        envelope = np.exp(-decay * t) * np.minimum(1, np.minimum(t / 0.01, (t[-1] - t) / 0.03))
        clock = t + vibrato * np.sin(2 * np.pi * 5.5 * t) / (2 * np.pi * 5.5)
        for pitch in lowest * 2 ** (random.choice(_SCALE, voices, replace=False) / 12):
            orders = np.arange(1, min(partials, RATE / 2 // pitch) + 1)[:, None]
            tone = (np.sin(2 * np.pi * pitch * orders * clock) / orders**1.2).sum(axis=0)
            sound[start : start + len(t)] += random.uniform(0.5, 1) * envelope * tone
        start += round(seconds * RATE)
    return sound[:length]


def _drums(random, length, beat):
    sound, t = np.zeros(length + RATE), np.arange(RATE // 4) / RATE
    kick = np.sin(2 * np.pi * (55 * t + 3 * (1 - np.exp(-30 * t)))) * np.exp(-15 * t)
    for number, start in enumerate(range(0, length, round(beat * RATE / 2))):
        noise = random.normal(size=len(t))
        hit = [kick, 0.5 * noise * np.exp(-25 * t)][number // 2 % 2] * (number % 2 == 0)
        sound[start : start + len(t)] += hit + 0.1 * np.diff(noise, prepend=0) * np.exp(-60 * t)
    return sound[:length]


def synthetic_sounds(seed, seconds=20):
    """Map each kind of sound to its samples, whose level, tempo and key depend on the seed."""
    random, length = np.random.default_rng(seed), round(seconds * RATE)
    beat, key = random.uniform(0.3, 0.6), 2 ** random.uniform(-0.4, 0.4)
    piano = _notes(random, length, beat, 196 * key, 4)
    chords = _notes(random, length, 3 * beat, 131 * key, 0, voices=3)
    drums = _drums(random, length, beat)
    sounds = {
        "white": _coloured(random, length, 0),
        "pink": _coloured(random, length, 0.5),
        "hum": _hum(random, length),
        "piano": piano,
        "guitar": _notes(random, length, 0.7 * beat, 110 * key, 7, partials=25),
        "organ": chords,
        "violin": _notes(random, length, 1.5 * beat, 294 * key, 0, vibrato=0.012, partials=15),
        "flute": _notes(random, length, beat, 392 * key, 0, partials=3),
        "drums": drums,
        "band": piano + 0.4 * chords + 2 * drums,
    }
    level = 10 ** random.uniform(-2, -1)
    return {
        name: (level * (x / x.std() + 0.003 * random.normal(size=length))).astype(np.float32)
        for name, x in sounds.items()
    }
