"""Finds the words in lines of `[START [END]] LABEL ...`, as in HTK's label files and MLFs.

To HTK, whatever follows a line's first label is a score or a label of a higher level. Other tools
and people write a phrase there. So HTK's reading, which drops fields, needs evidence.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .htk_names import decode_name

NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
AS_PHRASES = "every word after a line's times is kept, as nothing shows HTK's scores or levels"
AS_SCORED = "the number after a label is taken for HTK's score"
AS_LEVELS = "only the labels of HTK's highest level are taken for words"

_MODEL = re.compile(r"(\S+-)?[^\s+-]{1,3}(\+\S+|_[BIES]|\[\d+\])?|!?sil\w?|!\w+", re.IGNORECASE)
"""A phone with any context, a state, or silence."""
_MAX_LEVELS = 3  # state, model and word

Fields = Sequence[str]


class LabelWords(NamedTuple):
    """The words, and how lines of several fields were read, if there are any."""

    words: tuple[str, ...]
    reading: str = ""


def without_times(lines: Sequence[Fields]) -> list[Fields]:
    """Return the fields after the times, in the lines of the first alternative."""
    labels: list[Fields] = []
    for fields in lines:
        if list(fields) == ["///"]:
            break
        times = 0
        while times < min(2, len(fields) - 1) and NUMBER.fullmatch(fields[times]):
            times += 1
        labels.append(fields[times:])
    return labels


def read_labels(
    labels: Sequence[Fields],
    encoding: str | None = None,
    in_mlf: bool = False,
    as_htk: bool | None = None,
) -> LabelWords:
    """Read lines without their times. `as_htk` says whether they have scores and levels."""
    if as_htk is None:
        as_htk = _has_scores(labels, in_mlf) or _has_levels(labels)
    if as_htk:
        levels = list(map(_without_scores, labels))
        depth = max(map(len, levels), default=0)
        words = [names[-1] for names in levels if names and len(names) == depth]
        reading = AS_LEVELS if depth > 1 else AS_SCORED
    else:
        words, reading = [word for fields in labels for word in fields], AS_PHRASES
    is_plain = all(len(fields) < 2 for fields in labels)
    return LabelWords(tuple(decode_name(w, encoding) for w in words), "" if is_plain else reading)


def _without_scores(fields: Fields) -> list[str]:
    """A number without quotes is a score if it follows a label, and else a word."""
    names, after_label = [], False
    for field in fields:
        if after_label := not (after_label and NUMBER.fullmatch(field)):
            names.append(field)
    return names


def _has_scores(labels: Sequence[Fields], in_mlf: bool) -> bool:
    """Whether a number follows each first label, and is unlike the one in `route 66`."""
    longer = [fields for fields in labels if len(fields) > 1]
    scores = [fields[1] for fields in longer]
    if not all(map(NUMBER.fullmatch, scores)):
        return False
    if any(len(_without_scores(fields)) > _MAX_LEVELS for fields in longer):
        return False
    negative, fractional = (any(sign in score for score in scores) for sign in "-.")
    if all(len(fields) == 2 for fields in longer):
        return in_mlf or negative or (fractional and len(longer) == len(labels) > 1)
    return negative and (fractional or in_mlf or len(longer) > 1)


def _has_levels(labels: Sequence[Fields]) -> bool:
    """Whether lines without scores are a model each, with its word where one begins."""
    longer = [fields for fields in labels if len(fields) > 1]
    if len(labels) < 2 or any(len(fields) > _MAX_LEVELS for fields in longer):
        return False
    if all(f[0] != f[1] == f[-1] and f[0].lower() == f[1].lower() for f in longer):
        return True  # whole-word models, as in `one ONE`
    are_models = all(_MODEL.fullmatch(fields[0]) for fields in labels if fields)
    return are_models and 3 * len(longer) <= 2 * len(labels)
