"""Five hours of LibriSpeech, with CMUdict and novels for a language model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..corpus import Corpus
from ..errors import first_few
from ..layouts.builder import CorpusBuilder
from ..layouts.librispeech import scan_librispeech
from ..texts.lexicon import read_lexicon
from .downloads import count_notes, ensure_corpus

DEV_SPEAKERS = ("84", "777", "1988", "2277", "3000", "3752", "5895", "6345")


def read_librispeech(
    path: Path,
    dictionary: Path,
    download: bool = True,
    dev_speakers: Sequence[str] = DEV_SPEAKERS,
) -> Corpus:
    """Training is train-clean-5. Of dev-clean, `dev_speakers` are dev and the others test.

    `dictionary` is CMUdict's folder.
    """
    ensure_corpus("librispeech", path, download)
    ensure_corpus("cmudict", dictionary, download)
    builder = CorpusBuilder("librispeech")
    scan_librispeech(path / "train-clean-5", builder, "train")
    scan_librispeech(path / "dev-clean", builder, "test")
    lexicon = read_lexicon(dictionary / "cmudict.dict")
    builder.lexicon = {word.upper(): variants for word, variants in lexicon.items()}
    builder.notes += count_notes("librispeech", len(builder.entries))
    corpus = builder.build()
    tested = {r.utterance.speaker for r in corpus.recordings if r.utterance.split == "test"}
    if absent := sorted(set(dev_speakers) - tested):
        raise ValueError(f"dev-clean in {path} has no speaker {first_few(absent)}")
    recordings = (
        replace(one, utterance=replace(one.utterance, split="dev"))
        if one.utterance.speaker in dev_speakers
        else one
        for one in corpus.recordings
    )
    return replace(corpus, recordings=tuple(recordings))


def find_text(
    corpus: Corpus, root: Path, download: bool = True, unless: Sequence[Any] = ()
) -> tuple[Path, ...]:
    """The text that goes with a corpus: for LibriSpeech the novels in `root`, and else none.

    Nothing is looked for if any of `unless` is given.
    """
    if corpus.name != "librispeech" or any(unless):
        return ()
    ensure_corpus("novels", root / "novels", download)
    return tuple(sorted((root / "novels" / "corpus").glob("[!.]*.txt")))
