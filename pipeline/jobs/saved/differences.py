"""Lists what differs between two runs: settings, code, data, versions and the stages they touch."""

import difflib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ....stages.corpora.errors import first_few
from ...graph.libraries import LIBRARY
from ...modules import PROJECT
from ...storage.files import digest_of
from ...storage.records import RunRecord
from ...storage.redaction import Redactor, environment_secrets
from ...storage.workspace import Workspace
from ...tracking.provenance import short_commit
from .changes import UNSET, changes
from .result_differences import ResultDifferences, result_differences
from .runs import RunSet
from .sharing import shareable
from .source_edits import known_versions, present_sources, source_edits
from .sources import SOURCE_FOLDER

_MAX_TEXT = 100
_MAX_NAMES = 8
_MAX_PATCH_LINES = 40


@dataclass(frozen=True)
class Differences:
    """How a run differs from another. `sections` hold lines of text, under their headings."""

    sections: dict[str, list[str]]
    results: ResultDifferences

    def lines(self) -> list[str]:
        """Format the sections that are not empty, and end with the verdict on the results."""
        sections = self.sections | {"Results": self.results.lines}
        lines = [
            line
            for heading, content in sections.items()
            for line in ([heading, *(f"  {text}" for text in content)] if content else [])
        ]
        if not any(self.sections.values()):
            lines.insert(0, "Nothing differs in settings, code, data or versions.")
        return [*lines, self.results.verdict]


def compare_sets(first: RunSet, second: RunSet, workspace: Workspace) -> list[str]:
    """Format the differences of two runs, of two sweeps job by job, or of two indexes."""
    if first.kind != second.kind:
        raise ValueError(f"one is a {first.kind} and the other a {second.kind}: name one job of it")
    if first.kind == "run":
        return differences(first.records[""], second.records[""], workspace).lines()
    names = [name for name in first.records if name in second.records]
    each = {n: differences(first.records[n], second.records[n], workspace) for n in names}
    lines = []
    for heading in next(iter(each.values())).sections if len(each) > 1 else ():
        sections = [found.sections[heading] for found in each.values()]
        if sections[0] and all(section == sections[0] for section in sections):  # said once
            lines += [f"{heading}, in all", *(f"  {line}" for line in sections[0])]
            for found in each.values():
                found.sections[heading] = []
    for name, found in each.items():
        if any(found.sections.values()) or not found.results.is_same:
            own = found.lines()[0 if any(found.sections.values()) else 1 :]
            lines += [name, *(f"  {line}" for line in own)]
    for place, runs in (("first", first), ("second", second)):
        lines += [f"{name}: only in the {place}" for name in runs.records if name not in names]
    same = sum(found.results.is_same for found in each.values())
    total = len(first.records | second.records)
    if same == total:
        return [*lines, f"The results of all {total} runs are the same, byte for byte."]
    if not same:
        return [*lines, "No run has the same results in both."]
    return [*lines, f"The results differ: only {same} of {total} runs have the same."]


def differences(first: RunRecord, second: RunRecord, workspace: Workspace) -> Differences:
    """Compare two runs. No secret is shown, and no code of theirs runs unless they are trusted."""
    a, b = shareable(first), shareable(second)
    sections = {
        "Settings": list(_settings(a, b)),
        "Code": list(_code(a, b, workspace)),
        "Data": list(_data(a, b)),
        "Versions": _versions(a, b),
        "First stages that differ": list(_first_stages(a, b)),
    }
    return Differences(sections, result_differences(first, second, workspace))


def _change(name: str, before: object, after: object) -> str:
    texts = [" ".join(str(value).split()) for value in (before, after)]
    shared = next((n for n, (x, y) in enumerate(zip(*texts, strict=False)) if x != y), 0)
    start = shared - 20 if max(map(len, texts)) > _MAX_TEXT and shared > 20 else 0
    end = start + _MAX_TEXT
    short = ("..." * bool(start) + text[start:end] + "..." * (len(text) > end) for text in texts)
    return f"{name}: {' -> '.join(short)}"


def _settings(a: RunRecord, b: RunRecord) -> Iterator[str]:
    if a.choices and b.choices:
        chosen = changes(a.choices, b.choices)
        yield from (_change(group, *pair) for group, pair in chosen.items())
    changed = changes(a.config, b.config)
    changed.pop("output", None)
    roots = [str(record.config.get("data_root")) for record in (a, b)]
    outer = [pair for key, pair in changed.items() if not key.startswith("graph.")]
    for key, pair in changed.items():
        rests = [str(value).removeprefix(root) for value, root in zip(pair, roots, strict=True)]
        # What only follows from another setting shows among the stages.
        follows = key.startswith("graph.") and pair in outer
        is_new_default = not (a.graph and b.graph) and pair in ((UNSET, False), (False, UNSET))
        if not (follows or is_new_default) and (
            key == "data_root" or rests[0] != rests[1] or roots[0] == roots[1]
        ):
            yield _change(key, *pair)


def _code(a: RunRecord, b: RunRecord, workspace: Workspace) -> Iterator[str]:
    if not (a.code and b.code):  # an earlier release recorded only these
        for name in ("Commit", "Code"):
            if (pair := (a.provenance.get(name), b.provenance.get(name)))[0] != pair[1]:
                yield _change(name.lower(), *(each or UNSET for each in pair))
        return
    for name in (name for name in a.git if name in b.git):
        patches = [record.sources.get(f"study/{name}.diff") for record in (a, b)]
        if (before := short_commit(a.git[name])) != (after := short_commit(b.git[name])):
            yield _change(f"{name} commit", before, after)
        elif patches[0] != patches[1]:
            yield f"{name} commit: {before} in both, with other uncommitted changes"
    shared = (name for name in a.code if name in b.code and not name.startswith(LIBRARY))
    modules = [name for name in shared if a.code[name] != b.code[name]]
    if ours := [name for name in modules if name.partition(".")[0] == PROJECT]:
        yield f"modules changed: {first_few(ours, _MAX_NAMES)}"
    yield from _source_changes(a, b, workspace)


