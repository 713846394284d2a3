"""Reads a user's LM training text, choosing on evidence how each file is laid out."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Literal, get_args

from ..errors import first_few
from .case import lower_case
from .hyphenation import join_divided_words
from .markup import subtitle_cues, without_tags
from .prose import Text, spell_titles, words_of_prose
from .remarks import Parentheses, parentheses_notes, settle_parentheses, split_remarks
from .sentences import is_punctuated, is_wrapped, split_sentences
from .text import MAX_TEXT_BYTES, read_decompressed, text_from_bytes
from .text_folders import text_files
from .transcripts import ID_PATTERN
from .word_lookup import WordLookup, without_spaces

Style = Literal["auto", "lines", "punctuated-lines", "prose"]
Ids = Literal["auto", "none", "first", "last"]

_UNKNOWN = "<unk>"
_SENTENCE_MARK = re.compile(r"(?i:</?s>)|!ENTER\b|!EXIT\b|\bSENT-(?:START|END)\b")
_MARKED_SENTENCE = re.compile(r"<s>(?:[^<]|<(?!/?s>))*+</s>", re.IGNORECASE)
_SILENCE_MARK, _UNKNOWN_MARK = re.compile("(?i)<sil>"), re.compile(f"(?i){_UNKNOWN}")
_IDS = {
    "first": re.compile(r"^[^\S\n]*([^\s|]+)\|?", re.MULTILINE),
    "last": re.compile(r"\(([^()\n]+)\)[^\S\n]*$", re.MULTILINE),
}
_ID_SHARE, _MAX_ID_REPEATS = 0.9, 3
_MIN_STOPS_PER_CUE = 0.25
_SAMPLE = 200_000
"""A file's layout is judged by this many characters at its start."""
_CHOICES = {
    "prose": "Read as prose whose sentences run on over lines, without case and punctuation: {}. "
    "The style `punctuated-lines` ends a sentence with each line, and `lines` changes nothing.",
    "punctuated-lines": "Read with a sentence ending at each line's end and full stop, without "
    "case and punctuation: {}. The style `prose` joins lines, and `lines` changes nothing.",
    "first": "The first word of each line is left out as an utterance id: {}. "
    "Setting ids to `none` keeps it.",
    "last": "The brackets that end each line are left out as an utterance id: {}. "
    "Setting ids to `none` keeps them.",
    "subtitles": "Read as subtitles, without the cues' numbers and times: {}.",
    "divided": "Words that a hyphen divides at a line's end are joined: {}. A vocabulary that has "
    "the hyphenated word, or only its parts, keeps them apart.",
}


def read_sentences(
    paths: Sequence[Path],
    style: Style = "auto",
    encoding: str | None = None,
    ids: Ids = "auto",
    vocabulary: Collection[str] = (),
    other_files: Collection[Path] = (),
    parentheses: Parentheses = "auto",
) -> Text:
    """Read LM training text from files, perhaps compressed, and from the text files in folders.

    `lines` takes each line as it stands. `punctuated-lines` also cuts at full stops, and drops case
    and punctuation. `prose` does so too, but joins a paragraph's lines. `ids` says where a line's
    utterance id is. Words are looked up in the `vocabulary`, if there is one. The `other_files`
    are not read as part of a folder. `parentheses` says whether round brackets hold speech.
    """
    for name, value, allowed in (("style", style, get_args(Style)), ("ids", ids, get_args(Ids))):
        if value not in allowed:
            raise ValueError(f"{name} must be one of {', '.join(allowed)}, not '{value}'")
    files, notes = text_files(paths, other_files)
    lookup = WordLookup(vocabulary) if vocabulary else None
    chosen: dict[str, list[str]] = defaultdict(list)
    by_file, remarks = [], list[str]()
    for file in files:
        text = text_from_bytes(read_decompressed(file, MAX_TEXT_BYTES), file, encoding)
        if (cues := subtitle_cues(text)) is not None:
            chosen["subtitles"].append(file.name)
            text = "\n".join(cues)
        text = without_tags(text, vocabulary)
        place = _find_ids(text[:_SAMPLE], file, vocabulary) if ids == "auto" else ids
        if place != "none":
            chosen[place] += [file.name] * (ids == "auto")
            text = _IDS[place].sub("", text)
        text = _UNKNOWN_MARK.sub(_UNKNOWN, _SILENCE_MARK.sub(" ", text))
        text = _MARKED_SENTENCE.sub(lambda sentence: sentence[0].replace("\n", " "), text)
        layout = _find_style(text[:_SAMPLE], bool(cues)) if style == "auto" else style
        chosen[layout] += [file.name] * (style == "auto")
        if layout == "prose":
            text, joined = join_divided_words(text, lookup.entry if lookup else None)
            chosen["divided"] += joined
        text = settle_parentheses(text, parentheses)
        remarks += (" ".join(part.split()) for part, remark in split_remarks(text) if remark)
        by_file.append(_sentences(text, layout, lookup))
    notes += [note.format(first_few(chosen[c], 1)) for c, note in _CHOICES.items() if chosen[c]]
    notes += parentheses_notes(remark for remark in remarks if remark not in vocabulary)
    sentences = _in_one_case(by_file, vocabulary, style == "auto", notes)
    if paths and not sentences:
        raise ValueError(f"there are no words in {', '.join(map(str, paths))}")
    return Text(tuple(sentences), tuple(notes))


