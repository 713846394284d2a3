"""Synthesises speech with eSpeak NG, with the time of each phoneme."""

import io
import json
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...reprs import ShortRepr
from . import espeak


@dataclass(frozen=True)
class Prompt:
    """A text to synthesise, and the voice to do it in.

    `voice` is a language with an optional variant, such as `en-us+f2`.

    `pitch` and `pitch_range` run from 0 to 99. Text in [[...]] is eSpeak's phoneme notation.
    """

    text: str
    voice: str = "en"
    words_per_minute: int = 175
    pitch: int = 50
    pitch_range: int = 50
    volume: int = 70  # at the usual 100 some variants clip


@dataclass(frozen=True)
class Phoneme:
    """An IPA symbol, without a stress mark, and its times in seconds."""

    name: str
    start: float
    end: float


@dataclass(frozen=True)
class SyntheticAudio(ShortRepr):
    """The float32 samples of a prompt, and their phonemes. Pauses are the gaps between those."""

    samples: np.ndarray
    rate: int
    phonemes: tuple[Phoneme, ...]


def speak(prompts: Sequence[Prompt]) -> list[SyntheticAudio]:
    """Synthesise the prompts in order. The same list always gives the same samples.

    The library carries state from one prompt to the next and cannot be reset, so each call starts
    a fresh process. Give it many prompts at once.
    """
    output = _run([asdict(prompt) for prompt in prompts])
    return [_read_spoken(output, prompt) for prompt in prompts]


def phonemize(words: Sequence[str], voice: str) -> list[tuple[str, ...]]:
    """Run eSpeak's G2P on each word. The result is IPA, with each stress mark before its vowel."""
    output = _run([{"text": word, "voice": voice, "silent": True} for word in words])
    return [tuple(json.loads(line)) for line in output]


def _run(prompts: list[dict]) -> io.BytesIO:
    import espeakng_loader

    result = subprocess.run(
        [sys.executable, "-I", "-S", espeak.__file__, espeakng_loader.get_library_path()],
        input=json.dumps(prompts).encode(),
        capture_output=True,
        cwd=Path(espeakng_loader.get_data_path()).parent,
    )
    if result.returncode:
        reason = result.stderr.decode(errors="replace").strip() or f"status {result.returncode}"
        raise ValueError(f"eSpeak NG failed: {reason.splitlines()[-1]}")
    return io.BytesIO(result.stdout)


def _read_spoken(output: io.BytesIO, prompt: Prompt) -> SyntheticAudio:
    header = json.loads(output.readline())
    samples = np.frombuffer(output.read(header["bytes"]), np.int16) / np.float32(32768)
    marks = [*header["phonemes"], ("", len(samples) / header["rate"])]
    phonemes = tuple(
        Phoneme(name.strip("ˈˌ"), start, end)
        for (name, start), (_, end) in pairwise(marks)
        if name and not name.startswith("(")  # pauses have no name, and "(en)" switches language
    )
    if not phonemes or not samples.any():
        raise ValueError(f"eSpeak NG says nothing for {prompt.text!r} in the voice {prompt.voice}")
    return SyntheticAudio(samples, header["rate"], phonemes)
