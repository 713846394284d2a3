"""Looks up written words in a lexicon. Training, alignment and LM estimation all do so here."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from ..grouping import group_by
from .case import lower_case
from .markup import without_tags
from .punctuation import NUMBER_SIGN, strip_punctuation
from .remarks import is_remark, split_remarks

_APOSTROPHES = "'’‘ʼ`´"
_PLAIN_SIGNS = str.maketrans(dict.fromkeys(_APOSTROPHES, "'") | dict.fromkeys("‐‑־", "-"))
_SPOKEN_SIGNS = "&%‰#@§′″"
_JOINERS = re.compile(r"[-‐‑־/_ ]+")
_INNER_SIGN = re.compile(f"[-‐‑־/_.{_APOSTROPHES}]")
_BETWEEN_WORDS = re.compile(
    r"(?<!\d),|(?<=[^\W\d])–|[,–](?!\d)|[—―…;!?\"“”„«»，。、；：！？،؛؟।۔։።፡]+|--+|\.\.+"
)
_MAX_SPLIT_LENGTH = 100


class Token(NamedTuple):
    """A written word or a remark, and the lexicon's entries that it is made of.

    `text` is the writer's spelling, without the punctuation around it. `entries` is empty if the
    lexicon lacks it. `parts` has the writer's spelling of each entry.
    """

    text: str
    entries: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    is_remark: bool = False

    @property
    def words(self) -> tuple[str, ...]:
        """The entries, or else the text, as words without spaces."""
        return tuple(map(without_spaces, self.entries or (self.text,)))


class WordLookup:
    """Finds the words of transcripts among a lexicon's. Build it once: it remembers its answers.

    A word is changed only until it is found: first its case and quotes, then the punctuation around
    it, and then it is split at hyphens and clitics. Last, it may be part of an entry with spaces.
    """

    def __init__(self, entries: Iterable[str]) -> None:
        self._entries = frozenset(entries)
        self._longest_phrase = 1 + max(
            (e.count(" ") + e.count("_") for e in self._entries), default=0
        )
        self._tokens: dict[str, tuple[Token, ...]] = {}

    def __call__(self, words: Sequence[str]) -> list[Token]:
        """Look up a transcript that has been split at its spaces. Bare punctuation is dropped."""
        # An MLF's word may hold spaces, and is an entry then.
        if self._entries.issuperset(words):
            return [token for word in words for token in self._read(word)]
        tokens: list[Token] = []
        written = without_tags(" ".join(words), self._entries)
        for text, bracketed in split_remarks(written, self._entries):
            if bracketed:
                entry = self._phrase(text)
                entries, parts = ((entry,), (text,)) if entry else ((), ())
                tokens.append(Token(text, entries, parts, is_remark=True))
            else:
                tokens += self._join_phrases([t for w in text.split() for t in self._read(w)])
        return tokens

    def entry(self, word: str) -> str | None:
        """Return the entry that differs from the word at most in case and in the form of signs.

        Of several, such as `Polish` and `polish` for `POLISH`, the one in lower case is taken.
        """
        if word in self._entries:
            return word
        if not (similar := self._by_folded.get(_fold(word))):
            return None
        # Folding joins more than case does, such as `Maße` and `Masse`.
        plain = {form: _plain_signs(form) for form in (word, *similar)}
        lower = lower_case(plain.values())
        same = [entry for entry in similar if lower[plain[entry]] == lower[plain[word]]]
        return min(same, key=lambda e: (plain[e] != plain[word], not e.islower(), e), default=None)

    @cached_property
    def words(self) -> frozenset[str]:
        """The entries, as `Token.words` writes them."""
        return frozenset(map(without_spaces, self._entries))

    def _phrase(self, text: str) -> str | None:
        return self.entry(text) or self.entry(without_spaces(text))

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        return group_by(self._entries, _fold)

    def _read(self, written: str) -> tuple[Token, ...]:
        if (tokens := self._tokens.get(written)) is None:
            tokens = self._tokens[written] = tuple(self._find(written))
        return tokens

    def _find(self, written: str) -> Iterator[Token]:
        is_initial = len(written) == 2 and written[0] not in "Ii"
        if written in self._entries and (is_initial or not self._ends_sentence(written)):
            yield Token(written, (written,), (written,), is_remark(written))
            return
        bare = _strip(written)
        kept = _strip(written, "'.-"), _strip(written, "'."), _strip(written, "'")
        forms = [form for form in dict.fromkeys([written, *kept, bare]) if form]
        for form in forms:
            if (entry := self.entry(form)) and not self._ends_sentence(form):
                yield Token(form, (entry,), (form,))
                return
        if len(pieces := _BETWEEN_WORDS.split(written)) > 1:
            yield from (token for piece in pieces for token in self._read(piece))
        elif bare:
            yield self._compound(bare, forms[1:]) or Token(bare)

    def _ends_sentence(self, form: str) -> bool:
        """`in.` is the word `in`, though an entry may abbreviate `inch`. `U.S.` is not `U.S`."""
        return form.endswith(".") and form.count(".") == 1 and bool(self.entry(form[:-1]))

    def _compound(self, bare: str, others: Sequence[str]) -> Token | None:
        """Find a word's pieces, or else the word with spaces, or nothing, for its hyphens."""
        if not _INNER_SIGN.search(bare) or len(bare) > _MAX_SPLIT_LENGTH:
            return None
        # Initials need their last full stop, and `l'po'` its last apostrophe.
        for form in (*others, bare) if "." in bare else (bare, *others):
            if parts := self._split(form):
                return Token(form, tuple(self.entry(part) or "" for part in parts), parts)
        if NUMBER_SIGN.match(bare):
            return None
        is_numeric = re.search(r"\d[\W_]\d", bare)  # `1/2` is not `12`
        for joiner in (" ", "-", "_", *[""] * (not is_numeric)):
            if entry := self.entry(form := _JOINERS.sub(joiner, bare)):
                return Token(bare, (entry,), (form,))
        return None

    def _split(self, word: str) -> tuple[str, ...]:
        """Split a word into the fewest entries, or return none."""
        best: dict[int, tuple[str, ...]] = {0: ()}  # by where the next piece starts
        for end, following in [*_cuts(word), (len(word), len(word))]:
            for start, before in list(best.items()):
                if start < end and self.entry(word[start:end]):
                    parts = (*before, word[start:end])
                    best[following] = min(best.get(following, parts), parts, key=len)
        return best.get(len(word), ())

    def _join_phrases(self, tokens: list[Token]) -> list[Token]:
        """Use an entry with spaces where one of its words has none of its own."""
        if self._longest_phrase == 1 or all(token.entries for token in tokens):
            return tokens
        joined, start = [], 0
        while start < len(tokens):
            token, count = tokens[start], 1
            for size in range(2, min(self._longest_phrase, len(tokens) - start) + 1):
                run = tokens[start : start + size]
                text = " ".join(word.text for word in run)
                if not all(word.entries for word in run) and (entry := self._phrase(text)):
                    token, count = Token(text, (entry,), (text,)), size
            joined.append(token)
            start += count
        return joined


