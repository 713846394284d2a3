"""Finds a transcript's words in a lexicon, as people write them."""

import re
from collections.abc import Collection, Sequence
from itertools import islice, product

from ..corpora.corpus import Lexicon
from ..corpora.texts.case import lower_case
from ..corpora.texts.punctuation import NOISE_TAG, strip_punctuation

_CURLY = "’‘ʼ`´"
_STRAIGHT = str.maketrans(dict.fromkeys(_CURLY, "'"))
_JOINT = re.compile(r"[-‐‑–—/_…]+|\.{2,}")
_SPOKEN_SIGNS = "&%#@§"
_MOST_VARIANTS = 8

WordPronunciations = tuple[tuple[str, ...], ...]


def tokenize(words: Sequence[str]) -> list[str]:
    """A remark in square brackets is one token, however many words it has."""
    return re.findall(r"[^ \[]*\[[^][]{1,80}\][^ ]*|[^ ]+", " ".join(words))


def look_up(tokens: Collection[str], lexicon: Lexicon) -> dict[str, tuple[str, WordPronunciations]]:
    """For each token, the word to show and its pronunciations, which are none if it is unknown.

    Nothing is changed until a look-up has failed: first case and quotes, then the punctuation
    around it, then hyphens. A token of nothing but punctuation has no word.
    """
    forms = {
        token: list(dict.fromkeys([token, _bare(token, "'."), _bare(token, "'"), _bare(token)]))
        for token in tokens
    }
    parts = {
        token: [_bare(part) for part in _JOINT.split(token) if _bare(part)] for token in tokens
    }
    asked = {
        form.translate(_STRAIGHT) for own in (*forms.values(), *parts.values()) for form in own
    }
    small = lower_case([*asked, *lexicon])
    by_small: dict[str, WordPronunciations] = {}
    for word, variants in lexicon.items():
        key = small[word].translate(_STRAIGHT)
        by_small[key] = tuple(dict.fromkeys((*by_small.get(key, ()), *variants)))

    def find(form: str) -> WordPronunciations:
        return lexicon.get(form) or by_small.get(small[form.translate(_STRAIGHT)], ())

    def read(token: str) -> tuple[str, WordPronunciations]:
        if NOISE_TAG.fullmatch(mark := _bare(token, "[]{}")):
            return mark, lexicon.get(mark, ())
        for form in forms[token]:
            # A full stop is kept only in an abbreviation such as U.S.
            if find(form) and not (form.endswith(".") and form.count(".") == 1 and find(form[:-1])):
                return form, find(form)
        joined = islice(product(*map(find, parts[token])), _MOST_VARIANTS) if parts[token] else ()
        return _bare(token), tuple(sum(own, ()) for own in joined)

    small |= {f[:-1]: s[:-1] for f, s in small.items() if f.endswith(".") and f[:-1] not in small}
    return {token: read(token) for token in tokens}


def _bare(token: str, kept: str = "") -> str:
    return strip_punctuation(token, kept + _CURLY * ("'" in kept) + _SPOKEN_SIGNS, also="`´")
