"""Gives the words of transcripts their pronunciations, from lexicons and by G2P."""

from collections.abc import Collection, Iterable, Sequence
from itertools import islice, product
from typing import NamedTuple

from ..corpora.corpus import Lexicon
from ..corpora.texts.lexicon import grapheme_lexicon, is_grapheme_lexicon
from ..corpora.texts.remarks import split_remarks
from ..corpora.texts.word_lookup import Token, WordLookup
from .g2p import G2p

_MAX_VARIANTS = 8

WordPronunciations = tuple[tuple[str, ...], ...]


class Pronounced(NamedTuple):
    """Transcripts with their words as they are shown, and a lexicon of just those words.

    The `unknown` words and the `remarks` have no pronunciation in it. The `guessed` ones have
    theirs from G2P.
    """

    transcripts: list[tuple[str, ...]]
    lexicon: Lexicon
    unknown: list[str]
    remarks: list[str]
    guessed: list[str]


class Pronouncer:
    """Finds the pronunciations of transcripts. Build it once for a lexicon, and call it often.

    The words of `extra` replace the lexicon's, in any letter case: `replaced` maps those that
    differ in case. A grapheme lexicon spells the words that it lacks, and an eSpeak `voice`
    pronounces them.
    """

    def __init__(
        self, lexicon: Lexicon, extra: Lexicon | None = None, voice: str | None = None
    ) -> None:
        extra = extra or {}
        own = WordLookup(lexicon if extra else ())
        self.replaced = {
            entry: word for word in extra if (entry := own.entry(word)) and entry not in extra
        }
        self._lexicon = lexicon | {old: extra[new] for old, new in self.replaced.items()} | extra
        self._lookup = WordLookup(self._lexicon)
        self._letters: set[str] = set()
        if is_grapheme_lexicon(lexicon):
            self._letters = {letter for (letters,) in lexicon.values() for letter in letters}
        self._g2p = G2p(self._lexicon, voice) if voice else None
        self._guesses: Lexicon = {}

    def __call__(self, transcripts: Iterable[Sequence[str]]) -> Pronounced:
        """Look up transcripts that have been split at their spaces."""
        read = [self._lookup(words) for words in transcripts]
        tokens = {token.text: token for transcript in read for token in transcript}
        lexicon = {text: _pronunciations(token, self._lexicon) for text, token in tokens.items()}
        lacking = sorted(text for text in tokens if not lexicon[text])
        remarks = [text for text in lacking if tokens[text].is_remark]
        words = [text for text in lacking if not tokens[text].is_remark]
        if self._letters:
            spelled = grapheme_lexicon(words).items()
            lexicon |= {word: prons for word, prons in spelled if self._letters >= set(prons[0])}
        guessed = self._guess([word for word in words if not lexicon[word]])
        lexicon |= guessed
        shown = [tuple(token.text for token in transcript) for transcript in read]
        unknown = [word for word in words if not lexicon[word]]
        return Pronounced(shown, lexicon, unknown, remarks, list(guessed))

    def _guess(self, words: Sequence[str]) -> Lexicon:
        if self._g2p and (new := [word for word in words if word not in self._guesses]):
            self._guesses |= dict.fromkeys(new, ()) | self._g2p(new)
        return {word: self._guesses[word] for word in words if self._guesses.get(word)}


def _pronunciations(token: Token, lexicon: Lexicon) -> WordPronunciations:
    if len(token.entries) < 2:
        return lexicon[token.entries[0]] if token.entries else ()
    variants = product(*(lexicon[entry] for entry in token.entries))
    return tuple(dict.fromkeys(sum(parts, ()) for parts in islice(variants, _MAX_VARIANTS)))


def tokenize(words: Sequence[str]) -> list[str]:
    """Split a transcript into words and remarks. A remark is one token, however long."""
    pieces = split_remarks(" ".join(words))
    return [token for text, remark in pieces for token in ([text] if remark else text.split())]


def look_up(tokens: Collection[str], lexicon: Lexicon) -> dict[str, tuple[str, WordPronunciations]]:
    """Return each token's word to display, and its pronunciations, which are none for an OOV."""
    lookup, found = WordLookup(lexicon), {}
    for token in tokens:
        read = lookup([token])
        entries = [entry for word in read for entry in word.entries]
        known = tuple(entries) if all(word.entries for word in read) else ()
        text = " ".join(word.text for word in read)
        found[token] = text, _pronunciations(Token(text, known), lexicon)
    return found
