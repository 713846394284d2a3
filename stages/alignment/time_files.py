"""Reads word and phone times from TextGrids, CTM, TIMIT's labels and `words.csv`."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..corpora.errors import CorpusErrors, collect_errors, first_few
from ..corpora.grouping import group_by
from ..corpora.layouts.columns import Columns
from ..corpora.layouts.files import find_child, normalize_name, walk
from ..corpora.layouts.table import NAMING_ADVICE, read_table
from ..corpora.layouts.tiers import alignment_owners
from ..corpora.layouts.times import TimeParser
from ..corpora.texts.ctm_stm import parse_ctm
from ..corpora.texts.text import read_lines, strip_invisible
from ..corpora.texts.textgrid import Interval, Tier, read_textgrid
from ..corpora.texts.timit_labels import read_timit_labels

# As hmmlab and MFA name them, with or without a speaker, and as MAUS does.
_WORD_TIERS, _PHONE_TIERS = "words?|ORT-MAU", "phones?|phonemes?|MAU"
_COLUMNS: Columns = {"id": (), "word": (), "start": (), "end": ()}


@dataclass(frozen=True)
class Times:
    """One utterance's words and phones. `phones` is None if its files have no phone times."""

    words: tuple[Interval, ...]
    phones: tuple[Interval, ...] | None = None
    speaker: str = ""


@dataclass(frozen=True)
class TimeReader:
    """Reads times by utterance id. `word_tier` and `phone_tier` name further tiers to look for."""

    encoding: str | None = None
    word_tier: str | None = None
    phone_tier: str | None = None

    def __call__(self, path: Path) -> dict[str, Times]:
        """Read one file, or a folder's TextGrids, TIMIT labels, `words.ctm` or `words.csv`.

        A file's id is its path in the folder, and its speaker is the folder that holds it.
        """
        if not path.exists():
            raise FileNotFoundError(f"{path}: no such file or folder")
        if not path.is_dir():
            return self.read_file(path, normalize_name(path.stem))
        if files := [*walk(path, (".textgrid",))] or [*walk(path, (".wrd",))]:
            times, errors = dict[str, Times](), list[str]()
            for file in files:
                name = normalize_name(file.relative_to(path).with_suffix("").as_posix())
                with collect_errors(errors):
                    times |= self.read_file(file, name, name.rpartition("/")[0])
            if errors:
                raise CorpusErrors(errors)
            return times
        if listed := find_child(path, "words.ctm") or find_child(path, "words.csv"):
            return self.read_file(listed, "")
        raise ValueError(f"{path}: it holds no TextGrids, .wrd files, words.ctm or words.csv")

    def read_file(self, path: Path, name: str, speaker: str = "") -> dict[str, Times]:
        """Read a file by its suffix. `name` and `speaker` serve if it is of one recording."""
        match path.suffix.lower():
            case ".textgrid":
                return dict(self._textgrid(path, name, speaker))
            case ".wrd":
                file = find_child(path.parent, f"{path.stem}.phn")
                phones = _checked(read_timit_labels(file, self.encoding), file) if file else None
                words = _checked(read_timit_labels(path, self.encoding), path)
                return {name: Times(words, phones, speaker)}
            case ".ctm":
                has_partner = path.name.lower() == "words.ctm"
                file = find_child(path.parent, "phones.ctm") if has_partner else None
                by_id = self._ctm(file) if file else {}
                return {key: Times(words, by_id.get(key)) for key, words in self._ctm(path).items()}
            case ".csv":
                return {key: Times(words) for key, words in self._csv(path).items()}
        raise ValueError(f"{path}: times are read from .TextGrid, .ctm, .wrd and .csv files")

    def _textgrid(self, path: Path, name: str, speaker: str) -> Iterator[tuple[str, Times]]:
        """A grid with several speakers gives an utterance for each."""
        grid = read_textgrid(path, self.encoding)
        tiers, owners = [t for t in grid.tiers if not t.is_points], alignment_owners(grid)
        words = _joined(_by_speaker(tiers, self.word_tier, _WORD_TIERS, path), owners)
        phones = _joined(_by_speaker(tiers, self.phone_tier, _PHONE_TIERS, path), owners)
        if not words and not phones and len(tiers) == 1:
            words = {"": _checked(tiers[0].labelled, path)}
        if not words:
            present = first_few(repr(tier.name) for tier in tiers) or "none"
            raise ValueError(
                f"{path}: no tier is named '{self.word_tier or 'words'}'; its interval tiers are "
                f"{present}, and --word-tier names the one to read"
            )
        for owner, intervals in words.items():
            key = f"{name} - {owner}" if len(words) > 1 else name
            yield key, Times(intervals, phones.get(owner), owner or speaker)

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
        cells = (row[column] for _, row in rows for column in ("start", "end"))
        seconds = TimeParser.for_values(cells, comma_expected=table.delimiter == ";")
        for place, row in rows:
            placed = words.setdefault(row["id"], [])
            with collect_errors(errors, place):
                if row["start"] or row["end"]:
                    start, end = seconds(row["start"], "start"), seconds(row["end"], "end")
                    placed.append(Interval(start, end, row["word"]))
        if errors:
            raise CorpusErrors(errors)
        return {name: _checked(intervals, path) for name, intervals in words.items()}


def _by_speaker(
    tiers: Sequence[Tier], given: str | None, usual: str, path: Path
) -> dict[str, tuple[Interval, ...]]:
    """The tiers called `given`, or else by a `usual` name, under the speaker in their names."""
    for names in [re.escape(given), usual] if given else [usual]:
        found: dict[str, tuple[Interval, ...]] = {}
        for tier in tiers:
            if match := re.fullmatch(rf"(?:(.+) - )?(?:{names})", tier.name.strip(), re.IGNORECASE):
                if (owner := match[1] or "") in found:
                    raise ValueError(f"{path}: '{tier.name}' is the second tier of its kind")
                found[owner] = _checked(tier.labelled, path)
        if found:
            return found
    return {}


def _joined(
    tiers: dict[str, tuple[Interval, ...]], owners: dict[str, str]
) -> dict[str, tuple[Interval, ...]]:
    """Join the tiers in which `hmmlab align` continues a speaker's overlapping utterances."""
    groups = group_by(tiers, lambda name: owners.get(name, name))
    return {
        owner: tuple(sorted((i for name in names for i in tiers[name]), key=lambda i: i.start))
        for owner, names in groups.items()
    }


def _checked(intervals: Sequence[Interval], path: Path) -> tuple[Interval, ...]:
    for start, end, label in intervals:
        if not (math.isfinite(start) and math.isfinite(end) and start <= end):
            raise ValueError(f"{path}: '{label}' cannot last from {start:g} to {end:g} s")
    cleaned = (Interval(a, b, strip_invisible(label).strip()) for a, b, label in intervals)
    return tuple(sorted(cleaned, key=lambda interval: interval.start))
