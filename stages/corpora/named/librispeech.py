"""Reads five hours of LibriSpeech, with CMUdict, and finds novels for its language model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..corpus import Corpus
from ..errors import first_few
from ..layouts.builder import CorpusBuilder
from ..layouts.librispeech import scan_librispeech
from ..splits import move_to_split
from ..texts.lexicon import read_lexicon
from .downloads import count_notes, ensure_corpus

DEV_SPEAKERS = ("84", "777", "1988", "2277", "3000", "3752", "5895", "6345")
_LM_TEXTS = {"librispeech": "novels"}
"""By a corpus's name, the `lm_text` of a copy that another reader has read."""


def read_librispeech(
    path: Path,
    dictionary: Path,
    download: bool = True,
    dev_speakers: Sequence[str] = DEV_SPEAKERS,
) -> Corpus:
    """Read LibriSpeech's train-clean-5 and dev-clean, with CMUdict as the lexicon.

    Of dev-clean, `dev_speakers` are the dev set and the others the test set. `dictionary` is
    CMUdict's folder.
    """
    ensure_corpus("librispeech", path, download)
    ensure_corpus("cmudict", dictionary, download)
    builder = CorpusBuilder("librispeech")
    scan_librispeech(path / "train-clean-5", builder, "train")
    scan_librispeech(path / "dev-clean", builder, "test")
    lexicon = read_lexicon(dictionary / "cmudict.dict")
    builder.lexicon = {word.upper(): variants for word, variants in lexicon.items()}
    builder.notes += count_notes("librispeech", len(builder.entries))
    corpus = replace(builder.build(), lm_text=_LM_TEXTS["librispeech"])
    tested = {u.speaker for u in corpus.utterances if u.split == "test"}
    if absent := sorted(set(dev_speakers) - tested):
        raise ValueError(f"dev-clean in {path} has no speaker {first_few(absent)}")
    return move_to_split(corpus, [u for u in corpus.utterances if u.speaker in dev_speakers], "dev")


def find_text(
    corpus: Corpus, root: Path, download: bool = True, unless: Sequence[Any] = ()
) -> tuple[Path, ...]:
    """Find a corpus's LM training text in `root`: its `lm_text`, for LibriSpeech the novels.

    Nothing is looked for if any of `unless` is given.
    """
    name = corpus.lm_text or _LM_TEXTS.get(corpus.name)
    if not name or any(unless):
        return ()
    ensure_corpus(name, root / name, download)
    return tuple(sorted((root / name / "corpus").glob("[!.]*.txt")))
