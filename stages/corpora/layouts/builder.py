"""Builds and checks a corpus, keeping the file and line of each recording for error messages."""

import math
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, filterfalse, islice
from pathlib import Path
from typing import NamedTuple

from ..corpus import Corpus, Lexicon, Media, RawFormat, Recording, Utterance
from ..errors import CorpusErrors, collect_errors, first_few, in_file_order
from ..texts import lexicon as lexicons
from ..texts.case import lower_case
from ..texts.corpus_words import case_notes, look_up_corpus
from ..texts.remarks import Parentheses, is_remark, parentheses_notes, settle_parentheses
from ..texts.text import Line, count_lines, read_text, split_lines
from ..texts.transcripts import SENTENCE_MARKS
from .corpus_warnings import corpus_warnings
from .readable_lines import read_readable_lines
from .tiers import GridSource

MAX_UTTERANCES = 500_000
MAX_WORDS = 5_000
_MAX_OOV_RATE, _FEW_OOV_WORDS = 0.2, 10

SPLIT_NAMES = {
    **dict.fromkeys(["train", "training"], "train"),
    **dict.fromkeys(["dev", "devel", "development", "val", "valid", "validation"], "dev"),
    **dict.fromkeys(["test", "testing", "eval", "evaluation"], "test"),
}


class CorpusEntry(NamedTuple):
    """A recording, with the `file:line` of its audio (`place`) and its words (`text_place`)."""

    recording: Recording
    place: str
    text_place: str

    @property
    def split(self) -> str:
        """The utterance's split, which is train if it has none."""
        return self.recording.utterance.split or "train"

    @property
    def track(self) -> tuple[Media, int | None]:
        """The audio file and its channel."""
        return self.recording.audio, self.recording.channel


