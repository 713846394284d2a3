"""Finds the files of running text in a folder."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from ..errors import first_few
from .text import is_binary

KALDI_TABLE = re.compile(r"(utt|spk|reco)2\w+|segments|\w+\.scp")
"""The files of a Kaldi data directory that hold no words."""
_ABOUT_THE_FOLDER = re.compile(r"(readme|licen[cs]e|copying|md5sums|sha\d+sums)(\..*)?")
_OTHER_FORMATS = re.compile(
    r"\.(arpa|lm|dict?|csv|tsv|jsonl?|ya?ml|xml|html?|pdf|rtf|textgrid|eaf|mlf|ctm|stm"
    r"|fileids|py|sh|tar|tgz|wav|sph|flac|mp3)(\.(gz|bz2|xz))?$"
)


def text_files(
    paths: Sequence[Path], others: Collection[Path] = ()
) -> tuple[list[Path], list[str]]:
    """Return the files, with each folder replaced by its text files, and notes on the rest.

    The `others` have another use, so they are read only if they are named themselves.
    """
    files, notes, taken = [], [], {path.resolve() for path in others}
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        below = (file for file in sorted(path.rglob("*")) if file.is_file())
        shown = [f for f in below if not any(p[0] == "." for p in f.relative_to(path).parts)]
        usable = {file: _is_running_text(file) and file.resolve() not in taken for file in shown}
        if not any(usable.values()):
            raise ValueError(f"{path}: the folder holds no file of plain text")
        files += filter(usable.__getitem__, shown)
        if left := [file.name for file in shown if not usable[file]]:
            notes.append(
                f"{len(shown) - len(left)} files of {path} are read. These are not plain text, or "
                f"have another use, and are read only if they are named: {first_few(left)}."
            )
    return files, notes


def _is_running_text(file: Path) -> bool:
    name = file.name.lower()
    if KALDI_TABLE.fullmatch(name) or _ABOUT_THE_FOLDER.fullmatch(name) or name.endswith("~"):
        return False
    return not _OTHER_FORMATS.search(name) and not is_binary(file)
