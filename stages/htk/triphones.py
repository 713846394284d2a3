"""HTK's triphones, named `left-unit+right`, as a context tree and back."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..corpora.errors import first_few
from ..corpora.texts.htk_names import FIELD, decode_name
from ..corpora.texts.text import read_lines
from ..hmm.context_tree import (
    ALONE,
    CENTRE,
    FIRST,
    LAST,
    LEFT,
    NO_UNIT,
    PLACES,
    RIGHT,
    ContextTree,
    label_count,
    place_of,
    unit_of,
)
from ..hmm.topology import Topology
from .mmf import Unit

Sides = tuple[str, str]
"""The units before and after; an empty name where the model asks for none."""

_NAME = re.compile(r"(?:([^-+]+)-)?([^-+]+)(?:\+([^-+]+))?")


def with_tied_list(units: Mapping[str, Unit], path: Path, encoding: str | None) -> dict[str, Unit]:
    """A line is a model's name, or a name and the model that stands for it."""
    named = dict(units)
    for place, text in read_lines(path, encoding):
        names = [decode_name(field, encoding) for field in FIELD.findall(text)]
        if not 1 <= len(names) <= 2 or names[-1] not in units:
            raise ValueError(f"{place}: expected NAME or NAME MODEL, with a model of the MMF")
        named[names[0]] = units[names[-1]]
    return named


def by_centre(units: Mapping[str, Unit], whole: Iterable[str]) -> dict[str, dict[Sides, Unit]]:
    """Each unit's models by their neighbours. The `whole` names are units, whatever they hold."""
    whole = set(whole)
    found: dict[str, dict[Sides, Unit]] = defaultdict(dict)
    for name, unit in units.items():
        parts = None if name in whole else _NAME.fullmatch(name)
        left, centre, right = parts.groups("") if parts else ("", name, "")
        found[centre][left, right] = unit
    return dict(found)


def check_contexts(
    topology: Topology, models: Mapping[str, Mapping[Sides, object]], cross_word: bool
) -> None:
    """Every context that lies within a word must have its model."""
    missing = set()
    for units in (units for variants in topology.lexicon.values() for units in variants):
        for left, unit, right in zip(("", *units), units, (*units[1:], ""), strict=False):
            known = (left, right) in models[unit] or list(models[unit]) == [("", "")]
            if not known and (not cross_word or (left and right)):
                missing.add(_name(left, unit, right))
    if missing:
        raise ValueError(
            f"there is no model for the triphones {first_few(sorted(missing))}; "
            "name the list of tied models (--tied-list)"
        )


def tree_of(
    topology: Topology, states: Mapping[str, Mapping[Sides, tuple[int, ...]]], cross_word: bool
) -> ContextTree:
    """From each unit's tied states by its neighbours. An unlisted context gets a near one's."""
    labels = np.arange(label_count(len(topology.units)))
    neighbour = np.array([*topology.units, ""])[unit_of(labels)]
    questions: dict[bytes, int] = {}
    nodes: list[tuple[int, int, int, int]] = []

    def chain(side: int, names: np.ndarray, outcomes: Mapping[Any, int]) -> int:
        """Asks for each branch's names in turn. The branch with the most takes all others too."""
        groups = defaultdict(list)
        for name, branch in outcomes.items():
            groups[branch].append(name)
        result, *others = sorted(groups, key=lambda branch: -len(groups[branch]))
        for branch in others:
            answers = np.isin(names, groups[branch]).tobytes()
            nodes.append((side, questions.setdefault(answers, len(questions)), branch, result))
            result = len(nodes) - 1
        return result

    def by_sides(own: Mapping[Sides, tuple[int, ...]], slot: int) -> int:
        rows: dict[str, dict[Any, int]] = defaultdict(dict)
        for left, right in own:
            rows[left][right] = ~own[left, right][slot]
        made: dict[frozenset, int] = {}
        for row in rows.values():
            if (key := frozenset(row.items())) not in made:
                made[key] = chain(RIGHT, neighbour, row)
        return chain(
            LEFT, neighbour, {name: made[frozenset(row.items())] for name, row in rows.items()}
        )

    def root(own: Mapping[Sides, tuple[int, ...]], slot: int) -> int:
        if cross_word:
            return by_sides(own, slot)
        branches: dict[Any, int] = {}
        for place in PLACES:
            open_ends = place in (FIRST, ALONE), place in (LAST, ALONE)
            fitting = {s: each for s, each in own.items() if (not s[0], not s[1]) == open_ends}
            branches[place] = by_sides(fitting or own, slot)
        return chain(CENTRE, place_of(labels), branches)

    roots = np.array(
        [
            np.resize([root(states[unit], slot) for slot in range(size)], max(topology.sizes))
            for unit, size in zip(topology.units, topology.sizes, strict=True)
        ]
    )
    # The nodes were made from the leaves up, and a tree lists them from the roots down.
    table = np.array(nodes[::-1], np.int64).reshape(-1, 4)
    table[:, 2:], roots = (np.where(a < 0, a, len(nodes) - 1 - a) for a in (table[:, 2:], roots))
    answers = np.frombuffer(b"".join(questions), bool).reshape(len(questions), len(labels))
    count = 1 + max(max(each) for own in states.values() for each in own.values())
    return ContextTree(roots, table, answers, count)


def _name(left: str, unit: str, right: str) -> str:
    return f"{left}-" * bool(left) + unit + f"+{right}" * bool(right)


def all_triphones(
    topology: Topology, names: Mapping[int, str]
) -> dict[str, tuple[int, tuple[int, ...]]]:
    """Each that the lexicon's words can form, with its unit and states. `names` is by label."""
    spelled = [
        topology.labels(units) for variants in topology.lexicon.values() for units in variants
    ]
    between = {NO_UNIT, *(topology.labels([topology.silence]) if topology.silence else ())}
    ends, starts = ({word[end] for word in spelled} | between for end in (-1, 0))
    within = {
        own for word in spelled for own in zip((-1, *word), word, (*word[1:], -1), strict=False)
    }
    contexts = np.array(
        sorted(
            own
            for left, centre, right in within
            for own in product(
                ends if left < 0 else [left], [centre], starts if right < 0 else [right]
            )
        )
    )
    units = unit_of(contexts[:, CENTRE]).tolist()
    slots = (np.full(len(contexts), slot) for slot in range(max(topology.sizes)))
    states = np.column_stack([topology.states_of(contexts, own) for own in slots]).tolist()
    return {
        _name(*(names.get(label, "") for label in context)): (
            unit,
            tuple(own[: topology.sizes[unit]]),
        )
        for context, unit, own in zip(contexts.tolist(), units, states, strict=True)
    }
