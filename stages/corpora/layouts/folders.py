"""Reads a corpus that has a folder for each word: `[SPLIT/]WORD/[SPEAKER/]NAME.wav`."""

from pathlib import Path

from ..corpus import Utterance
from ..errors import first_few
from .builder import SPLIT_NAMES, CorpusBuilder
from .files import AUDIO_SUFFIXES, children, normalize_name, walk
from .mfa import transcripts_beside, transcripts_without_audio

# Speech Commands lists its held-out recordings in these files.
_SPLIT_LISTS = {"validation_list.txt": "dev", "testing_list.txt": "test"}


def scan_folders(path: Path, builder: CorpusBuilder, split: str = "") -> None:
    """Add the recordings in each word's folder to the builder.

    Folders that begin with `_` are skipped. Spaces in a word become `_`.
    """
    folders = [p for p in children(path) if p.is_dir() and not p.name.startswith("_")]
    if not folders:
        raise ValueError(f"{path}: expected a folder for each word here, with its recordings")
    # "train" and "test" can be words too, but then they hold recordings and not folders.
    if not split and all(p.name.lower() in SPLIT_NAMES and not _has_audio(p) for p in folders):
        for folder in folders:
            scan_folders(folder, builder, SPLIT_NAMES[folder.name.lower()])
        return
    listed = {
        text.replace("\\", "/"): held_out
        for name, held_out in _SPLIT_LISTS.items()
        if (path / name).is_file()
        for _, text in builder.lines(path / name)
    }
    skipped = [normalize_name(p.name) for p in children(path) if p.suffix.lower() in AUDIO_SUFFIXES]
    for folder in folders:
        word = "_".join(normalize_name(folder.name).split())
        files = list(walk(folder, errors=builder.errors))
        if not files:
            skipped.append(f"{normalize_name(folder.name)}/")
        for file in files:
            name = normalize_name(file.relative_to(path).as_posix())
            parts = name.split("/")
            speaker = parts[1] if len(parts) > 2 else parts[1].rpartition("_nohash_")[0]
            unique = f"{split}/{name}".lstrip("/").rpartition(".")[0]
            utterance = Utterance(unique, (word,), speaker, split or listed.get(name, ""))
            builder.add_file(file, utterance)
    if beside := [normalize_name(file.name) for file in transcripts_beside(path).values() if file]:
        builder.notes.append(
            f"The folders' names are taken as the words, and {first_few(beside, 3)} are not read; "
            "corpus=mfa reads them."
        )
    alone = transcripts_without_audio(path)
    builder.found_transcripts |= {
        at: name for at, name in alone.items() if name not in _SPLIT_LISTS
    }
    builder.warn("Not used, as they are no word's recordings", skipped)


def _has_audio(folder: Path) -> bool:
    return any(path.suffix.lower() in AUDIO_SUFFIXES for path in children(folder))
