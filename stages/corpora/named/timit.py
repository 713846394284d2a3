"""Reads the sample of TIMIT that NLTK distributes."""

from pathlib import Path

from ..corpus import Corpus, Utterance
from ..layouts.builder import CorpusBuilder
from ..texts.lexicon import read_lexicon
from ..texts.timit_labels import read_timit_labels
from .downloads import count_notes, ensure_corpus

_DEV_REGIONS = ("dr1", "dr2", "dr3", "dr4")


def read_timit_sample(path: Path, dictionary: Path | None = None, download: bool = True) -> Corpus:
    """Read the TIMIT sample. Dialect regions 1 to 4 are the dev set, and 5 to 8 the test set.

    It has no training set. The transcripts are the words of the `.wrd` files, which lie beside the
    recordings with the `.phn` files. `dictionary` is CMUdict's folder, for the lexicon.
    """
    ensure_corpus("timit_sample", path, download)
    builder = CorpusBuilder("timit_sample")
    for audio in sorted(path.glob("dr[1-8]-*/[!.]*.wav")):
        speaker = audio.parent.name
        words = tuple(word.label for word in read_timit_labels(audio.with_suffix(".wrd")))
        split = "dev" if speaker.startswith(_DEV_REGIONS) else "test"
        builder.add_file(audio, Utterance(f"{speaker}/{audio.stem}", words, speaker, split))
    if dictionary:
        ensure_corpus("cmudict", dictionary, download)
        builder.lexicon = read_lexicon(dictionary / "cmudict.dict")
    builder.notes += count_notes("timit_sample", len(builder.entries))
    return builder.build()
