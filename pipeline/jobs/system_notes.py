"""Collects the notes of a run's results, and names the systems that a note is about."""

from collections.abc import Container

from ..execution.tasks import stored_notes
from ..graph.plan import Plan, Step
from ..graph.templates import label_text
from ..storage.store import Store

_MAX_NAMED = 4


def result_notes(plan: Plan, required: Container[Step], store: Store) -> list[str]:
    """List the stored notes. One that only a few of the systems have starts with their names."""
    holders: dict[str, dict[str | None, None]] = {}
    systems = set()
    for item in (item for items in plan.graph.outputs.values() for item in items):
        if (step := plan.steps[item.link.instance]) in required:
            system = label_text(item.labels["system"]) if "system" in item.labels else None
            systems.add(system)
            for note in stored_notes(store, [step.key]):
                holders.setdefault(note, {})[system] = None
    notes = []
    for note in stored_notes(store, (step.key for step in plan.targets if step in required)):
        names = [name for name in holders.get(note, ()) if name is not None]
        is_of_few = 0 < len(names) <= min(_MAX_NAMED, len(systems - {None}) - 1)
        # A result without a system may have the note for a reason of its own.
        notes.append(
            f"{', '.join(names)}: {note}" if is_of_few and None not in holders[note] else note
        )
    return notes
