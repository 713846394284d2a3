"""Reads the Montreal Forced Aligner's layout: `[SPLIT/][SPEAKER/]NAME.wav` and its transcript."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from ..corpus import Recording, Utterance
from ..errors import collect_errors, first_few
from ..grouping import group_by
from ..texts.text import read_text
from ..texts.textgrid import Interval, read_textgrid
from ..texts.transcripts import HTK_SILENCES
from .builder import SPLIT_NAMES, CorpusBuilder
from .files import children, normalize_name, walk
from .grid_utterances import GridReader, WordIntervals
from .tier_audio import Channels
from .tier_differences import compare_words, note_differences
from .tiers import GridSource, letters, speaker_tiers
from .timed_text import TIMED_ADVICE, TimedLines, file_words

TranscriptKind = Literal["auto", "textgrid", "lab", "txt"]

TRANSCRIPT_SUFFIXES = (".textgrid", ".lab", ".txt")
_DOCUMENTS = re.compile(r"(readme|licen[cs]e|copying|changelog)\b.*", re.IGNORECASE)
_ADVICE = "corpus.transcripts in a run, else --transcripts, chooses textgrid, lab or txt"


class _Transcript(NamedTuple):
    """A file's words. A TextGrid also has a `source`, and may have `unread` tiers.

    `reading` says how any other file was read, unless it is plain text.
    """

    path: Path
    words: tuple[str, ...]
    source: GridSource | None = None
    unread: Sequence[str] = ()
    reading: str = ""

    @property
    def is_alignment(self) -> bool:
        """Whether it is an aligner's output for one speaker, and no more."""
        tiers = self.source.speakers if self.source else ()
        return [(s.has_phones, s.speaker) for s in tiers if s.tier.labelled] == [(True, "")]


def transcripts_beside(path: Path) -> dict[Path, Path | None]:
    """Map each audio file below the folder to a transcript file beside it, or to None."""
    return {audio: next(iter(files), None) for audio, files in _files_beside(path, []).items()}


def transcripts_without_audio(path: Path) -> dict[str, str]:
    """Map each transcript file that has no audio beside it to its name within the folder."""
    heard = set(map(_stem, walk(path, errors=[])))
    return {
        str(file): normalize_name(file.relative_to(path).as_posix())
        for file in walk(path, TRANSCRIPT_SUFFIXES, [])
        if _stem(file) not in heard and not _DOCUMENTS.fullmatch(file.name)
    }


def _stem(file: Path) -> tuple[Path, str]:
    return file.parent, normalize_name(file.stem)


def _files_beside(path: Path, errors: list[str]) -> dict[Path, list[Path]]:
    files = walk(path, TRANSCRIPT_SUFFIXES, [])
    by_stem = group_by(
        sorted(files, key=lambda p: TRANSCRIPT_SUFFIXES.index(p.suffix.lower())), _stem
    )
    return {audio: by_stem.get(_stem(audio), []) for audio in walk(path, errors=errors)}


def scan_mfa(
    path: Path,
    builder: CorpusBuilder,
    split: str = "",
    as_written: bool = False,
    tiers: Sequence[str] = (),
    transcripts: TranscriptKind = "auto",
    channels: Channels = "auto",
    word_intervals: WordIntervals = "auto",
    timed_lines: TimedLines = "auto",
) -> None:
    """Add each recording that has a .lab, .txt or .TextGrid file to the builder.

    As in MFA, words lose their capitals and the punctuation around them, unless `as_written`.

    `transcripts` is the kind of file to read where a recording has several. Of a TextGrid, only
    the `tiers` of these names are read, if any are given. `channels` says in which channel each
    tier is heard, and `word_intervals` whether intervals that touch are one utterance.
    `timed_lines` says how to read a .lab or .txt file whose lines begin with two numbers.
    """
    folders = [p for p in children(path) if p.is_dir()]
    if not split and folders and all(p.name.lower() in SPLIT_NAMES for p in folders):
        options = as_written, tiers, transcripts, channels, word_intervals, timed_lines
        for folder in folders:
            with collect_errors(builder.errors):
                scan_mfa(folder, builder, SPLIT_NAMES[folder.name.lower()], *options)
        return
    if transcripts not in get_args(TranscriptKind):
        raise ValueError(f"transcripts cannot be '{transcripts}': {_ADVICE}")
    if timed_lines not in get_args(TimedLines):
        raise ValueError(f"timed_lines cannot be '{timed_lines}': {TIMED_ADVICE}")
    grids = GridReader(builder, bool(tiers), channels, word_intervals)
    files, lacking = _files_beside(path, builder.errors), []
    alone = transcripts_without_audio(path)
    if not any(files.values()):
        raise ValueError(
            f"{path}: no audio file here has a .lab, .txt or .TextGrid beside it"
            + f"; these have no audio: {first_few(alone.values())}" * bool(alone)
        )
    builder.found_transcripts |= {at: f"{split}/{name}".lstrip("/") for at, name in alone.items()}
    kind = "textgrid" if tiers and transcripts == "auto" else transcripts
    for audio, beside in files.items():
        stem = audio.relative_to(path).with_suffix("").as_posix()
        name = normalize_name(f"{split}/{stem}").strip("/")
        speaker = "" if audio.parent == path else normalize_name(audio.parent.name)
        whole = Recording(Utterance(name, (), speaker, split), audio.absolute())
        with collect_errors(builder.errors):
            wanted = [file for file in beside if file.suffix.lower() == f".{kind}"] or beside
            transcript = _choose(_read_all(wanted, builder, tiers, timed_lines), builder)
            if transcript is None:
                lacking.append(audio)
            elif transcript.source is None:
                if transcript.reading:
                    problem = f"These transcripts {transcript.reading} ({TIMED_ADVICE})"
                    builder.note_case(problem, normalize_name(stem + transcript.path.suffix))
                builder.add(whole.relabel(words=transcript.words), str(audio), str(transcript.path))
            else:
                grids.note_unread(transcript.unread)
                shown = normalize_name(stem + transcript.path.suffix)
                note_differences(transcript.source, shown, builder)
                with collect_errors(builder.errors, str(transcript.path)):
                    grids.add(transcript.source, whole, transcript.path)
    builder.plain_words = not as_written
    if as_written:  # the aligner needs every recording
        builder.errors += [f"{audio}: no words lie beside it" for audio in lacking]
    else:
        names = (normalize_name(audio.name) for audio in lacking)
        builder.warn("Not used, as no words lie beside them", names)


