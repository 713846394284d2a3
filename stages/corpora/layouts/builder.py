"""A corpus while it is being read: recordings, the line that each comes from, and errors."""

import math
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from ..corpus import Corpus, Lexicon, Media, RawFormat, Recording, Utterance
from ..errors import CorpusErrors, collect_errors, first_few, in_file_order
from ..texts.case import lower_case
from ..texts.lexicon import (
    as_lexicon,
    grapheme_lexicon,
    output_symbols,
    read_pronunciations,
    without_silence,
)
from ..texts.text import Line, count_lines, read_text, split_lines
from ..texts.transcripts import SENTENCE_MARKS
from .corpus_warnings import corpus_warnings

MAX_UTTERANCES = 500_000
MAX_WORDS = 5_000
_MOST_UNKNOWN, _HANDFUL = 0.2, 10

SPLIT_NAMES = {
    **dict.fromkeys(["train", "training"], "train"),
    **dict.fromkeys(["dev", "devel", "development", "val", "valid", "validation"], "dev"),
    **dict.fromkeys(["test", "testing", "eval", "evaluation"], "test"),
}


class CorpusEntry(NamedTuple):
    """A recording, where its audio is named, and where its words stand."""

    recording: Recording
    place: str
    text_place: str

    @property
    def split(self) -> str:
        return self.recording.utterance.split or "train"

    @property
    def track(self) -> tuple[Media, int | None]:
        return self.recording.audio, self.recording.channel


@dataclass
class CorpusBuilder:
    """A layout adds to this and goes on after a fault, so that all are reported together."""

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

    def lines(self, path: Path) -> list[Line]:
        """The lines of a file that has one for each utterance."""
        content = read_text(path, self.encoding)
        check_utterance_count(count_lines(content), path)
        return split_lines(content, path)

    def ids(self) -> set[str]:
        return {entry.recording.utterance.id for entry in self.entries}

    def add(self, recording: Recording, place: str, text_place: str = "") -> None:
        check_utterance_count(len(self.entries) + 1, place)
        self.entries.append(CorpusEntry(recording, place, text_place or place))

    def add_file(self, audio: Path, utterance: Utterance) -> None:
        """Add a recording that is known from its file's name alone."""
        self.add(Recording(utterance, audio.absolute()), str(audio))

    def use_lexicon(self, lexicon: str | Path, htk: bool = False) -> None:
        """Take pronunciations from a file, or for `letters` from the spelling."""
        if lexicon == "letters":
            self.lexicon = grapheme_lexicon(
                word for word in self._counts() if word not in self.fillers
            )
            return
        with collect_errors(self.errors):
            entries = read_pronunciations(
                Path(lexicon).expanduser(), self.encoding, self.errors, htk
            )
            spoken, outputs = self._counts(), output_symbols(entries)
            # Transcripts may name a word or what it prints, and both are the same word.
            whole = as_lexicon((outputs.get(word) or word, units) for word, _, units in entries)
            silent = {word for word, output in outputs.items() if not output}
            self.lexicon = without_silence({w: v for w, v in whole.items() if w not in silent})
            self.fillers |= whole.keys() - self.lexicon.keys()
            small = lower_case([*spoken, *outputs])
            printed = {small[word]: output for word, output in outputs.items() if output}
            renamed = {
                w: printed[small[w]] for w in spoken if small[w] in printed and w not in whole
            }
            self.replace_words(renamed)
            if pairs := [f"{a}/{b}" for a, b in renamed.items() if a.lower() != b.lower()]:
                self.notes.append(
                    f"Words stand as the lexicon's output symbols: {first_few(pairs, 3)}."
                )

    def replace_words(self, spellings: dict[str, str]) -> None:
        """Replace words in the transcripts. An empty spelling drops the word."""
        for index, entry in enumerate(self.entries):
            utterance = entry.recording.utterance
            words = tuple(filter(None, (spellings.get(word, word) for word in utterance.words)))
            if words != utterance.words:
                recording = replace(entry.recording, utterance=replace(utterance, words=words))
                self.entries[index] = entry._replace(recording=recording)

    def lowercase(self) -> None:
        self.replace_words(lower_case(word for word in self._counts() if word not in self.fillers))

    def check(self) -> None:
        """Settle the words' spelling, and note each fault that shows without decoding audio."""
        if self._checked:
            return
        self._checked = True
        small = lower_case([*self._counts(), *self.lexicon, *self.fillers])
        self._drop_fillers(small)
        self._match_case(small)
        self._check_overlaps()
        self.notes += corpus_warnings(
            [entry.recording.utterance for entry in self.entries], self.lexicon
        )
        first_places: dict[str, str] = {}
        unknown: dict[str, list[str]] = {}
        for recording, place, text_place in self.entries:
            name, words = recording.utterance.id, recording.utterance.words
            if name in first_places:
                self.errors.append(f"{place}: duplicate id '{name}', first at {first_places[name]}")
            first_places.setdefault(name, place)
            if len(words) > MAX_WORDS:
                self.errors.append(f"{text_place}: over the limit of {MAX_WORDS:,} words")
            for word in dict.fromkeys(words):
                if self.lexicon and word not in self.lexicon:
                    unknown.setdefault(word, []).append(text_place)
            for kind, media in (("audio", recording.audio), ("video", recording.video)):
                if isinstance(media, Path) and (fault := file_error(media)):
                    self.errors.append(f"{place}: {kind} file {media} {fault}")
        self._judge_unknown(unknown)

    def _judge_unknown(self, places: dict[str, list[str]]) -> None:
        """A few words without a pronunciation are usual. Many mean that it is the wrong lexicon."""
        counts = self._counts()
        spoken = sum(counts[word] for word in places)
        many = spoken > _MOST_UNKNOWN * counts.total() or 2 * len(places) > len(counts)
        # A handful are likely slips, worth mending along with other errors.
        if many or (self.errors and len(places) <= _HANDFUL):
            for word, (place, *others) in places.items():
                again = f" (also at {first_few(others, 2)})" if others else ""
                self.errors.append(f"{place}: unknown word '{word}' is not in the lexicon{again}")
        elif places:
            common = sorted(places, key=lambda word: -counts[word])
            named = first_few((f"'{word}' ({Path(places[word][0]).name})" for word in common), 3)
            self.notes.append(
                f"{len(places):,} words, {100 * spoken / counts.total():.1f}% of those spoken, are "
                f"not in the lexicon. They train a garbage unit, and are errors in a test: {named}."
            )

    def build(self) -> Corpus:
        """The checked corpus. Raises `Faults`."""
        self.check()
        if self.errors:
            raise CorpusErrors(in_file_order(self.errors))
        recordings = tuple(entry.recording for entry in self.entries)
        return Corpus(
            self.name, recordings, self.lexicon, self.raw_format, tuple(dict.fromkeys(self.notes))
        )

    def report_leak(self, first: CorpusEntry, second: CorpusEntry) -> None:
        self.errors.append(
            f"{second.place}: the same audio is in {second.split} and, at {first.place}, "
            f"in {first.split}"
        )

    def _check_overlaps(self) -> None:
        """Two splits may share a file, but not the same stretch of it."""
        latest: dict[tuple[Media, int | None], dict[str, CorpusEntry]] = {}
        for entry in sorted(self.entries, key=lambda entry: entry.recording.start or 0):
            start, end = _span(entry)
            before = latest.setdefault(entry.track, {})
            for split, other in before.items():
                # Neighbouring segments are often padded into each other.
                if split != entry.split and _span(other)[1] >= (start + end) / 2:
                    self.report_leak(other, entry)
            before[entry.split] = max(
                before.get(entry.split, entry), entry, key=lambda e: _span(e)[1]
            )

    def _drop_fillers(self, small: dict[str, str]) -> None:
        silent = {small[word] for word in self.fillers} - {small[word] for word in self.lexicon}
        dropped = [word for word in self._counts() if small[word] in silent]
        self.replace_words(dict.fromkeys(dropped, ""))
        if told := [word for word in dropped if word not in SENTENCE_MARKS]:
            self.notes.append(f"Silences and fillers are left out of the words: {first_few(told)}.")

    def _counts(self) -> Counter[str]:
        return Counter(word for entry in self.entries for word in entry.recording.utterance.words)

    def _match_case(self, small: dict[str, str]) -> None:
        """Give each word of the lexicon the one spelling that the transcripts use most."""
        counts = self._counts()
        spoken, listed = _by_folded(counts, small), _by_folded(self.lexicon, small)
        spellings, renamed, mixed = {}, {}, []
        for folded, forms in spoken.items():
            if len(listed.get(folded, ())) == 1:
                usual = max(forms, key=counts.__getitem__)
                spellings.update({form: usual for form in forms if form != usual})
                if listed[folded] != [usual]:
                    renamed[listed[folded][0]] = usual
            elif len(forms) > 1:
                mixed.append("/".join(forms))
        self.replace_words(spellings)
        self.lexicon = {renamed.get(word, word): units for word, units in self.lexicon.items()}
        if spellings or renamed:
            pairs = [f"{old}/{new}" for old, new in (spellings | renamed).items()]
            self.notes.append(
                f"Words were matched to the lexicon regardless of letter case: {first_few(pairs, 3)}."
            )
        if mixed:
            self.notes.append(
                f"Words that differ only in letter case count as different words: {first_few(mixed, 3)}."
                " corpus.lowercase=true joins them."
            )