def without_spaces(word: str) -> str:
    """Write a remark or an entry with underscores for its spaces, so that it stays one word."""
    return word.replace(" ", "_")


def _cuts(word: str) -> Iterator[tuple[int, int]]:
    """Yield where one piece may end and the next may start."""
    for match in _INNER_SIGN.finditer(word):
        at = match.start()
        if match[0] in "./" and word[at - 1 : at].isdigit() and word[at + 1 : at + 2].isdigit():
            continue  # a number
        if _plain_signs(word[at - 1 :]).lower() == "n't":
            yield at - 1, at - 1
        if match[0] not in _APOSTROPHES + ".":
            yield at, at + 1
        yield at, at  # as in `'s` and `-ci`
        yield at + 1, at + 1  # as in `l'`, `anti-` and `u.`
        if match[0] == ".":
            yield at, at + 1


def _plain_signs(word: str) -> str:
    return unicodedata.normalize("NFC", word).translate(_PLAIN_SIGNS)


def _fold(word: str) -> str:
    if word.isascii():
        return word.lower().replace("`", "'")
    return _plain_signs(word.casefold().replace("i\u0307", "i").replace("ı", "i"))


def _strip(written: str, kept: str = "") -> str:
    kept += _APOSTROPHES * ("'" in kept) + _SPOKEN_SIGNS
    return strip_punctuation(written, kept, also="`´")