def _read_all(
    paths: list[Path], builder: CorpusBuilder, tiers: Sequence[str], timed_lines: TimedLines
) -> list[_Transcript]:
    try:
        return [_read(path, builder, tiers, timed_lines) for path in paths]
    except ValueError as error:
        if len(paths) == 1:
            raise
        raise ValueError(f"{error}. Another transcript lies beside it; {_ADVICE}") from None


def _read(
    path: Path, builder: CorpusBuilder, tiers: Sequence[str], timed_lines: TimedLines
) -> _Transcript:
    if path.suffix.lower() != ".textgrid":
        text = file_words(read_text(path, builder.encoding), builder.encoding, timed_lines)
        if text.are_labels:
            builder.fillers |= HTK_SILENCES.intersection(text.words)
        return _Transcript(path, text.words, reading=text.reading)
    grid = read_textgrid(path, builder.encoding)
    if grid.assumed_encoding:
        builder.note_case(
            "These TextGrids are not Unicode, and are read as Praat's Latin-1 (corpus.encoding in "
            "a run, else --encoding, names another)",
            normalize_name(path.name),
        )
    try:
        speakers, unread = speaker_tiers(grid, tiers)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    spans = sorted(interval for s in speakers for interval in s.tier.labelled)
    words = tuple(word for span in spans for word in span.label.split())
    return _Transcript(path, words, GridSource(grid, tuple(speakers)), unread)


def _choose(found: list[_Transcript], builder: CorpusBuilder) -> _Transcript | None:
    """Choose among a recording's transcripts on evidence, and refuse those that disagree."""
    worded = [transcript for transcript in found if transcript.words]
    sources = [transcript for transcript in worded if not transcript.is_alignment] or worded
    if not sources:
        return None
    chosen = sources[0]
    for other in found:
        if other is chosen:
            continue
        if other not in sources:
            reason = "holds only an earlier alignment" if other.words else "has no words"
            _note_corrections(chosen, other, builder)
        elif letters("".join(other.words)) == letters("".join(chosen.words)):
            reason = "has the same words"
        else:
            raise ValueError(f"{chosen.path}: {other.path.name} has other words; {_ADVICE}")
        builder.note_case(
            f"The {chosen.path.suffix} is read, as the {other.path.suffix} beside it {reason} "
            f"({_ADVICE})",
            normalize_name(chosen.path.name),
        )
    return chosen


def _note_corrections(chosen: _Transcript, other: _Transcript, builder: CorpusBuilder) -> None:
    """Either the text or the alignment beside it may be the one that was corrected."""
    text = [Interval(-math.inf, math.inf, " ".join(chosen.words))]
    for speaker in other.source.speakers if other.source else ():
        for difference in compare_words(text, speaker.tier.labelled).changed:
            builder.note_case(
                f"An earlier alignment differs from the {chosen.path.suffix} that is read. To use "
                f"a correction in it, make it in the {chosen.path.suffix} too, or give "
                "--transcripts textgrid (corpus.transcripts in a run)",
                f"{normalize_name(other.path.name)} {difference}",
            )
