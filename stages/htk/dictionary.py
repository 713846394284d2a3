"""Leaves out the few lines of an HTK dictionary that a model cannot use, and says which."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..corpora.errors import CorpusErrors, first_few
from ..corpora.texts.lexicon import Pronunciation, as_lexicon, read_pronunciations
from ..hmm.topology import Topology
from .mmf import HtkHmm
from .triphones import Neighbors, group_by_center, is_cross_word, missing_triphones

_FEW_LINES, _FEW_SHARE = 3, 0.2


def read_dictionary(
    path: Path, hmms: Mapping[str, HtkHmm], mmf: Path, encoding: str | None
) -> tuple[list[Pronunciation], list[str]]:
    """Read the lines whose units all have models, and return notes on the others.

    If those are more than a few, it is the wrong dictionary, and that is an error.
    """
    malformed: list[str] = []
    entries = read_pronunciations(path, encoding, malformed, htk=True)
    used = {unit for entry in entries for unit in entry.units}
    missing = used - group_by_center(hmms, used).keys()
    lost = [entry.word for entry in entries if missing.intersection(entry.units)]
    lacking = f"{mmf} has no model for {first_few(sorted(missing))}"
    if not _are_few(len(lost) + len(malformed), len(entries) + len(malformed)):
        raise CorpusErrors([*malformed, *[f"{path}: {lacking}"] * bool(lost)])
    notes = []
    if malformed:
        notes.append(f"{len(malformed)} lines are left out: {first_few(malformed, 3)}.")
    if lost:
        notes.append(f"{lacking}, so {len(lost)} pronunciations are left out: {first_few(lost)}.")
    return [entry for entry in entries if not missing.intersection(entry.units)], notes


def without_unseen_triphones(
    topology: Topology, models: Mapping[str, Mapping[Neighbors, HtkHmm]]
) -> tuple[Topology, list[str]]:
    """Drop the pronunciations that need a triphone without a model, if they are few."""
    cross_word = is_cross_word(models, topology.silence)
    entries = [(word, units) for word, variants in topology.lexicon.items() for units in variants]
    lost = {
        (word, units): f"{word} ({name})"
        for word, units in entries
        for name in missing_triphones(units, models, cross_word)
    }
    if not lost or not _are_few(len(lost), len(entries)):
        return topology, []
    lexicon = as_lexicon(entry for entry in entries if entry not in lost)
    fillers = tuple(word for word in topology.fillers if word in lexicon)
    return replace(topology, lexicon=lexicon, fillers=fillers), [
        f"{len(lost)} pronunciations are left out, as a triphone has no model: "
        f"{first_few(lost.values())}. The list of tied models (--tied-list) may have one."
    ]


def _are_few(count: int, total: int) -> bool:
    return count <= _FEW_SHARE * total or (count <= _FEW_LINES and 2 * count < total)
