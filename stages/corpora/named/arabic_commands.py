"""Reads the Arabic Speech Commands dataset."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..corpus import Corpus, Lexicon, Recording, Utterance
from ..texts.text import read_lines
from .downloads import count_notes, ensure_corpus

_NAME = "arabic_commands"
_LISTS = {"train": "train.csv", "dev": "val.csv", "test": "test.csv"}
_LINE = re.compile(r"(dataset/([\w ]+)/(\d+)_NO_(\d+)\.wav),[\w ]+")
# After the corpus's table of keywords, in Buckwalter's letters, with Q for the glottal stop.
_PRONUNCIATIONS = """
    zero=Sifr one=waaHid two=ivnaan three=valaava four=QarbaEa five=xamsa six=sitta seven=sabEa
    eight=vamaaniya nine=tisEa right=yamiin left=yasaar up=QaElaa down=Qasfal forward=Qamaam
    backward=xalf yes=naEam no=laa start=ibdaQ stop=tawaqqaf enable=tafEiil disable=taETiil
    ok=muwaafiq cancel=QilgaaQ open=fatH close=Qiglaaq zoom_in=takbiir zoom_out=tasgiir
    previous=assaabiq next=attaalii send=Qirsaal receive=istiqbaal move=taHriik rotate=tadwiir
    record=tasjiil enter=Qidxaal digit=raqm direction=ittijaah options=xiyaaraat undo=taraajuE
"""


def read_arabic_commands(
    path: Path,
    download: bool = True,
    words: Sequence[str] = (),
    takes: int = 10,
    phonemes: bool = False,
) -> Corpus:
    """Read Arabic Speech Commands in its official splits, which share no speaker.

    Words go by their English names. `words` keeps only those, and `takes` only the first so many of
    a speaker's ten recordings of each word. With `phonemes` the corpus has a lexicon, in which a
    long phoneme is doubled.
    """
    ensure_corpus(_NAME, path, download)
    recordings, known, listed = [], set(), 0
    for split, name in _LISTS.items():
        for place, text in read_lines(path / name)[1:]:
            if not (match := _LINE.fullmatch(text)):
                raise ValueError(f"{place}: expected dataset/WORD/SPEAKER_NO_TAKE.wav,WORD")
            word, speaker, number = match[2].replace(" ", "_"), match[3], int(match[4])
            known.add(word)
            listed += 1
            if number <= takes and (word in words or not words):
                utterance = Utterance(f"{speaker}_{word}_{number:02d}", (word,), speaker, split)
                recordings.append(Recording(utterance, path / match[1]))
    if unknown := sorted(set(words) - known):
        raise ValueError(f"{_NAME} has no word '{unknown[0]}'; it has {', '.join(sorted(known))}")
    if not recordings:
        raise ValueError(f"takes must be at least 1, not {takes}")
    notes = count_notes(_NAME, listed)
    if len(recordings) < listed:
        kept = f"{len(set(words) or known)} of its {len(known)} words, up to {takes} times"
        notes += (f"Of {_NAME}, {len(recordings)} recordings are used: {kept} by each speaker.",)
    pairs = (entry.split("=") for entry in _PRONUNCIATIONS.split() if phonemes)
    lexicon: Lexicon = {word: (tuple(letters),) for word, letters in pairs}
    recordings.sort(key=lambda recording: recording.utterance.id)
    return Corpus(_NAME, tuple(recordings), lexicon, notes=notes)
