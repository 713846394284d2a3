"""Reads the Free Spoken Digit Dataset (FSDD)."""

import re
from pathlib import Path

from ..corpus import Corpus, Recording, Utterance
from .downloads import count_notes, ensure_corpus

DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def read_fsdd(path: Path, download: bool = True, test_takes: int = 5) -> Corpus:
    """Read the Free Spoken Digit Dataset from `path/recordings`.

    A speaker's first `test_takes` recordings of each digit are the test set: officially five.
    """
    ensure_corpus("fsdd", path, download)
    recordings = []
    for file in sorted((path / "recordings").glob("[!.]*.wav"), key=lambda file: file.name):
        name = re.fullmatch(r"([0-9])_(.+)_([0-9]+)", file.stem)
        if name is None:
            raise ValueError(f"{file} is not named DIGIT_SPEAKER_TAKE.wav")
        split = "test" if int(name[3]) < test_takes else "train"
        utterance = Utterance(file.stem, (DIGITS[int(name[1])],), name[2], split)
        recordings.append(Recording(utterance, file))
    return Corpus("fsdd", tuple(recordings), notes=count_notes("fsdd", len(recordings)))