def _source_changes(a: RunRecord, b: RunRecord, workspace: Workspace) -> Iterator[str]:
    """The files as the runs had them, and then the edits that their folders have had since."""
    versions = known_versions(a, workspace) | known_versions(b, workspace)
    for name in sorted(name for name in a.sources | b.sources if name.startswith(SOURCE_FOLDER)):
        shown = name.removeprefix(f"{SOURCE_FOLDER}/")
        if name not in a.sources or name not in b.sources:
            yield f"{shown}: only in the {'first' if name in a.sources else 'second'}"
        elif a.sources[name] != b.sources[name]:
            yield f"{shown}: changed"
            yield from _patch(versions.get(a.sources[name]), versions.get(b.sources[name]), name)
    for place, record, other in (("first", a, b), ("second", b, a)):
        present = present_sources(record, workspace)
        for name, how in source_edits(record, present):
            if name in present and digest_of(present[name]) == other.sources.get(name):
                continue  # the other ran with this edit, so it is listed above
            shown = name.removeprefix(f"{SOURCE_FOLDER}/")
            yield f"{shown}: {how} since the {place} ran, which its results do not reflect"
            if how == "edited":
                yield from _patch(versions.get(record.sources[name]), present[name], name)


def _patch(before: bytes | None, after: bytes | None, name: str) -> Iterator[str]:
    if before is None or after is None:
        yield "  (neither folder holds the text from before the edit)"
        return
    secrets = Redactor(environment_secrets())  # an edit has not been masked
    texts = (secrets.file(content.decode("utf-8", "replace"), name) for content in (before, after))
    old, new = map(str.splitlines, texts)
    lines = list(difflib.unified_diff(old, new, n=0, lineterm=""))[2:]
    yield from (f"  {line}" for line in lines[:_MAX_PATCH_LINES])
    if len(lines) > _MAX_PATCH_LINES:
        yield f"  and {len(lines) - _MAX_PATCH_LINES} more lines"


def _data(a: RunRecord, b: RunRecord) -> Iterator[str]:
    if not (a.graph and b.graph):
        if (pair := (a.provenance.get("Data"), b.provenance.get("Data")))[0] != pair[1]:
            yield _change("keys, which also cover code", *pair)
        return
    for name in a.data | b.data:
        entries = [record.data.get(name, {}) for record in (a, b)]
        if entries[0].get("digest") != entries[1].get("digest"):
            texts = [
                f"{e['digest'][:12] or 'unreadable'} {e['path']}" if e else UNSET for e in entries
            ]
            yield f"{name}: {texts[0].strip()} -> {texts[1].strip()}"


def _versions(a: RunRecord, b: RunRecord) -> list[str]:
    def listed(record: RunRecord) -> dict[str, str]:
        pairs = (text.partition(" ") for text in record.provenance.get("Versions", "").split(", "))
        return {name: version for name, _, version in pairs}

    versions = (a.versions, b.versions) if a.versions and b.versions else (listed(a), listed(b))
    return [_change(name, *pair) for name, pair in changes(*versions).items()]


def _first_stages(a: RunRecord, b: RunRecord) -> Iterator[str]:
    """Each stage that differs by itself, and not only through its inputs."""
    keys = set(a.keys)
    if not (a.graph and b.graph):
        if changed := [row["stage"] for row in b.stages if row["key"] not in keys]:
            listed = first_few(changed, _MAX_NAMES)
            yield f"{listed} (an earlier hmmlab recorded no graph, which would say why)"
        return
    changed = [name for name, node in b.graph.items() if node["key"] not in keys]
    causes: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name in changed:
        node = b.graph[name]
        is_first = all(b.graph[each]["key"] in keys for each in node["inputs"])
        if cause := _cause(a.graph.get(name), node, is_first):
            causes[node["node"], cause].append(name)
    for (node_name, cause), names in causes.items():
        yield f"{node_name} ({len(names)} times): {cause}" if names[1:] else f"{names[0]}: {cause}"
    if following := len(changed) - sum(map(len, causes.values())):
        yield f"and {following} more that depend on these, of {len(b.graph)} stages in all"
    new_keys = set(b.keys)
    gone = [n for n, node in a.graph.items() if n not in b.graph and node["key"] not in new_keys]
    if gone:
        nodes = dict.fromkeys(a.graph[name]["node"] for name in gone)
        yield f"only in the first: {first_few(nodes, _MAX_NAMES)}"


def _cause(before: Mapping[str, Any] | None, after: Mapping[str, Any], is_first: bool) -> str:
    if before is None:
        return "only in the second" * is_first
    if before["function"] != after["function"]:
        return _change("stage", before["function"], after["function"])
    causes = [_change(k, *pair) for k, pair in changes(before["params"], after["params"]).items()]
    is_users = not after["function"].startswith(f"{PROJECT}.")
    # A module of hmmlab's lies behind many stages, so only the first of those are named.
    if before["code"] != after["code"] and (is_first or is_users):
        causes.append("its code, or a library")
    if is_first and not causes:
        is_rewired = before["inputs"] != after["inputs"]
        return "its inputs" if is_rewired else "the data that it reads"
    return "; ".join(causes)
