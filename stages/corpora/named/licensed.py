"""Reads TIDIGITS, TI46 and AURORA2 from copies of their discs. File names carry the words."""

import re
import string
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from ..corpus import Corpus, RawFormat, Utterance
from ..layouts.builder import CorpusBuilder
from ..layouts.files import AUDIO_SUFFIXES, walk
from .fsdd import DIGITS

LICENSED = {
    "tidigits": "TIDIGITS: connected digits",
    "ti46": "TI46: isolated letters, digits and commands",
    "aurora2": "AURORA2: connected digits in noise",
}

_DIGIT_CODES = {"z": "zero", "o": "oh"} | {str(digit): DIGITS[digit] for digit in range(1, 10)}
_TI46_WORDS = {
    "alphabet": {f"0{letter}": letter for letter in string.ascii_lowercase},
    "digits": {f"0{digit}": word for digit, word in enumerate(DIGITS)},
    "commands": {
        **{"en": "enter", "er": "erase", "go": "go", "hp": "help", "no": "no"},
        **{"rb": "rubout", "rp": "repeat", "sp": "stop", "st": "start", "ys": "yes"},
    },
}


def read_tidigits(path: Path, isolated: bool = False, children: bool = False) -> Corpus:
    """Read the digit strings of TIDIGITS, or with `isolated` only its single digits.

    Only adults are read, unless `children`.
    """
    builder = CorpusBuilder("tidigits")
    groups = "man|woman|boy|girl" if children else "man|woman"
    pattern = rf"(train|test)/({groups})/(\w+)/([1-9zo]{'' if isolated else '+'})([ab])\.\w+"
    for file, (split, group, person, digits, repetition) in _matching(path, pattern):
        speaker = f"{group}-{person}"
        name = f"{split}-{speaker}-{digits}{repetition}"
        builder.add_file(file, Utterance(name, _digit_words(digits), speaker, split))
    return _finish(builder, path, "TIDIGITS", "train/man/ae/12a.wav")


def read_ti46(path: Path, words: str = "alphabet", speakers: Sequence[str] | None = None) -> Corpus:
    """Read the isolated words of TI46.

    `words` is alphabet, digits, commands or all. `speakers`, such as f1 and m2, picks some.
    """
    if words != "all" and words not in _TI46_WORDS:
        raise ValueError(f"words must be {', '.join(_TI46_WORDS)} or all, not '{words}'")
    parts = [part for name, part in _TI46_WORDS.items() if words in (name, "all")]
    codes = {code: word for part in parts for code, word in part.items()}
    chosen = {s.lower() for s in ([speakers] if isinstance(speakers, str) else speakers or ())}
    builder = CorpusBuilder("ti46")
    pattern = r"(train|test)/\w+/((\w\w)([fm][1-8])s\wt\w)\.\w+"
    for file, (split, name, code, speaker) in _matching(path, pattern):
        if code in codes and (not chosen or speaker in chosen):
            builder.add_file(file, Utterance(name, (codes[code],), speaker, split))
    corpus = _finish(builder, path, "TI46", "ti_alpha/train/f1/0af1set0.wav")
    if absent := chosen - {utterance.speaker for utterance in corpus.utterances}:
        raise ValueError(f"{path}: no recordings of the speakers {', '.join(sorted(absent))}")
    return corpus


def read_aurora2(path: Path, test_set: str = "testa/clean?") -> Corpus:
    """Read AURORA2's clean training set, and the test folders that match `test_set`.

    `testa/N1_SNR10` is one of the corpus's own noisy sets, and `testb/N?_SNR0` is four of them.
    """
    clean = "clean" in test_set.lower()
    name = "aurora2" if clean else "aurora2_" + re.sub(r"[?*]", "", test_set).replace("/", "_")
    builder = CorpusBuilder(name, raw_format=RawFormat(8000, ">i2"))
    pattern = r"(train/clean|test[abc]/[^/]+)/(([fm]\w\w)_([1-9zo]+)[ab])\.08"
    for file, (folder, stem, speaker, digits) in _matching(path, pattern, (".08",)):
        split = "train" if folder == "train/clean" else "test"
        if split == "train" or fnmatchcase(folder, test_set.lower()):
            utterance = Utterance(f"{split}-{stem}", _digit_words(digits), speaker, split)
            builder.add_file(file, utterance)
    if not clean:
        builder.notes.append(f"The test speech is AURORA2's own noisy set {test_set}.")
    return _finish(builder, path, "AURORA2", f"train/clean/FAC_1A.08 and {test_set}/FAK_1B.08")


def _matching(
    path: Path, pattern: str, suffixes: Sequence[str] = AUDIO_SUFFIXES
) -> Iterator[tuple[Path, tuple[str, ...]]]:
    """Files whose paths end in `pattern`, in either case. Copies differ in the folders above."""
    ending = re.compile(f"/{pattern}$")
    for file in walk(path, suffixes):
        if match := ending.search(file.as_posix().lower()):
            yield file, match.groups()


def _digit_words(codes: str) -> tuple[str, ...]:
    return tuple(_DIGIT_CODES[code] for code in codes)


def _finish(builder: CorpusBuilder, path: Path, title: str, example: str) -> Corpus:
    present = {entry.split for entry in builder.entries}
    if missing := [split for split in ("train", "test") if split not in present]:
        raise FileNotFoundError(
            f"{path}: no {' or '.join(missing)} recordings of {title}. It is licensed and cannot "
            f"be downloaded: put your copy there, with files like {example} at any depth, or use "
            "data=open"
        )
    return builder.build()
