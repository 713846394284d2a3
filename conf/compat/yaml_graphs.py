"""Tells when a user's files or overrides need the experiments' graphs as the releases wrote them.

The releases wrote every node in YAML; those files are in `yaml/`. Today's recipes add nodes of the
same names, whose stages, inputs and parameters can be overridden alike. Anything else, such as a
node's `for_each` or a table of systems, exists only in the YAML, which is then composed instead.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import accumulate
from pathlib import Path

from .config_keys import MOVED_SETTINGS, YAML_GRAPHS, Entry, Rename, file_entries, words_of

_OVERRIDABLE = ("stage", "inputs", "params", "keep")
_INTERPOLATED = re.compile(r"\$\{(?:oc\.\w+:)?([\w.]+)")
_FIELD = re.compile(r"<(\w+)\.[\w.-]+>")

CHANGED = {
    "experiment/at_scale": [
        *("graph.candidate", "graph.combined_on_lda", "graph.combined_on_deltas"),
        *("graph.combination_with_filters", "graph.combination_filters"),
        *("graph.mce.params.slope", "graph.mce.params.batch"),
    ],
    "experiment/chengalvarayan": ["graph.features.params"],
    "experiment/hernando": ["graph.even_segmentation"],
    "experiment/kurimo": ["graph.verification_trial"],
    "experiment/windmann": ["graph.systems", "graph.sizes"],
    "graph/refinement": [
        *("graph.before_dev.inputs", "graph.before_dev.params"),
        *("graph.final.inputs", "graph.final.gather", "graph.final.use"),
    ],
}
"""By file, the keys and nodes that today's recipes lack, or that had a further effect."""


def needs_yaml_graph(
    released: Mapping[str, Path],
    current: Mapping[str, Path],
    overrides: Collection[Entry],
    deleted: Collection[str],
    renames: Collection[Rename],
) -> bool:
    """Tell whether today's files would not do what the user's meant.

    `released` and `current` are the files that are loaded with and without `yaml/` in first place.
    `deleted` are the keys of the overrides that begin with ~. `renames` are the former names in
    use, which recipes do not know.
    """
    if any(YAML_GRAPHS in file.parents for file in current.values()):  # the user includes one
        return True
    if _lacks_moved_setting(current):
        return True
    if not any(YAML_GRAPHS in file.parents for file in released.values()):
        return bool(renames)
    written = [entry for entry in file_entries(current, packaged=False) if entry[0] != "defaults"]
    if len(written) != sum(key != "defaults" for key, _ in file_entries(released, packaged=False)):
        return True  # the user replaces one
    old, new = (dict(file_entries(files, packaged=True)) for files in (released, current))
    new.pop("test_sets", None)  # today's setting of that name means something else
    names = words_of(old.items()) if renames else set()
    if any(each.file in released if each.file else each.new in names for each in renames):
        return True
    changed = {key for name in released for key in CHANGED.get(name, ())}
    written += overrides
    comparison = _Comparison(old, new, changed, written)
    return any(map(comparison.is_lost, deleted)) or any(map(comparison.differs, written))


def _lacks_moved_setting(files: Mapping[str, Path]) -> bool:
    wanted = {MOVED_SETTINGS[name][0] for name in files.keys() & MOVED_SETTINGS.keys()}
    keys = (key for packaged in (True, False) for key, _ in file_entries(files, packaged))
    return bool(wanted) and not wanted <= {key.partition(".")[0] for key in keys}


def _prefixes(key: str) -> Iterator[str]:
    """`a.b.c` gives `a`, `a.b` and `a.b.c`."""
    return accumulate(key.split("."), "{}.{}".format)


def _by_prefix(values: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """For each dotted key, the leaves at or under it."""
    index: dict[str, dict[str, str]] = {}
    for key, text in values.items():
        for prefix in _prefixes(key):
            index.setdefault(prefix, {})[key] = text
    return index


class _Comparison:
    def __init__(
        self, old: dict[str, str], new: dict[str, str], changed: set[str], written: list[Entry]
    ) -> None:
        self._old, self._new, self._changed = _by_prefix(old), _by_prefix(new), changed
        self._lost_nodes = {key.split(".")[1] for key in changed if key.count(".") == 1}
        self._lost_axes = _axes(old) - _axes(new) - _axes(key for key, _ in written)

    def differs(self, entry: Entry) -> bool:
        """Whether setting this key, or what its value refers to, would mean something else."""
        key, text = entry
        if self._changed.intersection(_prefixes(key)) or self._sets_lost(key):
            return True
        is_wiring = key.startswith(("graph.", "outputs.")) and ".params." not in key
        return bool(
            (is_wiring and words_of([("", text)]) & self._lost_nodes)
            or self._lost_axes & set(_FIELD.findall(text))
            or any(map(self.is_lost, _INTERPOLATED.findall(text)))
        )

    def _sets_lost(self, key: str) -> bool:
        top, *rest = key.split(".")
        if top == "outputs":
            return not rest
        if top == "test_sets":  # which held the folds, by data, and now names corpora
            is_folds = bool(rest) and (f"{top}.{rest[0]}" in self._old or "use" in rest[1:])
            return is_folds and self.is_lost(top)
        if top != "graph":
            return self.is_lost(top) or self.is_lost(key)
        node = ".".join([top, *rest[:1]])
        if node not in self._old:  # a node of the user's, under the name of one of today's
            return f"{node}.recipe" in self._new and rest[1:2] in (["stage"], ["use"])
        place = ".".join([top, *rest[:2]])
        is_plain = not rest[1:] or rest[1] in _OVERRIDABLE
        return not is_plain and self._old.get(place) != self._new.get(place)

    def is_lost(self, key: str) -> bool:
        """Whether only the releases' files have this key."""
        key = key.rstrip(".")
        return key in self._old and key not in self._new


def _axes(keys: Iterable[str]) -> set[str]:
    return {axis for key in keys for axis in re.findall(r"\.for_each\.(\w+)", key)}