@dataclass
class CorpusBuilder:
    """Collects the recordings, notes and errors of a corpus while it is read.

    A reader continues after an error, so that all are reported together. `fillers` are the silence
    and noise words to drop from the transcripts. `default_lexicon` is the one that came with the
    corpus. `grids` has the TextGrid that was read for each audio file. With `skips_faults`, the
    readable lines of a faulty file are used in spite of the errors. `found_transcripts` names
    transcripts by their place; those that no recording takes get a note.
    """

    name: str
    encoding: str | None = None
    raw_format: RawFormat | None = None
    entries: list[CorpusEntry] = field(default_factory=list)
    lexicon: Lexicon = field(default_factory=dict)
    default_lexicon: Path | None = None
    fillers: set[str] = field(default_factory=lambda: set(SENTENCE_MARKS))
    errors: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _checked: bool = False
    plain_words: bool = False
    """Whether words lose their capitals, and the punctuation that no entry has, as in MFA."""
    _lexicon_is_read: bool = False
    """A lexicon that is only assigned, as LibriSpeech's is, splits none of the corpus's words."""
    grids: dict[Media, GridSource] = field(default_factory=dict, kw_only=True)
    skips_faults: bool = field(default=False, kw_only=True)
    found_transcripts: dict[str, str] = field(default_factory=dict, kw_only=True)
    _cases: dict[str, dict[str, None]] = field(default_factory=dict, kw_only=True)

    def text(self, path: Path) -> str:
        """Read a file that has a line for each utterance."""
        if self.skips_faults:
            return read_readable_lines(path, self.encoding, self.errors)
        return read_text(path, self.encoding)

    def lines(self, path: Path) -> list[Line]:
        """Read the lines of a file that has one for each utterance."""
        content = self.text(path)
        check_utterance_count(count_lines(content), path)
        return split_lines(content, path)

    def ids(self) -> set[str]:
        """Return the utterance ids so far."""
        return {entry.recording.utterance.id for entry in self.entries}

    def add(self, recording: Recording, place: str, text_place: str = "") -> None:
        """Add a recording, with the `file:line` of its audio and of its transcript."""
        check_utterance_count(len(self.entries) + 1, place)
        self.entries.append(CorpusEntry(recording, place, text_place or place))

    def add_file(self, audio: Path, utterance: Utterance) -> None:
        """Add a recording that is known from its file's name alone."""
        self.add(Recording(utterance, audio.absolute()), str(audio))

    def warn(self, problem: str, cases: Iterable[str], count: int = 5) -> None:
        """Add a note that states a problem and names its first `count` cases, if there are any."""
        if cases := list(cases):
            self.notes.append(f"{problem}: {first_few(cases, count)}.")

    def note_case(self, problem: str, case: str) -> None:
        """Add one more case to the note that states this problem."""
        cases = self._cases.setdefault(problem, {})

        def note() -> str:
            more = f" and {len(cases) - 5} more" * (len(cases) > 5)
            return f"{problem}: {', '.join(islice(cases, 5))}{more}."

        if not cases:
            cases[case] = None
            self.notes.append(note())
        elif case not in cases:
            index = self.notes.index(note())
            cases[case] = None
            self.notes[index] = note()

    def use_lexicon(self, lexicon: str | Path, htk: bool = False) -> None:
        """Read the lexicon from a file, or for `letters` make a grapheme lexicon."""
        if lexicon == "letters":
            self._look_up_words()
            words = self._counts().keys() - self.fillers
            self.lexicon = lexicons.grapheme_lexicon(w for w in words if not is_remark(w))
            return
        self._lexicon_is_read = True
        with collect_errors(self.errors):
            path = Path(lexicon).expanduser()
            entries = lexicons.read_pronunciations(path, self.encoding, self.errors, htk)
            spoken, outputs = self._counts(), lexicons.output_symbols(entries)
            # Transcripts may name a word or its output symbol, and both are the same word.
            full = lexicons.as_lexicon((outputs.get(w) or w, units) for w, _, units in entries)
            silent = {word for word, output in outputs.items() if not output}
            self.lexicon = lexicons.without_silence({w: full[w] for w in full if w not in silent})
            self.fillers |= full.keys() - self.lexicon.keys()
            lower = lower_case([*spoken, *outputs])
            symbols = {lower[word]: output for word, output in outputs.items() if output}
            unlisted = (word for word in spoken if word not in full)
            renamed = {w: symbols[lower[w]] for w in unlisted if lower[w] in symbols}
            self.replace_words(renamed)
            pairs = (f"{a}/{b}" for a, b in renamed.items() if a.lower() != b.lower())
            self.warn("Words are replaced by the lexicon's output symbols", pairs, 3)

    def replace_words(self, spellings: dict[str, str]) -> None:
        """Replace words in the transcripts. An empty spelling drops the word."""
        before = [entry.recording.utterance.words for entry in self.entries]
        self._set_words(tuple(filter(None, map(spellings.get, ws, ws))) for ws in before)

    def _set_words(self, transcripts: Iterable[tuple[str, ...]]) -> None:
        for index, (entry, words) in enumerate(zip(self.entries, transcripts, strict=True)):
            if words != entry.recording.utterance.words:
                self.entries[index] = entry._replace(recording=entry.recording.relabel(words=words))

    def lowercase(self) -> None:
        """Put the transcripts in lower case, except for fillers."""
        self.replace_words(lower_case(word for word in self._counts() if word not in self.fillers))

    def settle_parentheses(self, setting: Parentheses) -> None:
        """Make the text in round brackets words or remarks, whatever its length."""
        texts = [" ".join(entry.recording.utterance.words) for entry in self.entries]
        self._set_words(
            entry.recording.utterance.words if new == text else tuple(new.split())
            for entry, text in zip(self.entries, texts, strict=True)
            for new in [settle_parentheses(text, setting)]
        )

    def check(self) -> None:
        """Normalise the words, and record each error that shows without decoding audio."""
        if self._checked:
            return
        self._checked = True
        self._look_up_words()
        self._drop_fillers(self._counts())
        self.notes += case_notes(self._counts())
        self._check_overlaps()
        self.notes += corpus_warnings([e.recording.utterance for e in self.entries], self.lexicon)
        first_places: dict[str, str] = {}
        oov: dict[str, list[str]] = {}
        for recording, place, text_place in self.entries:
            name, words = recording.utterance.id, recording.utterance.words
            if name in first_places:
                self.errors.append(f"{place}: duplicate id '{name}', first at {first_places[name]}")
            first_places.setdefault(name, place)
            if len(words) > MAX_WORDS:
                self.errors.append(f"{text_place}: over the limit of {MAX_WORDS:,} words")
            if self.lexicon:
                for word in dict.fromkeys(filterfalse(self.lexicon.__contains__, words)):
                    oov.setdefault(word, []).append(text_place)
            for kind, media in (("audio", recording.audio), ("video", recording.video)):
                if isinstance(media, Path) and (error := file_error(media)):
                    self.errors.append(f"{place}: {kind} file {media} {error}")
        self._check_oov(oov)

    def _check_oov(self, places: dict[str, list[str]]) -> None:
        """A few OOV words are usual. Many mean that it is the wrong lexicon."""
        remarks = [word for word in places if is_remark(word)]
        self.warn("Remarks train a garbage unit, and are errors in a test", map(repr, remarks), 3)
        self.notes += parentheses_notes(remarks)
        places = {word: where for word, where in places.items() if not is_remark(word)}
        counts = self._counts()
        tokens = sum(counts[word] for word in places)
        many = tokens > _MAX_OOV_RATE * counts.total() or 2 * len(places) > len(counts)
        # A few are likely typing mistakes, worth fixing along with the other errors.
        if many or (self.errors and len(places) <= _FEW_OOV_WORDS):
            for word, (place, *others) in places.items():
                again = f" (also at {first_few(others, 2)})" if others else ""
                self.errors.append(f"{place}: unknown word '{word}' is not in the lexicon{again}")
        elif places:
            common = sorted(places, key=lambda word: -counts[word])
            self.warn(
                f"{len(places):,} words, {100 * tokens / counts.total():.1f}% of those spoken, are "
                "not in the lexicon. They train a garbage unit, and are errors in a test",
                (f"'{word}' ({Path(places[word][0]).name})" for word in common),
                count=3,
            )

    def build(self) -> Corpus:
        """Check the corpus and return it. Raises `CorpusErrors`."""
        self.check()
        if self.errors:
            raise CorpusErrors(in_file_order(self.errors))
        recordings = tuple(entry.recording for entry in self.entries)
        notes = tuple(dict.fromkeys(self.notes))
        return Corpus(self.name, recordings, self.lexicon, self.raw_format, notes)

    def report_leak(self, first: CorpusEntry, second: CorpusEntry) -> None:
        """Record the error that two splits have the same audio."""
        self.errors.append(
            f"{second.place}: the same audio is in {second.split} and, at {first.place}, "
            f"in {first.split}"
        )

    def _check_overlaps(self) -> None:
        """Two splits may share a file, but not the same segment of it."""
        latest: dict[tuple[Media, int | None], dict[str, CorpusEntry]] = {}
        for entry in sorted(self.entries, key=lambda entry: entry.recording.start or 0):
            start, end = _span(entry)
            before = latest.setdefault(entry.track, {})
            for split, other in before.items():
                # Neighbouring segments are often padded into each other.
                if split != entry.split and _span(other)[1] >= (start + end) / 2:
                    self.report_leak(other, entry)
            if entry.split not in before or end > _span(before[entry.split])[1]:
                before[entry.split] = entry

    def _drop_fillers(self, spoken: Counter[str]) -> None:
        lower = lower_case([*spoken, *self.lexicon, *self.fillers])
        silent = {lower[word] for word in self.fillers} - {lower[word] for word in self.lexicon}
        dropped = [word for word in spoken if lower[word] in silent]
        self.replace_words(dict.fromkeys(dropped, ""))
        fillers = (word for word in dropped if word not in SENTENCE_MARKS)
        self.warn("Silences and fillers are left out of the words", fillers)

    def _counts(self) -> Counter[str]:
        return Counter(chain.from_iterable(e.recording.utterance.words for e in self.entries))

    def _look_up_words(self) -> None:
        transcripts = [entry.recording.utterance.words for entry in self.entries]
        options = self.fillers, self.plain_words, not self._lexicon_is_read
        transcripts, self.lexicon, notes = look_up_corpus(transcripts, self.lexicon, *options)
        self._set_words(transcripts)
        self.notes += notes


