"""Reads a reference and its hypotheses for scoring, whatever the format of each file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..corpora.corpus import Utterance
from ..corpora.errors import CorpusErrors, collect_errors, first_few, in_file_order
from ..corpora.texts import ctm_stm
from ..corpora.texts.htk_names import is_pattern, matches
from ..corpora.texts.lexicon import base_word
from ..corpora.texts.text import read_text, split_lines
from ..corpora.texts.text_folders import KALDI_TABLE
from ..corpora.texts.transcripts import (
    ID_PATTERN,
    PARSERS,
    Transcript,
    detect_format,
    is_sphinx,
    parse_mlf,
    reading_notes,
)
from ..reprs import ShortRepr

FORMATS = (*PARSERS, *ctm_stm.TIMED_PARSERS, "plain")
_NIST_FORMATS, _NULL_WORD = {"trn", "ctm", "stm"}, "@"


@dataclass
class TranscriptFiles(ShortRepr):
    """Each file's transcripts by utterance id, with the reference first.

    `speakers` maps ids to speakers, if the reference names them.
    """

    by_id: list[dict[str, Transcript]]
    speakers: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class _File:
    def __init__(self, path: Path, file_format: str | None, encoding: str | None) -> None:
        self.path, self.text = path, read_text(path, encoding)
        self.lines = split_lines(self.text, path)
        file_format = file_format or ctm_stm.detect_timed_format(self.lines, path.suffix)
        self.format = file_format or detect_format(self.lines)
        self.first_words = [text.split()[0] for _, text in self.lines]


def read_transcript_files(
    paths: Sequence[Path],
    file_format: str | None,
    encoding: str | None,
    same_ids: bool,
    utterances: Sequence[Utterance] = (),
) -> TranscriptFiles:
    """Read transcript files, of which the first is the reference, detecting each one's format.

    `same_ids` says that every file should have the reference's ids. If the reference is a corpus,
    its `utterances` are given, and its path is not read.
    """
    errors: list[str] = []
    files = []
    for path in paths[bool(utterances) :]:
        with collect_errors(errors):
            files.append(_File(path, file_format, encoding))
    if errors:
        raise CorpusErrors(in_file_order(errors))
    result = TranscriptFiles([])
    if utterances:
        if file_format == "plain":
            raise ValueError("sentences without ids cannot be matched to a corpus's utterances")
        result.by_id.append({u.id: Transcript(u.id, u.words, str(paths[0])) for u in utterances})
        if all(utterance.speaker for utterance in utterances):
            result.speakers = {utterance.id: utterance.speaker for utterance in utterances}
    elif file_format == "plain" or (not file_format and _are_plain(files, same_ids, result.notes)):
        return replace(result, by_id=_number_sentences(files))
    segments: list[ctm_stm.Segment] = []
    for file in files:
        entries: Iterable[Transcript]
        if file.format == "mlf":
            entries = list(parse_mlf(file.lines, errors, encoding))
            result.notes += reading_notes(entries)
        elif file.format in PARSERS:
            entries = PARSERS[file.format](file.lines, errors)
        elif not result.by_id and file.format == "stm":
            segments = list(ctm_stm.parse_stm(file.lines, errors))
            named = ctm_stm.named_segments(segments)
            entries = (Transcript(name, s.words, s.place) for name, s in named.items())
            result.speakers = {name: segment.speaker for name, segment in named.items()}
        else:
            parts = list(ctm_stm.TIMED_PARSERS[file.format](file.lines, errors))
            if segments:
                entries = ctm_stm.assign_to_segments(parts, segments)
            else:
                entries = ctm_stm.whole_recordings(parts)
        result.by_id.append(_by_id(entries, errors))
        if len(result.by_id) > 1 and file.format == "ctm":
            _add_empty_hypotheses(result, file.path)
    if errors:
        raise CorpusErrors(in_file_order(errors))
    result.by_id[0] = _expand_patterns(result.by_id[0], result.by_id[1:])
    _apply_notation(result, files)
    _check_hypotheses(result, files[not utterances :], is_guessed=not file_format)
    return result


def _apply_notation(result: TranscriptFiles, files: Sequence[_File]) -> None:
    """Sphinx numbers a word's pronunciations, and sclite writes no word as `@`."""
    used = _words(*result.by_id)
    changed: dict[str, str] = {}
    if any(file.format == "trn" and is_sphinx(file.lines) for file in files):
        changed = {word: base_word(word) for word in sorted(used) if base_word(word) != word}
    if changed:
        result.notes.append(f"Sphinx's numbers are left out of words: {first_few(changed, 3)}.")
    only_nist = len(files) == len(result.by_id) and {f.format for f in files} <= _NIST_FORMATS
    if only_nist and _NULL_WORD in used:
        changed[_NULL_WORD] = ""
        result.notes.append("As in sclite, @ stands for no word. In Kaldi's text format it counts.")
    for transcripts in result.by_id if changed else ():
        for name, entry in transcripts.items():
            words = filter(None, (changed.get(word, word) for word in entry.words))
            transcripts[name] = replace(entry, words=tuple(words))


