"""Tells hmmlab's later top-level settings from those of the same name in a user's experiment."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .config_keys import users_files

LATER_KEYS: dict[str, tuple[type, ...]] = {
    "systems": (list, str, type(None)),
    "studies": (bool,),
    "train_fraction": (int, float),
    "debug": (bool,),
    "audio": (bool,),
    "log_models": (bool,),
    "test_sets": (dict, type(None)),
}
"""The settings of config.yaml that no release had, with the types that they take."""


def defined_keys(files: Mapping[str, Path], overrides: Iterable[str]) -> set[str]:
    """Return the later keys that the user defines: in one of these files, or with +."""
    added = (re.split(r"[.=]", text.lstrip("+"))[0] for text in overrides if text[:1] == "+")
    in_files = (key.partition(".")[0] for _, keys in users_files(files) for key in keys)
    return LATER_KEYS.keys() & {*added, *in_files}


def has_fallback(key: str, written: Mapping[str, Any]) -> bool:
    """Whether the configuration has its own default for the key, by `${oc.select:KEY,DEFAULT}`."""
    return bool(re.search(rf"\$\{{oc\.select:\W*{key}\b", str(written)))


def is_interpolated(key: str, written: Mapping[str, Any]) -> bool:
    """Whether another setting refers to the key."""
    others = {name: value for name, value in written.items() if name != key}
    return bool(re.search(rf"\$\{{(oc\.[\w.]+:)?\W*{key}\b", str(others)))


def users_own_keys(
    written: Mapping[str, Any], files: Mapping[str, Path], overrides: Iterable[str]
) -> Iterator[str]:
    """Yield the later keys that mean something of the user's, so that hmmlab must not read them.

    The user has defined such a key, and either refers to it or has given it another type of value.
    """
    defined, texts = defined_keys(files, overrides), [text for text, _ in users_files(files)]
    for key in LATER_KEYS.keys() & written.keys():
        value = written[key]
        has_anchor = any(re.search(rf"(?m)^{key}:\s*&", text) for text in texts)
        has_other_type = type(value) not in LATER_KEYS[key] and "${" not in str(value)
        is_used = is_interpolated(key, written) or has_anchor
        is_other_mapping = isinstance(value, dict)
        if is_other_mapping and key == "test_sets":
            # The releases' own graphs have such a key, for the folds.
            is_in_files = key in defined_keys(files, ())
            is_other_mapping = is_used or (is_in_files and not _names_a_corpus(value))
        if (key in defined and (is_used or has_other_type)) or is_other_mapping:
            yield key


def sets_beside_folds(written: Mapping[str, Any], resolved: Mapping[str, Any]) -> dict[str, Any]:
    """Return the named test sets in a released graph's `test_sets`, which holds its folds.

    Such a graph reads only the entry of the current `data`, so there is room for both.
    """
    by_data, text, entries = "${test_sets.${data.name}}", str(written), resolved.get("test_sets")
    if not isinstance(entries, dict) or by_data not in text:
        return {}
    if is_interpolated("test_sets", {"rest": text.replace(by_data, "")}):
        return {}
    data = {"demo", "open", "original", resolved["data"]["name"]}
    return {k: v for k, v in entries.items() if k not in data and _names_a_corpus({k: v})}


def _names_a_corpus(test_sets: Mapping[str, Any]) -> bool:
    entries = [entry for entry in test_sets.values() if entry is not None]
    return not entries or any(
        isinstance(entry, str) or (isinstance(entry, dict) and entry.keys() & {"corpus", "path"})
        for entry in entries
    )
