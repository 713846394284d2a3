"""Reads word and phone times from TextGrids, CTM, TIMIT's labels and `words.csv`."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..corpora.errors import CorpusErrors, collect_errors, first_few
from ..corpora.grouping import group_by
from ..corpora.layouts.columns import Columns
from ..corpora.layouts.files import find_child, normalize_name, walk
from ..corpora.layouts.table import NAMING_ADVICE, read_table
from ..corpora.layouts.times import TimeParser
from ..corpora.texts.ctm_stm import parse_ctm
from ..corpora.texts.text import read_lines, strip_invisible
from ..corpora.texts.textgrid import Interval, read_textgrid
from ..corpora.texts.timit_labels import read_timit_labels
from .time_tiers import choose_tiers

_ById = dict[str, tuple[Interval, ...]]
_COLUMNS: Columns = {"id": (), "word": (), "start": (), "end": ()}
_OFFSETS: Columns = {"id": (), "offset": ()}
_SEGMENT_ID = re.compile(r".+-(\d{7,})_*")
"""The id that hmmlab gives a segment ends in its start, in milliseconds."""
_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|sum|mean|average)?:?")


@dataclass(frozen=True)
class Times:
    """One utterance's words and phones. `phones` is None if its files have no phone times.

    `offset` is where its time 0 lies in its recording, if it is a segment or one of several
    speakers. `origin` is the time at which its TextGrid starts, if it has one.
    """

    words: tuple[Interval, ...]
    phones: tuple[Interval, ...] | None = None
    speaker: str = ""
    offset: float | None = None
    origin: float | None = None


@dataclass(frozen=True)
class TimeReader:
    """Reads times by utterance id. `word_tier` and `phone_tier` name further tiers to look for.

    Where `align` has written `NAME.aligned.TextGrid` beside a corrected `NAME.TextGrid`, a
    reference is the correction and a hypothesis is the aligner's. `notes` gathers such choices.
    """

    encoding: str | None = None
    word_tier: str | None = None
    phone_tier: str | None = None
    notes: list[str] = field(default_factory=list, compare=False)

    def __call__(self, path: Path, is_hypothesis: bool = False) -> dict[str, Times]:
        """Read one file, or a folder's TextGrids, TIMIT labels, `words.ctm` or `words.csv`.

        A file's id is its path in the folder, and its speaker is the folder that holds it.
        """
        if not path.exists():
            raise FileNotFoundError(f"{path}: no such file or folder")
        if not path.is_dir():
            files = {_without_rerun(normalize_name(path.stem))[0]: (path, "")}
        else:
            files = self._files(path, is_hypothesis)
        if files:
            times, errors = dict[str, Times](), list[str]()
            passed_over: list[str] = []
            for name, (file, speaker) in files.items():
                with collect_errors(errors) if path.is_dir() else nullcontext():
                    times |= self.read_file(file, name, speaker, passed_over)
            if errors:
                raise CorpusErrors(errors)
            if passed_over:
                self.notes.append(
                    f"{path}: the alignment's tiers are read, and not {first_few(passed_over, 3)}. "
                    "--word-tier names the one to read."
                )
            return times
        if listed := find_child(path, "words.ctm") or find_child(path, "words.csv"):
            return self.read_file(listed, "")
        raise ValueError(f"{path}: it holds no TextGrids, .wrd files, words.ctm or words.csv")

    def _files(self, folder: Path, is_hypothesis: bool) -> dict[str, tuple[Path, str]]:
        """Each recording's file in the folder, and its speaker."""
        files = [*walk(folder, (".textgrid",))] or [*walk(folder, (".wrd",))]
        names = {
            file: _without_rerun(
                normalize_name(file.relative_to(folder).with_suffix("").as_posix())
            )
            for file in files
        }
        choose, chosen, preferred = max if is_hypothesis else min, {}, []
        for name, same in group_by(files, lambda file: names[file][0]).items():
            file = choose(same, key=names.__getitem__)
            chosen[name] = file, name.rpartition("/")[0]
            preferred += [normalize_name(file.name)] * (len(same) > 1)
        if preferred:
            role = "the aligner's is the hypothesis" if is_hypothesis else "yours is the reference"
            self.notes.append(
                f"{folder}: where a rerun's TextGrid lies beside a correction, {role}: "
                f"{first_few(preferred, 3)}. Name a file itself to score another."
            )
        if files and find_child(folder, "words.ctm"):
            self.notes.append(f"{folder}: its words.ctm is read only if it is named itself.")
        return chosen

    def read_file(
        self, path: Path, name: str, speaker: str = "", passed_over: list[str] | None = None
    ) -> dict[str, Times]:
        """Read a file by its suffix. `name` and `speaker` serve if it is of one recording.

        `passed_over` gathers the tiers of words that are not read.
        """
        match path.suffix.lower():
            case ".textgrid":
                return dict(
                    self._textgrid(path, name, speaker, [] if passed_over is None else passed_over)
                )
            case ".wrd":
                file = find_child(path.parent, f"{path.stem}.phn")
                phones = _checked(read_timit_labels(file, self.encoding), file) if file else None
                words = _checked(read_timit_labels(path, self.encoding), path)
                return {name: Times(words, phones, speaker)}
            case ".ctm":
                has_partner = path.name.lower() in ("words.ctm", "confidences.ctm")
                file = find_child(path.parent, "phones.ctm") if has_partner else None
                by_id = self._ctm(file) if file else {}
                return self._with_offsets(path, self._ctm(path), by_id)
            case ".csv":
                return self._with_offsets(path, self._csv(path), {})
        raise ValueError(f"{path}: times are read from .TextGrid, .ctm, .wrd and .csv files")

    def _textgrid(
        self, path: Path, name: str, speaker: str, passed_over: list[str]
    ) -> Iterator[tuple[str, Times]]:
        """A grid with several speakers gives an utterance for each one who has words."""
        grid = read_textgrid(path, self.encoding)
        try:
            tiers = choose_tiers(grid, self.word_tier, self.phone_tier)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        passed_over += (f"'{tier}' of {name}" for tier in tiers.passed_over)
        origin = max(grid.start, 0.0)
        for owner, intervals in tiers.words.items():
            words = _checked(intervals, path)
            phones = _checked(tiers.phones[owner], path) if owner in tiers.phones else None
            if len(tiers.words) == 1:
                own = speaker if tiers.passed_over else owner or speaker
                yield name, Times(words, phones, own, None, origin)
            elif words:
                yield f"{name} - {owner}", Times(words, phones, owner or speaker, 0.0, origin)

    def _with_offsets(self, path: Path, words: _ById, phones: _ById) -> dict[str, Times]:
        """A segment's times count from its start, which `summary.csv` or else its id gives."""
        offsets = {key: int(m[1]) / 1000 for key in words if (m := _SEGMENT_ID.fullmatch(key))}
        if summary := find_child(path.parent, "summary.csv"):
            with suppress(ValueError):  # it may be another tool's
                rows = read_table(summary, _OFFSETS, list(_OFFSETS), self.encoding, []).rows
                listed = {"_".join(row["id"].split()): float(row["offset"]) for _, row in rows}
                ids = {key: "_".join(key.split()) for key in words}
                # Without a later start, nothing shows that the utterances are segments.
                known = offsets.keys() if not any(listed.values()) else words.keys()
                offsets |= {key: listed[ids[key]] for key in known if ids[key] in listed}
        return {key: Times(words[key], phones.get(key), "", offsets.get(key)) for key in words}

    def _ctm(self, path: Path) -> dict[str, tuple[Interval, ...]]:
        errors: list[str] = []
        sides = defaultdict(list)
        for segment in parse_ctm(read_lines(path, self.encoding), errors):
            sides[segment.side].append(
                Interval(segment.start, segment.end, " ".join(segment.words))
            )
        if errors:
            raise CorpusErrors(errors)
        channels = defaultdict(list)
        for file, channel in sides:
            channels[file].append(channel)
        return {
            "-".join(side) if len(channels[side[0]]) > 1 else side[0]: _checked(words, path)
            for side, words in sides.items()
        }

    def _csv(self, path: Path) -> dict[str, tuple[Interval, ...]]:
        """A row without times is a word that the aligner did not place."""
        errors: list[str] = []
        try:
            table = read_table(path, _COLUMNS, list(_COLUMNS), self.encoding, errors)
        except ValueError as error:
            raise ValueError(str(error).removesuffix(f". {NAMING_ADVICE}")) from None
        rows, words = list(table.rows), dict[str, list[Interval]]()
        if totals := [place for place, row in rows if _is_total(row)]:
            self.notes.append(f"Rows of totals are left out: {first_few(totals, 3)}.")
            rows = [(place, row) for place, row in rows if not _is_total(row)]
        cells = (row[column] for _, row in rows for column in ("start", "end"))
        seconds = TimeParser.for_values(cells, comma_expected=table.delimiter == ";")
        for place, row in rows:
            if not (row["word"] or row["start"] or row["end"]):
                continue
            placed = words.setdefault(row["id"], [])
            with collect_errors(errors, place):
                if not row["id"]:
                    raise ValueError("the row has no id")
                if row["start"] or row["end"]:
                    start, end = seconds(row["start"], "start"), seconds(row["end"], "end")
                    placed.append(Interval(start, end, row["word"]))
        if errors:
            raise CorpusErrors(errors)
        return {name: _checked(intervals, path) for name, intervals in words.items()}


def _is_total(row: dict[str, str]) -> bool:
    """Its id and word together are at most a label such as `Total`, and a count."""
    return bool(_TOTAL.fullmatch(row["id"] + row["word"].strip("0123456789")))


def _without_rerun(name: str) -> tuple[str, int]:
    """Split a TextGrid's name into its recording's, and how many files `align` had to avoid."""
    match = re.fullmatch(r"(.+)\.aligned(\d*)", name)
    return (match[1], int(match[2] or 1)) if match else (name, 0)


def _checked(intervals: Sequence[Interval], path: Path) -> tuple[Interval, ...]:
    for start, end, label in intervals:
        if not (math.isfinite(start) and math.isfinite(end) and start <= end):
            raise ValueError(f"{path}: '{label}' cannot last from {start:g} to {end:g} s")
    cleaned = (Interval(a, b, strip_invisible(label).strip()) for a, b, label in intervals)
    return tuple(sorted(cleaned, key=lambda interval: interval.start))
