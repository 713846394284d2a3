"""Converts between HTK's triphones, named `left-unit+right`, and a context tree."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..corpora.errors import first_few
from ..corpora.grouping import group_by
from ..corpora.texts.htk_names import FIELD, decode_name
from ..corpora.texts.text import read_lines
from ..hmm.context_tree import (
    ALONE,
    CENTER,
    FIRST,
    LAST,
    LEFT,
    NO_UNIT,
    RIGHT,
    WORD_POSITIONS,
    ContextTree,
    label_count,
    unit_of,
    word_position_of,
)
from ..hmm.topology import Topology
from .mmf import HtkHmm

Neighbors = tuple[str, str]
"""The left and right context of a triphone. An empty name means no context on that side."""

_NAME = re.compile(r"(?:([^-+]+)-)?([^-+]+)(?:\+([^-+]+))?")


def apply_tied_list(
    hmms: Mapping[str, HtkHmm], path: Path, encoding: str | None
) -> dict[str, HtkHmm]:
    """Add the logical names of an HTK tied list, whose lines are `NAME` or `LOGICAL PHYSICAL`."""
    named = dict(hmms)
    for location, text in read_lines(path, encoding):
        names = [decode_name(field, encoding) for field in FIELD.findall(text)]
        if not 1 <= len(names) <= 2 or names[-1] not in hmms:
            raise ValueError(f"{location}: expected NAME or NAME MODEL, with a model of the MMF")
        named[names[0]] = hmms[names[-1]]
    return named


def group_by_center(
    hmms: Mapping[str, HtkHmm], monophones: Iterable[str]
) -> dict[str, dict[Neighbors, HtkHmm]]:
    """Group HMMs by centre phone, and then by left and right context.

    The names in `monophones` are not parsed as triphones, even if they contain `-` or `+`.
    """
    monophones = set(monophones)
    groups: dict[str, dict[Neighbors, HtkHmm]] = defaultdict(dict)
    for name, hmm in hmms.items():
        parts = None if name in monophones else _NAME.fullmatch(name)
        left, center, right = parts.groups("") if parts else ("", name, "")
        groups[center][left, right] = hmm
    return dict(groups)


def is_cross_word(models: Mapping[str, Mapping[Neighbors, object]], silence: str | None) -> bool:
    """Tell whether triphones cross word boundaries, which they do if silence is a context."""
    return any(silence in context for variants in models.values() for context in variants)


def check_contexts(
    topology: Topology, models: Mapping[str, Mapping[Neighbors, object]], cross_word: bool
) -> None:
    """Raise a ValueError unless every triphone within a word of the lexicon has a model."""
    pronunciations = (units for variants in topology.lexicon.values() for units in variants)
    missing = {n for units in pronunciations for n in missing_triphones(units, models, cross_word)}
    if missing:
        raise ValueError(
            f"there is no model for the triphones {first_few(sorted(missing))}; "
            "name the list of tied models (--tied-list)"
        )


def missing_triphones(
    units: Sequence[str], models: Mapping[str, Mapping[Neighbors, object]], cross_word: bool
) -> Iterator[str]:
    """Name the triphones within a pronunciation that have no model."""
    for left, unit, right in zip(("", *units), units, (*units[1:], ""), strict=False):
        known = (left, right) in models[unit] or list(models[unit]) == [("", "")]
        if not known and (not cross_word or (left and right)):
            yield _name(left, unit, right)


def tree_from_triphones(
    topology: Topology, states: Mapping[str, Mapping[Neighbors, tuple[int, ...]]], cross_word: bool
) -> ContextTree:
    """Build a context tree from the tied states of each unit's triphones.

    A context that is not listed gets the states of a similar one.
    """
    labels = np.arange(label_count(len(topology.units)))
    neighbor = np.array([*topology.units, ""])[unit_of(labels)]
    questions: dict[bytes, int] = {}
    nodes: list[tuple[int, int, int, int]] = []

    def add_questions(side: int, names: np.ndarray, outcomes: Mapping[Any, int]) -> int:
        """Add one question for each branch. The branch with the most names is the default."""
        groups = group_by(outcomes, outcomes.__getitem__)
        result, *others = sorted(groups, key=lambda branch: -len(groups[branch]))
        for branch in others:
            answers = np.isin(names, groups[branch]).tobytes()
            nodes.append((side, questions.setdefault(answers, len(questions)), branch, result))
            result = len(nodes) - 1
        return result

    def by_context(variants: Mapping[Neighbors, tuple[int, ...]], slot: int) -> int:
        rows: dict[str, dict[Any, int]] = defaultdict(dict)
        for left, right in variants:
            rows[left][right] = ~variants[left, right][slot]
        subtrees: dict[frozenset, int] = {}
        for row in rows.values():
            if (key := frozenset(row.items())) not in subtrees:
                subtrees[key] = add_questions(RIGHT, neighbor, row)
        branches = {left: subtrees[frozenset(row.items())] for left, row in rows.items()}
        return add_questions(LEFT, neighbor, branches)

    def root(variants: Mapping[Neighbors, tuple[int, ...]], slot: int) -> int:
        if cross_word:
            return by_context(variants, slot)
        branches: dict[Any, int] = {}
        for position in WORD_POSITIONS:
            open_ends = position in (FIRST, ALONE), position in (LAST, ALONE)
            matching = {c: ids for c, ids in variants.items() if (not c[0], not c[1]) == open_ends}
            branches[position] = by_context(matching or variants, slot)
        return add_questions(CENTER, word_position_of(labels), branches)

    sizes = zip(topology.units, topology.sizes, strict=True)
    by_unit = ([root(states[unit], slot) for slot in range(size)] for unit, size in sizes)
    roots = np.array([np.resize(row, max(topology.sizes)) for row in by_unit])
    # The nodes were made from the leaves up, and a tree lists them from the roots down.
    table = np.array(nodes[::-1], np.int64).reshape(-1, 4)
    table[:, 2:], roots = (np.where(a < 0, a, len(nodes) - 1 - a) for a in (table[:, 2:], roots))
    answers = np.frombuffer(b"".join(questions), bool).reshape(len(questions), len(labels))
    count = 1 + max(max(ids) for variants in states.values() for ids in variants.values())
    return ContextTree(roots, table, answers, count)


def _name(left: str, unit: str, right: str) -> str:
    return f"{left}-" * bool(left) + unit + f"+{right}" * bool(right)


def all_triphones(
    topology: Topology, names: Mapping[int, str]
) -> dict[str, tuple[int, tuple[int, ...]]]:
    """Map the name of each triphone that the lexicon can form to its unit and tied states.

    `names` gives the HTK name of each phone label.
    """
    prons = [topology.labels(units) for variants in topology.lexicon.values() for units in variants]
    between = {NO_UNIT, *(topology.labels([topology.silence]) if topology.silence else ())}
    ends, starts = ({pron[end] for pron in prons} | between for end in (-1, 0))
    # -1 marks a word boundary, beyond which any word may end or start.
    within = {c for pron in prons for c in zip((-1, *pron), pron, (*pron[1:], -1), strict=False)}
    triphones: list[tuple[int, int, int]] = []
    for left, center, right in within:
        lefts, rights = ends if left < 0 else [left], starts if right < 0 else [right]
        triphones += product(lefts, [center], rights)
    contexts = np.array(sorted(triphones))
    units = unit_of(contexts[:, CENTER]).tolist()
    slots = (np.full(len(contexts), slot) for slot in range(max(topology.sizes)))
    states = np.column_stack([topology.states_of(contexts, slot) for slot in slots]).tolist()
    logical = (_name(*(names.get(label, "") for label in row)) for row in contexts.tolist())
    hmms = ((u, tuple(row[: topology.sizes[u]])) for u, row in zip(units, states, strict=True))
    return dict(zip(logical, hmms, strict=True))
