"""Looks up a transcript's words in a lexicon, despite their case and punctuation."""

import re
from collections.abc import Collection, Sequence
from itertools import chain, islice, product

from ..corpora.corpus import Lexicon
from ..corpora.texts.case import lower_case
from ..corpora.texts.punctuation import NOISE_TAG, strip_punctuation

_CURLY = "’‘ʼ`´"
_STRAIGHT = str.maketrans(dict.fromkeys(_CURLY, "'"))
_SEPARATOR = re.compile(r"[-‐‑–—/_…]+|\.{2,}")
_SPOKEN_SIGNS = "&%#@§"
_MAX_VARIANTS = 8

WordPronunciations = tuple[tuple[str, ...], ...]


def tokenize(words: Sequence[str]) -> list[str]:
    """Split a transcript into tokens. A remark in square brackets is one, however long."""
    return re.findall(r"[^ \[]*\[[^][]{1,80}\][^ ]*|[^ ]+", " ".join(words))


def look_up(tokens: Collection[str], lexicon: Lexicon) -> dict[str, tuple[str, WordPronunciations]]:
    """Return each token's word to display, and its pronunciations, which are none for an OOV.

    Nothing is changed until a look-up has failed: first case and quotes, then the punctuation
    around it, then hyphens. A token of nothing but punctuation has no word.
    """
    forms = {
        token: list(dict.fromkeys([token, _strip(token, "'."), _strip(token, "'"), _strip(token)]))
        for token in tokens
    }
    parts = {token: list(filter(None, map(_strip, _SEPARATOR.split(token)))) for token in tokens}
    queries = {form.translate(_STRAIGHT) for form in chain(*forms.values(), *parts.values())}
    lower = lower_case([*queries, *lexicon])
    by_lower: dict[str, WordPronunciations] = {}
    for word, variants in lexicon.items():
        key = lower[word].translate(_STRAIGHT)
        by_lower[key] = tuple(dict.fromkeys((*by_lower.get(key, ()), *variants)))

    def find(form: str) -> WordPronunciations:
        return lexicon.get(form) or by_lower.get(lower[form.translate(_STRAIGHT)], ())

    def read(token: str) -> tuple[str, WordPronunciations]:
        if NOISE_TAG.fullmatch(tag := _strip(token, "[]{}")):
            return tag, lexicon.get(tag, ())
        for form in forms[token]:
            # A full stop is kept only in an abbreviation such as U.S.
            if find(form) and not (form.endswith(".") and form.count(".") == 1 and find(form[:-1])):
                return form, find(form)
        joined = islice(product(*map(find, parts[token])), _MAX_VARIANTS) if parts[token] else ()
        return _strip(token), tuple(sum(prons, ()) for prons in joined)

    lower |= {f[:-1]: s[:-1] for f, s in lower.items() if f.endswith(".") and f[:-1] not in lower}
    return {token: read(token) for token in tokens}


def _strip(token: str, kept: str = "") -> str:
    return strip_punctuation(token, kept + _CURLY * ("'" in kept) + _SPOKEN_SIGNS, also="`´")
