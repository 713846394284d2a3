"""Provides the noises to mix into speech: recordings, babble and generated noises."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...reprs import ShortRepr
from ..dataset import Speech
from ..media.audio import check_rate, read_audio, resample
from ..named.catalog import NOISE_RECORDINGS
from ..named.downloads import ensure_corpus

_SECONDS = 30
_BABBLE_TALKERS = 16


@dataclass(frozen=True)
class Noises(ShortRepr):
    """Holds recorded noises by name, as float32 samples at `rate`."""

    waveforms: dict[str, np.ndarray]
    rate: int


def find_noises(
    path: Path, names: Sequence[str] = tuple(NOISE_RECORDINGS), download: bool = True
) -> dict[str, Path]:
    """Find the file in `path` of each named noise that is a recording. This is a source stage.

    A file of your own is found by its name without the suffix. The open recordings are downloaded
    only if one of them is named and missing.
    """
    files = {}
    for name in names:
        matches = [file for file in sorted(path.glob("*.*")) if file.stem == name]
        if len(matches) > 1:
            raise ValueError(f"both {matches[0]} and {matches[1].name} could be the noise '{name}'")
        if matches:
            files[name] = matches[0]
        elif name in NOISE_RECORDINGS:
            ensure_corpus("noise", path, download)
            files[name] = path / NOISE_RECORDINGS[name].file
        elif name not in BUILT_IN_NOISES:
            known = ", ".join((*NOISE_RECORDINGS, *BUILT_IN_NOISES))
            raise ValueError(f"the noise '{name}' is no file in {path}, nor one of {known}")
    return files


def load_noises(files: Mapping[str, Path], rate: int = 8000) -> Noises:
    """Load noise recordings at `rate`, and remove their DC offset."""
    check_rate(rate)
    waveforms = {}
    for name, file in files.items():
        samples = resample(*read_audio(file), rate)
        waveforms[name] = samples - samples.mean()
    return Noises(waveforms, rate)


def make_babble(speech: Speech, rate: float, seed: int = 0) -> np.ndarray:
    """Make babble noise: many equally loud talkers, each a sequence of training utterances."""
    random = np.random.default_rng(seed)
    pool = speech.sort_by_id(speech.indices("train"))
    length = round(_SECONDS * speech.rate)
    babble = np.zeros(length)
    for _ in range(_BABBLE_TALKERS):
        pieces, filled = [], 0
        while filled < length:
            samples = speech[pool[random.integers(len(pool))]][:length]
            pieces.append((samples - samples.mean()) / (samples.std() or 1))
            filled += len(samples)
        babble += np.roll(np.concatenate(pieces)[:length], random.integers(length))
    return resample(babble.astype(np.float32), speech.rate, rate)


def generate_noise(name: str, rate: float, seed: int = 0) -> np.ndarray:
    """Generate a built-in noise with unit power. It loops without a seam."""
    samples = _GENERATORS[name](_Shaper(rate, np.random.default_rng(seed)))
    return (samples / samples.std()).astype(np.float32)


class _Shaper:
    """Makes the components of the generated noises by shaping white noise."""

    def __init__(self, rate: float, random: np.random.Generator) -> None:
        self.random = random
        self.time = np.arange(round(_SECONDS * rate)) / rate
        self.hertz = np.fft.rfftfreq(len(self.time), 1 / rate)

    def colored(self, gain: np.ndarray | float) -> np.ndarray:
        """Gaussian noise of unit power, with this gain at each frequency."""
        white = self.random.standard_normal(len(self.time))
        samples = np.fft.irfft(np.fft.rfft(white) * gain * (self.hertz > 0), len(white))
        return samples / samples.std()

    def band(self, center: float, width: float) -> np.ndarray:
        return self.colored(1 / np.hypot(1, (self.hertz - center) / width))

    def swell(self, hertz: float, depth_db: float) -> np.ndarray:
        """A gain that wanders no faster than `hertz`."""
        return 10 ** (depth_db * self.colored(self.hertz <= hertz) / 20)

    def knocks(self, per_second: float, decay_seconds: float) -> np.ndarray:
        """A gain that leaps at random times and dies away."""
        onsets = self.random.random(len(self.time)) < per_second * self.time[1]
        spectrum = np.fft.rfft(onsets) * np.fft.rfft(np.exp(-self.time / decay_seconds))
        return np.fft.irfft(spectrum, len(onsets))

    def harmonics(self, fundamental: int, count: int) -> np.ndarray:
        return self.colored(
            np.isin(self.hertz.round(3), fundamental * np.arange(1, count + 1))
            / np.sqrt(1 + self.hertz)
        )


_GENERATORS: dict[str, Callable[[_Shaper], np.ndarray]] = {
    "white": lambda make: make.colored(1.0),
    "pink": lambda make: make.colored(1 / np.sqrt(np.maximum(make.hertz, 50))),
    "rumble": lambda make: make.band(80, 120),
    "hum": lambda make: make.harmonics(100, 30) + 0.3 * make.band(0, 1500),
    "traffic": lambda make: make.band(100, 200) + make.band(900, 400) * make.swell(0.4, 5),
    "wind": lambda make: make.band(400, 250) * make.swell(1.5, 4),
    "clatter": lambda make: make.band(0, 600) + 3 * make.band(2200, 600) * make.knocks(4, 0.04),
}

GENERATED_NOISES = tuple(_GENERATORS)
BUILT_IN_NOISES = ("speech", "babble", *GENERATED_NOISES)
"""The noises that need no recording."""
