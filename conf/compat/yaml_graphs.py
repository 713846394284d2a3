"""Tells when a user's files or overrides need the experiments' graphs as the releases wrote them.

The releases wrote every node in YAML; those files are in `yaml/`. Today's recipes add nodes of the
same names, whose stages, inputs and parameters can be overridden alike. Anything else, such as a
node's `for_each` or a table of systems, exists only in the YAML, which is then composed instead.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from .config_keys import YAML_GRAPHS, Entry, Rename, file_entries, words_of

_OVERRIDABLE = ("stage", "inputs", "params", "keep")
_INTERPOLATED = re.compile(r"\$\{(?:oc\.\w+:)?([\w.]+)")
_FIELD = re.compile(r"<(\w+)\.[\w.-]+>")

CHANGED = {
    "experiment/at_scale": [
        *("graph.candidate", "graph.combined_on_lda", "graph.combined_on_deltas"),
        *("graph.combination_with_filters", "graph.combination_filters"),
        *("graph.mce.params.slope", "graph.mce.params.batch"),
    ],
    "experiment/windmann": ["graph.systems", "graph.sizes"],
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
    written = [entry for entry in file_entries(current, packaged=False) if entry[0] != "defaults"]
    if len(written) != sum(key != "defaults" for key, _ in file_entries(released, packaged=False)):
        return True  # the user replaces one
    old, new = (dict(file_entries(files, packaged=True)) for files in (released, current))
    names = words_of(old.items()) if renames else set()
    if any(each.file in released if each.file else each.new in names for each in renames):
        return True
    changed = [key for name in released for key in CHANGED.get(name, ())]
    comparison = _Comparison(old, new, changed, [*written, *overrides])
    is_lost = any(_under(old, key) and not _under(new, key) for key in deleted)
    return is_lost or any(map(comparison.differs, comparison.written))


def _under(values: Mapping[str, str], prefix: str) -> dict[str, str]:
    return {key: text for key, text in values.items() if f"{key}.".startswith(f"{prefix}.")}


class _Comparison:
    def __init__(
        self, old: dict[str, str], new: dict[str, str], changed: list[str], written: list[Entry]
    ) -> None:
        self._old, self._new, self._changed, self.written = old, new, changed, written
        self._lost_nodes = {key.split(".")[1] for key in changed if key.count(".") == 1}
        self._lost_axes = _axes(old) - _axes(new) - _axes(key for key, _ in written)

    def differs(self, entry: Entry) -> bool:
        """Whether setting this key, or what its value refers to, would mean something else."""
        key, text = entry
        if any(_under({key: ""}, changed) for changed in self._changed) or self._sets_lost(key):
            return True
        is_wiring = key.startswith(("graph.", "outputs.")) and ".params." not in key
        return bool(
            (is_wiring and words_of([("", text)]) & self._lost_nodes)
            or self._lost_axes & set(_FIELD.findall(text))
            or any(map(self._is_lost, _INTERPOLATED.findall(text)))
        )

    def _sets_lost(self, key: str) -> bool:
        top, *rest = key.split(".")
        if top == "outputs":
            return not rest
        if top != "graph":
            return self._is_lost(top) or self._is_lost(key)
        node = ".".join([top, *rest[:1]])
        if not _under(self._old, node):  # a node of the user's, under the name of one of today's
            return f"{node}.recipe" in self._new and rest[1:2] in (["stage"], ["use"])
        place = ".".join([top, *rest[:2]])
        is_plain = not rest[1:] or rest[1] in _OVERRIDABLE
        return not is_plain and _under(self._old, place) != _under(self._new, place)

    def _is_lost(self, key: str) -> bool:
        key = key.rstrip(".")
        return bool(_under(self._old, key)) and not _under(self._new, key)


def _axes(keys: Iterable[str]) -> set[str]:
    return {axis for key in keys for axis in re.findall(r"\.for_each\.(\w+)", key)}
