"""Runs the missing steps of a plan, those on the longest remaining path first."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial

from ..graph.plan import Step, missing_steps
from ..storage.workspace import Workspace
from .debugger import post_mortem
from .executors import Executor
from .input_files import InputFiles
from .progress import Progress
from .progress_file import on_progress
from .ready_steps import LabelPath, ReadySteps
from .tasks import Outcome, RunnerContext, StageContext, Task, save_result, store_once

_POLL_SECONDS = 0.2
_MAX_TRIES, _MAX_REWRITES = 20, 2


@dataclass
class Scheduler:
    """Hands steps to an executor as their inputs become ready.

    `estimate` gives a step's expected seconds. `outcomes` lacks the steps that were never tried.
    """

    steps: list[Step]
    targets: list[Step]
    workspace: Workspace
    progress: Progress
    import_folders: tuple[str, ...]
    estimate: Callable[[Step], float | None]
    outcomes: dict[Step, Outcome] = field(default_factory=dict)
    _tries: Counter[Step] = field(default_factory=Counter)
    stage_contexts: Mapping[Step, StageContext] = field(default_factory=dict)
    _users: Counter[Step] = field(default_factory=Counter)
    runner_context: RunnerContext | None = None
    release: Callable[[Step], None] | None = None
    """Called for each step that is not to be kept, once all that needed it are stored."""
    debugged: Container[Step] = ()
    """The steps whose failure opens the debugger. They need an executor in this process."""
    label_paths: Mapping[Step, LabelPath] = field(default_factory=dict)
    """By these, a worker stays with one fold and seed while that has steps ready."""

    def run(self, executor: Executor) -> None:
        """Compute and store the targets. A failure stops only what depends on it."""
        while True:
            missing = missing_steps(self.steps, self.targets, self.workspace.store)
            blocked = {
                step for step, outcome in self.outcomes.items() if outcome.status == "failed"
            }
            for step in missing:
                if step not in blocked and blocked.intersection(step.needs):
                    blocked.add(step)
                    self.outcomes[step] = Outcome("skipped")
            steps = [step for step in missing if step not in blocked]
            if not steps:
                return
            self.progress.expect(len(steps))
            self._users = Counter(need for step in missing for need in step.needs)
            self._users.update(self.targets)
            try:
                self._round(steps, executor)
            finally:
                self.progress.clear()

    def _round(self, steps: list[Step], executor: Executor) -> None:
        """One try at each step. One whose input turns out lost waits for the next round."""
        members = set(steps)
        unmet = {step: len(members.intersection(step.needs)) for step in steps}
        dependents = defaultdict(list)
        remaining: dict[Step, float] = defaultdict(float)
        for step in reversed(steps):
            remaining[step] += self.estimate(step) or 1.0
            for need in members.intersection(step.needs):
                dependents[need].append(step)
                remaining[need] = max(remaining[need], remaining[step])
        rank = {step: (-remaining[step], number) for number, step in enumerate(steps)}
        ready, last_steps = ReadySteps(rank, self.label_paths), list[Step]()
        for step in steps:
            if not unmet[step]:
                ready.add(step)
        running: dict[str, Step] = {}
        elsewhere: list[Step] = []
        polled = time.monotonic()
        show = partial(self.progress.waiting, running.values(), elsewhere, self.workspace.store)
        while ready or running or elsewhere:
            ended = []
            while ready and len(running) < executor.capacity:
                step = ready.pop(after=last_steps.pop(0) if last_steps else None)
                self.progress.started(step)
                if step.source:
                    ended.append((step, self._store_source(step)))
                else:
                    running[step.key] = step
                    executor.submit(self._task(step))
            if running and not ended:
                with on_progress(show):
                    collected = executor.collect(_POLL_SECONDS)
                ended = [(running.pop(key), outcome) for key, outcome in collected]
            elif not ended:
                time.sleep(_POLL_SECONDS)
            if not ended:
                show()
            last_steps = [step for step, _ in ended]
            for step, outcome in ended:
                if outcome.status == "busy":
                    elsewhere.append(step)
                elif self._record_outcome(step, outcome):
                    for dependent in dependents[step]:
                        unmet[dependent] -= 1
                        if not unmet[dependent]:
                            ready.add(dependent)
            if time.monotonic() - polled >= _POLL_SECONDS:
                while elsewhere:
                    ready.add(elsewhere.pop())
                polled = time.monotonic()

    def _record_outcome(self, step: Step, outcome: Outcome) -> bool:
        """Record how a step ended, and return whether its result is stored."""
        self._tries[step] += 1
        if outcome.status == "rewritten" and self._tries[step] > _MAX_REWRITES:
            outcome = Outcome("failed", cause=f"{outcome.cause}, at every try")
        elif self._tries[step] > _MAX_TRIES + len(step.needs):
            cause = f"results keep vanishing from {self.workspace.store.folder}"
            outcome = Outcome("failed", cause=f"{cause}; do all workers share this folder?")
        if outcome.status in ("lost", "rewritten"):
            self.progress.say(f"{outcome.cause}; computing it again")
            return False
        self.outcomes[step] = outcome
        self.progress.ended(step, outcome)
        if outcome.status == "failed":
            return False
        self._users.subtract(step.needs)
        for need in step.needs:
            if self.release and not (need.keep or self._users[need]):
                self.release(need)
        return True

    def _store_source(self, step: Step) -> Outcome:
        if step.failure:
            if step.error and step in self.debugged:
                post_mortem(step.error, step.stage.module)
            return Outcome("failed", 0.0, *step.failure, lines=step.failing_lines)
        store, stage = self.workspace.store, step.stage.dotted
        save = partial(save_result, store, step.key, step.location, stage, step.value, ())
        outcome = store_once(store, step.key, step.location, save)
        return replace(outcome, seconds=step.seconds) if outcome.status == "computed" else outcome

    def _task(self, step: Step) -> Task:
        return Task(
            key=step.key,
            location=step.location,
            module=step.stage.module,
            function=step.stage.name,
            code_digest=step.code_digest,
            params=step.params,
            inputs=step.inputs,
            workspace=self.workspace,
            import_folders=self.import_folders,
            stage_context=self.stage_contexts.get(step, nullcontext),
            files=tuple(step.files),
            runner_context=self.runner_context,
            debug=step in self.debugged,
            input_files=InputFiles.of(step, self.workspace.store),
        )
