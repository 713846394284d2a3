"""Rewrites a corpus's transcripts in the words of its lexicon, for training."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from ..corpus import Lexicon
from ..errors import first_few
from ..grouping import group_by
from .case import lower_case
from .markup import without_tags
from .punctuation import strip_punctuation
from .remarks import is_remark, split_remarks
from .word_lookup import Token, WordLookup, without_spaces

Words = tuple[str, ...]


class CorpusWords(NamedTuple):
    """Transcripts, a lexicon that spells its words as they do, and notes on what was changed."""

    transcripts: list[Words]
    lexicon: Lexicon
    notes: list[str]


def look_up_corpus(
    transcripts: Sequence[Words],
    lexicon: Lexicon,
    fillers: Collection[str] = (),
    lower: bool = False,
    case_only: bool = False,
) -> CorpusWords:
    """Replace each written word by the entries that `WordLookup` finds for it.

    An entry takes the spelling that the transcripts use most, or with `lower` its lower case.
    `fillers` stay as they are. With `case_only`, nothing is split or stripped of punctuation.
    Without a lexicon, only remarks change, and with `lower` case and punctuation too.
    """
    if not lexicon:
        return _without_lexicon(transcripts, fillers, lower)
    lookup = WordLookup([*lexicon, *fillers])

    def as_written(words: Words) -> list[Token]:
        return [Token(w, (e,), (w,)) if (e := lookup.entry(w)) else Token(w) for w in words]

    distinct = Counter(transcripts)
    read = {words: (as_written if case_only else lookup)(words) for words in distinct}
    tokens = Counter[Token]()
    for words, count in distinct.items():
        tokens.update(read[words] * count)
    written = dict.fromkeys(chain.from_iterable(distinct))
    spellings = _spellings(tokens, lexicon, lower)
    phrases = [entry for entry in lexicon if " " in entry and entry not in written]
    used = {entry for token in tokens for entry in token.entries}
    # As a word of its own, such a phrase could be recognised in place of its words.
    needless = {p for p in phrases if p not in used and all(map(lookup.entry, p.split()))}
    spellings |= {phrase: without_spaces(spellings.get(phrase, phrase)) for phrase in phrases}
    unknown = {t.text: without_spaces(t.text) for t in tokens if not t.entries}
    if lower:
        lowered = lower_case(unknown.values())
        unknown = {text: lowered[word] for text, word in unknown.items()}
    spelled = {t: [spellings.get(e, e) for e in t.entries] or [unknown[t.text]] for t in tokens}
    result = [tuple(chain.from_iterable(map(spelled.__getitem__, read[w]))) for w in transcripts]
    respelled: Lexicon = {}
    for entry in (entry for entry in lexicon if entry not in needless):
        word = spellings.get(entry, entry)
        variants = (*respelled.get(word, ()), *lexicon[entry])
        respelled[word] = tuple(dict.fromkeys(variants)) if len(variants) > 1 else variants

    texts = {word for token in tokens for word in (token.text, *token.text.split())}
    recased = (
        f"{old}/{new}"
        for token in tokens
        for entry, part, new in zip(token.entries, token.parts, spelled[token], strict=False)
        for old in (part, entry)
        if old != new and " " not in old
    )
    cases = {
        "Words were matched to the lexicon regardless of letter case": recased,
        "Punctuation that the lexicon lacks is left out": (
            repr(word) for word in written if word not in texts
        ),
        "Words are split into entries of the lexicon": (
            f"{token.text} = {' '.join(spelled[token])}" for token in tokens if token.entries[1:]
        ),
        "Entries with spaces are left out, as the lexicon has each of their words": (
            repr(phrase) for phrase in phrases if phrase in needless
        ),
        "These units may be the rest of a word with spaces, which needs a tab after it": (
            _word_like_units(lexicon)
        ),
    }
    return CorpusWords(result, respelled, _notes(cases))


def _spellings(tokens: Counter[Token], lexicon: Lexicon, lower: bool) -> dict[str, str]:
    """Map the entries to the one spelling that the transcripts use most."""
    counts = Counter[tuple[str, str]]()
    for token, count in tokens.items():
        for pair in zip(token.entries, token.parts, strict=True):
            counts[pair] += count
    lowered = lower_case(form for pair in counts for form in pair)
    spellings: dict[str, str] = {}
    for (entry, part), _ in counts.most_common():
        if entry in lexicon and lowered[entry] == lowered[part]:
            spellings.setdefault(entry, lowered[part] if lower else part)
    # `Polish` must not become `polish`, if that is an entry too.
    return {entry: form for entry, form in spellings.items() if form not in lexicon}


def _without_lexicon(
    transcripts: Sequence[Words], fillers: Collection[str], lower: bool
) -> CorpusWords:
    result = list(map(_join_remarks, transcripts))
    spoken = sorted({word for words in result for word in words}.difference(fillers))
    bare = {word: _strip_word(word) for word in spoken if lower}
    lowered = lower_case(bare.values())
    changed = {word: lowered[form] for word, form in bare.items() if lowered[form] != word}
    result = [tuple(filter(None, (changed.get(w, w) for w in words))) for words in result]
    notes = _notes({"Capitals and punctuation are left out, as in MFA": map(repr, changed)})
    return CorpusWords(result, {}, notes)


def _join_remarks(words: Words) -> Words:
    written = " ".join(words)
    pieces = list(split_remarks(plain := without_tags(written)))
    if len(pieces) == 1:
        return words if plain == written else tuple(plain.split())
    parts = ([without_spaces(text)] if remark else text.split() for text, remark in pieces)
    # The punctuation after a remark is left on its own, and is no word.
    return tuple(word for part in parts for word in part if word in words or _strip_word(word))


def _strip_word(word: str) -> str:
    """Apostrophes belong to the word, and so do the brackets of a remark."""
    return word if is_remark(word) else strip_punctuation(word, "'’").replace("’", "'")


def _word_like_units(lexicon: Lexicon) -> Iterable[str]:
    """Name the first units that are longer than any last one, or alone in being in lower case."""
    last = {units[-1] for variants in lexicon.values() for units in variants if units}
    longest, capitals = max([3, *map(len, last)]), all(map(str.isupper, last))
    for word, variants in lexicon.items():
        for first in (units[0] for units in variants if units and units[0].isalpha()):
            if len(first) > longest or (capitals and first.islower() and len(first) > 1):
                yield f"'{first}' after '{word}'"


def case_notes(spoken: Collection[str]) -> list[str]:
    """Return a note on the words that still differ only in case, if there are any."""
    groups = group_by(spoken, lower_case(spoken).__getitem__).values()
    if not (mixed := ["/".join(forms) for forms in groups if len(forms) > 1]):
        return []
    return [
        "Words that differ only in letter case count as different words: "
        f"{first_few(mixed, 3)}. corpus.lowercase=true joins them."
    ]


def _notes(cases: dict[str, Iterable[str]]) -> list[str]:
    listed = {problem: dict.fromkeys(names) for problem, names in cases.items()}
    return [f"{problem}: {first_few(names, 3)}." for problem, names in listed.items() if names]
