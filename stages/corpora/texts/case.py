"""Converts words to lower case, in any script."""

import re
import unicodedata
from collections.abc import Iterable

# Turkish has I for ı where others have it for i, and German has SS for ß as well as for ss.
_LOWER_FORMS = {"I": "[iı]", "SS": "(?:ss|ß)"}
_AMBIGUOUS = re.compile("(I|SS)")


def lower_case(words: Iterable[str]) -> dict[str, str]:
    """Map each word to its lower case. Where a capital has two forms, the other words decide.

    Unlike `str.casefold`, this keeps `Maße` from `Masse`, and joins `İki` with `iki`.
    """
    distinct = dict.fromkeys(words)
    # An ASCII word has two forms only if another word with its capitals is not ASCII.
    others = {_usual_lower(word).upper() for word in distinct if not word.isascii()}
    lowered = {w: w.lower() for w in distinct if w.isascii() and w.upper() not in others}
    unsettled = distinct.keys() - lowered.keys()
    by_capitals: dict[str, list[str]] = {}
    for word in sorted(unsettled, key=lambda word: (len(_AMBIGUOUS.findall(word)), word)):
        lower = _usual_lower(word)
        variants = by_capitals.setdefault(lower.upper(), [])
        if variants and _AMBIGUOUS.search(word):
            parts = (_LOWER_FORMS.get(p) or re.escape(_lower(p)) for p in _AMBIGUOUS.split(word))
            matches = filter(re.compile("".join(parts)).fullmatch, variants)
            lower = max(matches, key=lambda form: (form.count("ı"), len(form)), default=lower)
        variants.append(lower)
        lowered[word] = lower
    return lowered


def _usual_lower(word: str) -> str:
    return _lower(word.replace("I", "ı") if re.search("[ıİ]", word) else word)


def _lower(text: str) -> str:
    return unicodedata.normalize("NFC", text.lower().replace("i\u0307", "i"))
