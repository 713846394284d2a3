"""A CMU Sphinx database: `etc/NAME_train.fileids` and its companions, with audio under `wav/`."""

import os
import re
from itertools import chain
from pathlib import Path

from ..corpus import Recording, Utterance
from ..faults import noting
from ..texts.lexicon import base_word
from ..texts.transcripts import Transcript, parse_trn
from .files import AUDIO_SUFFIXES, child, children, locate
from .listing import Listing, split_in

_PART = re.compile(r"(.+?)\s+(\d+)\s+(\d+|-1)(?:\s+(\S+))?")
"""A control file may cut a recording: `FILE FIRST_FRAME END_FRAME [ID]`."""
_FRAME_RATE = 100


def list_sphinx(path: Path, listing: Listing, split: str = "") -> None:
    """`path` is the database or its `etc` folder."""
    etc = child(path, "etc") or path
    files = children(etc)
    lists = [file for file in files if file.suffix.lower() == ".fileids"]
    if not lists:
        raise ValueError(f"{path}: no .fileids file here or in etc/")
    for file in files:
        if file.suffix.lower() == ".filler":
            with noting(listing.faults):
                listing.fillers |= {text.split()[0] for _, text in listing.lines(file)}
    root = etc.absolute().parent
    folders = [child(root, "wav") or root / "wav", root, etc]
    for file in sorted(lists, key=lambda file: split_in(file.stem) != "train"):
        with noting(listing.faults):
            _list_part(file, folders, split or split_in(file.stem), listing)
    dictionaries = [file for file in files if file.suffix.lower() in (".dic", ".dict")]
    named = [file for file in dictionaries if lists[0].name.startswith(f"{file.stem}_")]
    listing.own_lexicon = listing.own_lexicon or next(iter(named or dictionaries), None)


def _list_part(file: Path, folders: list[Path], split: str, listing: Listing) -> None:
    """Sphinx pairs the two files line by line. Pairing by id survives a lost line."""
    text_file = child(file.parent, f"{file.stem}.transcription")
    lines = listing.lines(text_file or file.with_suffix(".transcription"))
    waiting: dict[str, list[Transcript]] = {}
    for transcript in parse_trn(lines, listing.faults):
        waiting.setdefault(transcript.id.replace("\\", "/"), []).append(transcript)
    for place, text in listing.lines(file):
        name, start, end, own = re.sub(r"\\+", "/", text), None, None, ""
        if (part := _PART.fullmatch(name)) and not _audio(name, folders).is_file():
            name, start = part[1], int(part[2]) / _FRAME_RATE
            end = None if part[3] == "-1" else int(part[3]) / _FRAME_RATE
            own = part[4] or f"{name.rpartition('/')[2]}_{part[2]}_{part[3]}"
        *parents, stem = name.split("/")
        key = next((key for key in (own, name, stem) if waiting.get(key)), "")
        if not key:
            listing.faults.append(
                f"{place}: '{own or stem}' has no line in {file.stem}.transcription"
            )
            continue
        transcript = waiting[key].pop(0)
        words = tuple(map(base_word, transcript.words))
        # Speakers' folders may hold files of the same names.
        unique = own or (stem if parents and parents[-1] in stem else name)
        utterance = Utterance(unique, words, parents[-1] if parents else "", split)
        listing.add(
            Recording(utterance, _audio(name, folders), start, end), place, transcript.place
        )
    for left in waiting.values():
        listing.faults.extend(f"{t.place}: '{t.id}' has no line in {file.name}" for t in left)


def _audio(name: str, folders: list[Path]) -> Path:
    suffixes = (*AUDIO_SUFFIXES, ".WAV", ".SPH", "")
    plain = (folder / (name + suffix) for suffix in suffixes for folder in folders)
    spelled = (locate(name + suffix, folders) for suffix in suffixes)
    found = next(filter(os.path.isfile, chain(plain, spelled)), None)
    return found.absolute() if found else locate(f"{name}.wav", folders)