def _check_hypotheses(result: TranscriptFiles, files: Sequence[_File], is_guessed: bool) -> None:
    """Any table by utterance id, such as `utt2spk`, has the form of Kaldi's `text`."""
    spoken = {word.lower() for word in _words(result.by_id[0])}
    for file, system in zip(files, result.by_id[1:], strict=True):
        words = {word.lower() for word in _words(system)}
        if (
            file.format != "kaldi"
            or not spoken
            or not words
            or 2 * len(words & spoken) > len(words)
        ):
            continue
        prefixes = all(len(t.words) == 1 and t.id.startswith(t.words) for t in system.values())
        named = any(map(KALDI_TABLE.fullmatch, (file.path.name, file.path.suffix[1:])))
        if is_guessed and (named or (prefixes and not words & spoken)):
            raise ValueError(
                f"{file.path} is a table such as utt2spk, and holds no hypotheses: its words are "
                f"{first_few(sorted(words), 3)}. --speakers FILE names the speakers, and "
                "--format kaldi scores it anyway"
            )
        if not words & spoken:
            result.notes.append(
                f"{file.path} has no word of the reference, but {first_few(sorted(words), 3)}. "
                "If these are speakers, give the file with --speakers."
            )


def _words(*files: dict[str, Transcript]) -> set[str]:
    return {word for file in files for entry in file.values() for word in entry.words}


def _by_id(entries: Iterable[Transcript], errors: list[str]) -> dict[str, Transcript]:
    transcripts: dict[str, Transcript] = {}
    for entry in entries:
        first = transcripts.setdefault(entry.id, entry)
        if first is not entry:
            errors.append(f"{entry.place}: duplicate id '{entry.id}', first at {first.place}")
        if re.search(r"\{[^{}]*/[^{}]*\}", " ".join(entry.words)):
            errors.append(f"{entry.place}: alternatives in braces are not supported; choose one")
    return transcripts


def _add_empty_hypotheses(result: TranscriptFiles, path: Path) -> None:
    """CTM has no line for an utterance in which nothing was recognised."""
    reference, system = result.by_id[0], result.by_id[-1]
    absent = [name for name in reference if name not in system]
    if absent and system.keys() <= reference.keys():
        system.update({name: Transcript(name, (), str(path)) for name in absent})
        examples = first_few(absent)
        result.notes.append(f"{path} is CTM, so the ids that it lacks count as empty: {examples}.")


def _expand_patterns(
    reference: dict[str, Transcript], systems: Sequence[dict[str, Transcript]]
) -> dict[str, Transcript]:
    """An MLF entry with wildcards gives its words to each hypothesis that it is first to match."""
    patterns = [entry for entry in reference.values() if entry.pattern and is_pattern(entry.id)]
    named, used = dict(reference), set()
    for hyp in (t for system in systems for t in system.values() if t.id not in reference):
        matching = (entry for entry in patterns if matches(entry.pattern, hyp.pattern or hyp.id))
        if first := next(matching, None):
            named[hyp.id] = replace(first, id=hyp.id)
            used.add(first.id)
    return {name: entry for name, entry in named.items() if name not in used}


def _are_plain(files: Sequence[_File], same_ids: bool, notes: list[str]) -> bool:
    """Whether the files are sentences without ids. A doubtful case gets a note."""
    ids = files[0].first_words
    if any(file.format != "kaldi" for file in files if file.lines) or not ids:
        return False
    lettered = all(len(word) == 1 for word in ids) and len(set(ids)) == len(ids)
    if lettered or 2 * sum(bool(ID_PATTERN.search(word)) for word in ids) > len(ids):
        return False
    agree = len(set(ids)) == len(ids) and all(sorted(f.first_words) == sorted(ids) for f in files)
    only_ids = ids == [text for _, text in files[0].lines]
    if (only_ids or (same_ids and not agree)) and _paired_lines(files):
        notes.append(
            "The lines have no ids, so they are paired in order; --format kaldi reads ids."
        )
        return True
    notes.append(
        f"The first word of each line is taken as its id ({first_few(ids, 3)}); "
        "--format plain reads sentences without ids."
    )
    return False


def _paired_lines(files: Sequence[_File]) -> list[tuple[str, ...]]:
    """A blank line is an empty sentence, unless only leaving those out makes the counts agree."""
    whole = [file.text.removesuffix("\n").split("\n") for file in files]
    last = max(len(file.text.rstrip().split("\n")) for file in files)
    for lines in ([raw[:last] for raw in whole], [[t for _, t in file.lines] for file in files]):
        if len(set(map(len, lines))) == 1:
            return list(zip(*lines, strict=True))
    return []


def _number_sentences(files: Sequence[_File]) -> list[dict[str, Transcript]]:
    if not (rows := _paired_lines(files)):
        counts = ", ".join(f"{file.path} has {len(file.lines)}" for file in files)
        raise ValueError(f"sentences without ids are paired line by line, but {counts}")
    numbered = [(str(n), row) for n, row in enumerate(rows, start=1) if "".join(row).strip()]
    return [
        {n: Transcript(n, tuple(row[column].split()), f"{file.path}:{n}") for n, row in numbered}
        for column, file in enumerate(files)
    ]
