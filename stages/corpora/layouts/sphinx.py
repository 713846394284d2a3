"""Reads a CMU Sphinx database: `etc/NAME_train.fileids` and its companions, and audio in `wav/`."""

import os
import re
from itertools import chain
from pathlib import Path

from ..corpus import Recording, Utterance
from ..errors import collect_errors
from ..grouping import group_by
from ..texts.lexicon import base_word
from ..texts.transcripts import parse_trn
from .builder import CorpusBuilder, split_from_name
from .files import AUDIO_SUFFIXES, children, find_child, locate

_PART = re.compile(r"(.+?)\s+(\d+)\s+(\d+|-1)(?:\s+(\S+))?")
"""A control file may cut a recording: `FILE FIRST_FRAME END_FRAME [ID]`."""
_FRAME_RATE = 100


def scan_sphinx(path: Path, builder: CorpusBuilder, split: str = "") -> None:
    """Add a Sphinx database to the builder. `path` is the database or its `etc` folder."""
    etc = find_child(path, "etc") or path
    files = children(etc)
    lists = [file for file in files if file.suffix.lower() == ".fileids"]
    if not lists:
        raise ValueError(f"{path}: no .fileids file here or in etc/")
    for file in files:
        if file.suffix.lower() == ".filler":
            with collect_errors(builder.errors):
                builder.fillers |= {text.split()[0] for _, text in builder.lines(file)}
        if file.suffix.lower() == ".transcription" and not find_child(etc, f"{file.stem}.fileids"):
            builder.found_transcripts[str(file)] = f"{file.name} (no {file.stem}.fileids)"
    root = etc.absolute().parent
    folders = [find_child(root, "wav") or root / "wav", root, etc]
    for file in sorted(lists, key=lambda file: split_from_name(file.stem) != "train"):
        with collect_errors(builder.errors):
            _scan_part(file, folders, split or split_from_name(file.stem), builder)
    dictionaries = [file for file in files if file.suffix.lower() in (".dic", ".dict")]
    named = [file for file in dictionaries if lists[0].name.startswith(f"{file.stem}_")]
    builder.default_lexicon = builder.default_lexicon or next(iter(named or dictionaries), None)


def _scan_part(file: Path, folders: list[Path], split: str, builder: CorpusBuilder) -> None:
    """Sphinx pairs the two files line by line. Pairing by id survives a lost line."""
    text_file = find_child(file.parent, f"{file.stem}.transcription")
    lines = builder.lines(text_file or file.with_suffix(".transcription"))
    unpaired = group_by(parse_trn(lines, builder.errors), lambda t: t.id.replace("\\", "/"))
    for place, text in builder.lines(file):
        name, start, end, cut_id = re.sub(r"\\+", "/", text), None, None, ""
        if (part := _PART.fullmatch(name)) and not _audio(name, folders).is_file():
            name, start = part[1], int(part[2]) / _FRAME_RATE
            end = None if part[3] == "-1" else int(part[3]) / _FRAME_RATE
            cut_id = part[4] or f"{name.rpartition('/')[2]}_{part[2]}_{part[3]}"
        *parents, stem = name.split("/")
        key = next((key for key in (cut_id, name, stem) if unpaired.get(key)), "")
        if not key:
            builder.errors.append(
                f"{place}: '{cut_id or stem}' has no line in {file.stem}.transcription"
            )
            continue
        transcript = unpaired[key].pop(0)
        words = tuple(map(base_word, transcript.words))
        # Speakers' folders may hold files of the same names.
        unique = cut_id or (stem if parents and parents[-1] in stem else name)
        utterance = Utterance(unique, words, parents[-1] if parents else "", split)
        recording = Recording(utterance, _audio(name, folders), start, end)
        builder.add(recording, place, transcript.place)
    for left in unpaired.values():
        builder.errors.extend(f"{t.place}: '{t.id}' has no line in {file.name}" for t in left)


def _audio(name: str, folders: list[Path]) -> Path:
    suffixes = (*AUDIO_SUFFIXES, ".WAV", ".SPH", "")
    plain = (folder / (name + suffix) for suffix in suffixes for folder in folders)
    located = (locate(name + suffix, folders) for suffix in suffixes)
    file = next(filter(os.path.isfile, chain(plain, located)), None)
    return file.absolute() if file else locate(f"{name}.wav", folders)
