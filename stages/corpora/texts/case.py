"""Letter case, in any script."""

import re
import unicodedata
from collections.abc import Iterable

# Turkish has I for ı where others have it for i, and German has SS for ß as well as for ss.
_SMALL_FORMS = {"I": "[iı]", "SS": "(?:ss|ß)"}
_AMBIGUOUS = re.compile("(I|SS)")


def lower_case(words: Iterable[str]) -> dict[str, str]:
    """Each word in small letters. Where a capital has two small forms, the other words decide.

    Unlike `str.casefold`, this keeps `Maße` from `Masse`, and joins `İki` with `iki`.
    """
    lowered: dict[str, str] = {}
    by_capitals: dict[str, list[str]] = {}
    for word in sorted(set(words), key=lambda word: (len(_AMBIGUOUS.findall(word)), word)):
        small = _small(word.replace("I", "ı") if re.search("[ıİ]", word) else word)
        rivals = by_capitals.setdefault(small.upper(), [])
        if rivals and _AMBIGUOUS.search(word):
            parts = (_SMALL_FORMS.get(p) or re.escape(_small(p)) for p in _AMBIGUOUS.split(word))
            fitting = filter(re.compile("".join(parts)).fullmatch, rivals)
            small = max(fitting, key=lambda one: (one.count("ı"), len(one)), default=small)
        rivals.append(small)
        lowered[word] = small
    return lowered


def _small(text: str) -> str:
    return unicodedata.normalize("NFC", text.lower().replace("i\u0307", "i"))
