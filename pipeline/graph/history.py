"""Remembers each instance's last run, so that `hmmlab plan` can say why it will run again."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..storage.files import digest_of, read_memo, write_memo
from ..storage.store import Store
from .libraries import LIBRARY
from .plan import Plan, Step


def history_file(memos: Path, experiment: str) -> Path:
    """Return the file that each run of an experiment writes anew."""
    return memos / f"history-{digest_of(experiment)}.json"


class History:
    """The keys, code, parameters and times of an experiment's last run."""

    def __init__(self, memos: Path, experiment: str) -> None:
        self._file = history_file(memos, experiment)
        memo = read_memo(self._file)
        self._steps: dict[str, Any] = memo.get("steps", {})
        self._code: dict[str, dict[str, str]] = memo.get("code", {})

    def seconds(self, step: Step) -> float | None:
        """Return the seconds that a step took when it last ran, if that is known."""
        return self._steps.get(step.name, {}).get("seconds")

    def remember(self, plan: Plan, seconds: Mapping[Step, float]) -> None:
        """Save this plan as the last run, with the seconds that its steps took."""
        described = {step: _describe(step) for step in plan.distinct}
        steps = {
            instance.name: described[step] | {"seconds": seconds.get(step, self.seconds(step))}
            for instance, step in plan.steps.items()
        }
        code = {step.code_digest: step.code for step in plan.steps.values()}
        write_memo(self._file, {"steps": steps, "code": code})

    def reason(self, name: str, step: Step, store: Store) -> str:
        """Say why a step that the store lacks has to run."""
        if store.header(step.key) is not None:
            return "its files have moved"
        if store.file(step.key).exists():
            return "its stored result is damaged"
        before, now = self._steps.get(name), _describe(step)
        if before is None:
            return "new"
        if before["key"] == now["key"]:
            return "its result is not in the store"
        if before["stage"] != now["stage"]:
            return f"the stage was {before['stage']}"
        reasons = [
            f"{key}: {before['params'].get(key, 'unset')} -> {now['params'].get(key, 'unset')}"
            for key in _differing(before["params"], now["params"])
        ]
        if step.source:
            return "; ".join(["what it reads has changed", *reasons])
        code = self._code.get(before["code"], {})
        changed = _differing(code, step.code)
        if modules := [name for name in changed if not name.startswith(LIBRARY)]:
            reasons.append(f"code changed: {', '.join(modules)}")
        reasons += [
            f"{name}: {code[name]} -> {step.code[name]}"
            for name in changed
            if name.startswith(LIBRARY) and name in code and name in step.code
        ]
        if inputs := _differing(before["inputs"], now["inputs"]):
            reasons.append(f"input changed: {', '.join(inputs)}")
        return "; ".join(reasons) or "a file among its parameters has changed"


def _describe(step: Step) -> dict[str, Any]:
    return {
        "key": step.key,
        "stage": step.stage.dotted,
        "code": step.code_digest,
        "params": {name: str(value) for name, value in step.params.items()},
        "inputs": {name: digest_of(repr(value)) for name, value in step.inputs.items()},
    }


def _differing(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return sorted(key for key in before.keys() | now.keys() if before.get(key) != now.get(key))