def check_utterance_count(count: int, place: str | Path) -> None:
    if count > MAX_UTTERANCES:
        raise ValueError(f"{place}: over the limit of {MAX_UTTERANCES:,} utterances in a corpus")


def file_error(path: Path) -> str:
    """Why the file cannot hold a recording, or nothing."""
    if not os.path.isfile(path):
        return "is not a plain file" if os.path.exists(path) else "is missing"
    return "" if path.stat().st_size else "is empty"


def split_from_name(name: str) -> str:
    """The split that a name such as `an4_train` or `dev-clean` declares, or nothing."""
    parts = "".join(c if c.isalpha() else " " for c in name.lower()).split()
    splits = {SPLIT_NAMES[part] for part in parts if part in SPLIT_NAMES}
    return splits.pop() if len(splits) == 1 else ""


def paths_by_split(paths: list[Path], folder: Path) -> dict[str, Path]:
    """Which of a folder's parts is which split. A lone part is the whole corpus."""
    if len(paths) == 1:
        return {"": paths[0]}
    chosen = {}
    for split in ("train", "dev", "test"):
        named = [path for path in paths if split_from_name(path.stem) == split]
        plain = [path for path in named if path.stem.lower() in SPLIT_NAMES]
        chosen[split] = plain or named
    if not chosen["train"] or any(len(found) > 1 for found in chosen.values()):
        raise ValueError(
            f"{folder}: cannot tell the training, dev and test parts among "
            f"[{first_few(path.name for path in paths)}]; name each (corpus.path, corpus.dev and "
            "corpus.test in a run)"
        )
    return {split: found[0] for split, found in chosen.items() if found}


def _span(entry: CorpusEntry) -> tuple[float, float]:
    return entry.recording.start or 0, entry.recording.end or math.inf


def _by_folded(words: Iterable[str], small: dict[str, str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for word in words:
        groups.setdefault(small[word], []).append(word)
    return groups