def unknown_notes(sentences: Sequence[str], vocabulary: Collection[str]) -> tuple[str, ...]:
    """Return a note on the words of the text that the vocabulary lacks, if there are any."""
    counts = Counter(word for sentence in sentences for word in sentence.split())
    unknown = [w for w, _ in counts.most_common() if w not in vocabulary and w != _UNKNOWN]
    if not unknown:
        return ()
    share = sum(map(counts.__getitem__, unknown)) / counts.total()
    return (
        f"{share:.1%} of the text's words are unknown, and count as <unk>: {first_few(unknown)}.",
    )


def _find_ids(sample: str, file: Path, vocabulary: Collection[str]) -> Ids:
    """Ids look like ids, seldom repeat, and are not words of the text."""
    if file.name.endswith(".trans.txt"):
        return "first"
    lines = sum(bool(line.strip()) for line in sample.split("\n"))
    candidates: tuple[Ids, ...] = ("last", "first")
    for place in candidates:
        # A list of words has nothing but first words.
        if words := set(_IDS[place].sub("", sample).split()):
            names = filter(ID_PATTERN.search, _IDS[place].findall(sample))
            found = Counter(n for n in names if n not in words and n not in vocabulary)
            count = sum(count for count in found.values() if count <= _MAX_ID_REPEATS)
            if len(found) > 1 and count >= _ID_SHARE * lines:
                return place
    return "none"


def _find_style(sample: str, is_subtitles: bool) -> Style:
    bare = _SENTENCE_MARK.sub("", sample)
    if not is_punctuated(bare):
        return "lines"
    if is_subtitles:
        stops = len(list(split_sentences(" ".join(bare.split()))))
        return "prose" if stops > _MIN_STOPS_PER_CUE * bare.count("\n") else "punctuated-lines"
    return "prose" if is_wrapped(bare) else "punctuated-lines"


def _sentences(text: str, style: Style, lookup: WordLookup | None) -> list[str]:
    if style == "lines":
        written = (line.split() for line in _SENTENCE_MARK.sub("\n", text).split("\n"))
        words = (_look_up(line, lookup) if lookup else _as_written(line) for line in written)
        return [" ".join(sentence) for sentence in words if sentence]
    text = spell_titles(text, lookup.entry if lookup else None).replace("፡", " ")
    passages = re.split(r"\n\s*\n" if style == "prose" else "\n", _SENTENCE_MARK.sub("\n\n", text))
    cut = (part for passage in passages for part in split_sentences(" ".join(passage.split())))
    read = (_look_up(part.split(), lookup) if lookup else _plain_words(part) for part in cut)
    sentences = [" ".join(sentence) for sentence in read if sentence]
    return _lower(sentences, lookup.words if lookup else ())


def _look_up(written: list[str], lookup: WordLookup) -> list[str]:
    return [
        word
        for token in lookup(written)
        for word in ((_UNKNOWN,) if token.is_remark and not token.entries else token.words)
    ]


def _as_written(words: list[str]) -> list[str]:
    pieces = split_remarks(" ".join(words))
    return [
        w for text, remark in pieces for w in ([without_spaces(text)] if remark else text.split())
    ]


def _plain_words(sentence: str) -> list[str]:
    pieces = split_remarks(sentence)
    parts = ([without_spaces(text)] if remark else words_of_prose(text) for text, remark in pieces)
    return [word for part in parts for word in part]


def _lower(sentences: list[str], kept: Collection[str]) -> list[str]:
    """Put all words in lower case but those that are `kept`."""
    words = {word for sentence in sentences for word in sentence.split()}
    lower = lower_case(word for word in words if word not in kept)
    return [" ".join([lower.get(w, w) for w in sentence.split()]) for sentence in sentences]


def _in_one_case(
    by_file: Sequence[list[str]], vocabulary: Collection[str], fold: bool, notes: list[str]
) -> list[str]:
    """Join the files' sentences. A vocabulary's words have its case already."""
    sentences = [sentence for file in by_file for sentence in file]
    if len(by_file) < 2:
        return sentences
    kept = {*map(without_spaces, vocabulary), _UNKNOWN}
    words = [{word for sentence in file for word in sentence.split()} - kept for file in by_file]
    lower = lower_case(set().union(*words))
    if len(set(_cases(words))) < 2 or len(set(lower.values())) == len(lower):
        return sentences
    if not fold:
        notes.append("The files differ in letter case, so one word may count as two.")
        return sentences
    notes.append("The files differ in letter case, which is dropped. The style `lines` keeps it.")
    return _lower(sentences, kept)


def _cases(words: Sequence[set[str]]) -> Iterator[tuple[bool, bool]]:
    """For each file that has case, whether it has capitals and whether it has small letters."""
    for text in ("".join(word for word in file if word[0].isalpha()) for file in words):
        if text.lower() != text.upper():
            yield text != text.lower(), text != text.upper()
