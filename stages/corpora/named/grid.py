"""Reads speaker 1 of the GRID audio-visual corpus."""

from pathlib import Path

from ..corpus import Corpus, Lexicon, Recording, Utterance
from ..splits import assign_splits
from .downloads import count_notes, ensure_corpus

_SILENCES = ("sil", "sp")
_ENCODINGS = {
    ".mpg": "the original MPEG-1 files (.mpg)",
    ".mkv": "a re-encoded copy (.mkv), not the original MPEG-1 files",
}

# Southern British English in ARPAbet's symbols: no r after a vowel, and z is "zed".
_PRONUNCIATIONS = {
    "bin": "b ih n", "lay": "l ey", "place": "p l ey s", "set": "s eh t",
    "blue": "b l uw", "green": "g r iy n", "red": "r eh d", "white": "w ay t",
    "at": "ae t", "by": "b ay", "in": "ih n", "with": "w ih dh",
    "a": "ey", "b": "b iy", "c": "s iy", "d": "d iy", "e": "iy", "f": "eh f", "g": "jh iy",
    "h": "ey ch", "i": "ay", "j": "jh ey", "k": "k ey", "l": "eh l", "m": "eh m", "n": "eh n",
    "o": "ow", "p": "p iy", "q": "k y uw", "r": "aa", "s": "eh s", "t": "t iy", "u": "y uw",
    "v": "v iy", "x": "eh k s", "y": "w ay", "z": "z eh d",
    "zero": "z ia r ow", "one": "w ah n", "two": "t uw", "three": "th r iy", "four": "f ao",
    "five": "f ay v", "six": "s ih k s", "seven": "s eh v n", "eight": "ey t", "nine": "n ay n",
    "again": "ax g eh n", "now": "n aw", "please": "p l iy z", "soon": "s uw n",
}  # fmt: skip

GRID_LEXICON: Lexicon = {
    word: (tuple(phonemes.split()),) for word, phonemes in _PRONUNCIATIONS.items()
}


def read_grid(
    path: Path,
    download: bool = True,
    dev_fraction: float = 0.125,
    test_fraction: float = 0.2,
    split_seed: int = 0,
) -> Corpus:
    """Read GRID's audio and video from `path/s1`, and its words from `path/alignments/s1`.

    GRID has no official split. The defaults give 700 training, 100 dev and 200 test sentences.
    """
    ensure_corpus("grid", path, download)
    videos: dict[str, Path] = {}
    for suffix in _ENCODINGS:  # an original is preferred to its copy
        for file in (path / "s1").glob(f"[!.]*{suffix}"):
            videos.setdefault(file.stem, file)
    recordings = []
    for name, file in sorted(videos.items()):
        words = _read_words(path / "alignments" / "s1" / f"{name}.align")
        recordings.append(Recording(Utterance(name, words, "s1"), file, video=file))
    suffixes = {file.suffix for file in videos.values()}
    encoding = " and ".join(text for suffix, text in _ENCODINGS.items() if suffix in suffixes)
    notes = (f"GRID's audio and video are read from {encoding}.", *count_notes("grid", len(videos)))
    corpus = Corpus("grid", tuple(recordings), dict(GRID_LEXICON), notes=notes)
    return assign_splits(corpus, dev_fraction, test_fraction, split_seed)


def _read_words(file: Path) -> tuple[str, ...]:
    words = []
    for number, line in enumerate(file.read_text("utf-8-sig", "replace").splitlines(), 1):
        match line.split():
            case [_, _, word] if word in GRID_LEXICON:
                words.append(word)
            case [_, _, word] if word in _SILENCES:
                pass
            case [_, *_]:
                raise ValueError(f"{file}, line {number}: expected two times and a word of GRID")
    if not words:
        raise ValueError(f"{file} has no words")
    return tuple(words)