def check_utterance_count(count: int, place: str | Path) -> None:
    """Raise an error if a corpus would have more than `MAX_UTTERANCES`."""
    if count > MAX_UTTERANCES:
        raise ValueError(f"{place}: over the limit of {MAX_UTTERANCES:,} utterances in a corpus")


def file_error(path: Path) -> str:
    """Say why the file cannot hold a recording, or return an empty string."""
    if not os.path.isfile(path):
        return "is not a plain file" if os.path.exists(path) else "is missing"
    return "" if path.stat().st_size else "is empty"


def split_from_name(name: str) -> str:
    """Return the split in a name such as `an4_train` or `dev-clean`, or an empty string."""
    parts = "".join(c if c.isalpha() else " " for c in name.lower()).split()
    splits = {SPLIT_NAMES[part] for part in parts if part in SPLIT_NAMES}
    return splits.pop() if len(splits) == 1 else ""


def paths_by_split(paths: list[Path], folder: Path) -> dict[str, Path]:
    """Assign a folder's files or subfolders to splits by name. A lone one is the whole corpus."""
    if len(paths) == 1:
        return {"": paths[0]}
    chosen = {}
    for split in ("train", "dev", "test"):
        named = [path for path in paths if split_from_name(path.stem) == split]
        plain = [path for path in named if path.stem.lower() in SPLIT_NAMES]
        chosen[split] = plain or named
    if not chosen["train"] or any(len(matches) > 1 for matches in chosen.values()):
        raise ValueError(
            f"{folder}: cannot tell the training, dev and test parts among "
            f"[{first_few(path.name for path in paths)}]; name each (corpus.path, corpus.dev and "
            "corpus.test in a run)"
        )
    return {split: matches[0] for split, matches in chosen.items() if matches}


def _span(entry: CorpusEntry) -> tuple[float, float]:
    return entry.recording.start or 0, entry.recording.end or math.inf
