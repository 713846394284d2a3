"""Joins the notes and the provenance of several runs, saying once what they have in common."""

from collections.abc import Iterable, Mapping

from ..results.items import Results

_MAX_VERSIONS = 8


def joined_notes(runs: Mapping[str, Results], kind: str = "run") -> list[str]:
    """List the runs' notes. One that only some of them have starts with their labels."""
    holders = _holders((label, note) for label, results in runs.items() for note in results.notes)
    return [
        note if len(labels) == len(runs) else f"{_named(kind.title(), labels)}: {note}"
        for note, labels in holders.items()
    ]


def joined_provenance(runs: Mapping[str, Results], kind: str = "run") -> dict[str, str]:
    """List each fact once, or once for each value that it has, with the runs' labels."""
    facts = {}
    for key in dict.fromkeys(key for results in runs.values() for key in results.provenance):
        given = ((label, run.provenance.get(key)) for label, run in runs.items())
        holders = _holders((label, text) for label, text in given if text)
        for text, labels in list(holders.items())[: 1 if len(holders) > _MAX_VERSIONS else None]:
            others = f"; the other {kind}s have their own" * (len(holders) > _MAX_VERSIONS)
            is_shared = len(labels) == len(runs)
            facts[key if is_shared else f"{key} ({_named(kind, labels)}{others})"] = text
    return facts


def _holders(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    holders: dict[str, list[str]] = {}
    for label, text in dict.fromkeys(pairs):
        holders.setdefault(text, []).append(label)
    return holders


def _named(kind: str, labels: list[str]) -> str:
    return f"{kind}{'s' * (len(labels) > 1)} {', '.join(labels)}"
