"""Finds the speaker of each utterance in a reference file, for `hmmlab score`."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..corpora.errors import CorpusErrors, first_few
from ..corpora.texts.text import read_lines

_SEPARATOR = re.compile(r"\s*[,;\t]\s*|\s+")
_PREFIX = re.compile(r"([^-_]+)[-_].+")


def find_speakers(
    ids: Sequence[str], reference: Path, utt2spk: Path | None = None, encoding: str | None = None
) -> tuple[list[str] | None, list[str]]:
    """Return each utterance's speaker, or None if unknown, and notes on how they were found.

    Without `utt2spk`, they come from such a file beside the reference, or else from the ids'
    prefixes.
    """
    if utt2spk:
        return read_speakers(utt2spk, ids, encoding), []
    advice = "--speakers UTT2SPK names them"
    corpus = reference.name.partition(".")[0]
    for file in (reference.with_name(f"{corpus}.utt2spk"), reference.with_name("utt2spk")):
        if file.is_file():
            try:
                return read_speakers(file, ids, encoding), [f"The speakers are those of {file}."]
            except ValueError:  # it may belong to another test set
                return None, [f"{file} does not give every utterance one speaker; {advice}."]
    prefixes = [match[1] for name in ids if (match := _PREFIX.fullmatch(name))]
    if len(prefixes) < len(ids) or len(set(prefixes)) == len(ids):
        return None, [f"The speakers are unknown; {advice}."]
    return prefixes, [f"A speaker is guessed to be an id's part before - or _; {advice}."]


def read_speakers(file: Path, ids: Sequence[str], encoding: str | None = None) -> list[str]:
    """Read the speakers of `ids` from a file like Kaldi's utt2spk, which may list more."""
    wanted, speakers, errors = set(ids), dict[str, str](), []
    for location, text in read_lines(file, encoding):
        fields = text.split()
        if len(fields) != 2 or fields[0] not in wanted:  # as a spreadsheet saves it, perhaps
            fields = [field.strip('"') for field in _SEPARATOR.split(text) if field.strip('"')]
        if not fields or fields[0] not in wanted:
            continue
        if len(fields) != 2:
            errors.append(f"{location}: a line is UTTERANCE SPEAKER, not '{text}'")
        elif speakers.setdefault(fields[0], fields[1]) != fields[1]:
            errors.append(f"{location}: {fields[0]} already has the speaker {speakers[fields[0]]}")
    if errors:
        raise CorpusErrors(errors)
    if missing := [name for name in ids if name not in speakers]:
        examples = first_few(missing)
        raise ValueError(f"{file} has no speaker for {len(missing)} utterances: {examples}")
    return [speakers[name] for name in ids]
