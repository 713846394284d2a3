"""Does one step's work, in whichever process. Values travel only through the store."""

import copy
import gc
import time
import traceback
from collections.abc import Callable, Container, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

from ..graph.code import code_digests, importing_digested_code, unload_user_code
from ..graph.failures import failing_lines
from ..graph.plan import Address, load_inputs
from ..interrupts import unwrapping_interrupts
from ..messages import cause_of, say
from ..modules import PROJECT, add_import_folders, import_module
from ..storage.files import digest_of
from ..storage.seconds import save_seconds
from ..storage.store import MissingResult, Store
from ..storage.workspace import Workspace
from .compilation import announce_compilation
from .debugger import post_mortem
from .input_files import FileRewritten, InputFiles
from .progress_file import ProgressFile
from .reads import untracked_files
from .shards import ShardRunner, clear_shared_arguments
from .threads import use_one_thread

StageContext = Callable[[], AbstractContextManager]
"""Gives the context that a stage runs in. It travels to the worker, so it must pickle."""
RunnerContext = Callable[[ShardRunner, ProgressFile], AbstractContextManager]
"""The same, for handing a stage its shard runner and its progress file."""


@dataclass(frozen=True, kw_only=True)
class Task:
    """All that a worker needs to compute and store one step. Calling it does so."""

    key: str
    location: str
    module: str
    function: str
    code_digest: str
    params: dict[str, Any]
    inputs: dict[str, Address | dict[Any, Address]]
    workspace: Workspace
    import_folders: tuple[str, ...]
    stage_context: StageContext = nullcontext
    files: tuple[Path, ...] = ()
    runner_context: RunnerContext | None = None
    debug: bool = False
    input_files: InputFiles = field(default_factory=InputFiles)

    def __call__(self) -> "Outcome":
        store = self.workspace.store
        save = partial(_compute, self, store)
        outcome = store_once(store, self.key, self.location, save, self.module, self.debug)
        gc.collect(1)  # collections are rare here, and a stage's cycles may hold large arrays
        return outcome


@dataclass(frozen=True)
class Outcome:
    """How a task ended.

    `busy`: another job is computing it. `lost`: an input has to be computed again.
    `rewritten`: a file was written while the stage read it, so it has to run again.
    `lines` are those of the user's code at which it failed, each after a newline.
    """

    status: Literal["computed", "cached", "failed", "skipped", "busy", "lost", "rewritten"]
    seconds: float = 0.0
    cause: str = ""
    traceback: str = ""
    value: Any = None
    lines: str = ""


def store_once(
    store: Store,
    key: str,
    location: str,
    save: Callable[[], None],
    stage_module: str = PROJECT,
    debug: bool = False,
) -> Outcome:
    """Call `save`, unless the result is stored already or another job is computing it.

    With `debug`, a failure opens the debugger.
    """
    started = time.perf_counter()
    try:
        with unwrapping_interrupts(), store.claim(key) as claimed:
            if store.holds(key, location):
                return Outcome("cached")
            if not claimed:
                return Outcome("busy")
            save()
    except FileRewritten as error:
        return Outcome("rewritten", cause=str(error))
    except MissingResult as error:
        return Outcome("lost", cause=str(error))
    except (Exception, SystemExit) as error:
        seconds = time.perf_counter() - started
        if debug:
            post_mortem(error, stage_module)
        lines = failing_lines(error, stage_module)
        return Outcome("failed", seconds, cause_of(error), traceback.format_exc(), lines=lines)
    return Outcome("computed", time.perf_counter() - started)


def _prepare(module: str, code_digest: str, folders: tuple[str, ...], memos: Path) -> None:
    def has_planned_code() -> bool:
        return digest_of(code_digests(module, memos)) == code_digest

    use_one_thread()
    add_import_folders(folders)
    if not has_planned_code():
        unload_user_code()  # a cluster's worker may have outlived an edit
    import_module(module)
    if not has_planned_code():
        raise ValueError(
            f"this worker has other code for {module} than the run was planned with, or "
            "other versions of its libraries; start the run, and any workers of a cluster, again"
        )


def _compute(task: Task, store: Store) -> None:
    memos = task.workspace.memos
    prepare = partial(_prepare, task.module, task.code_digest, task.import_folders, memos)
    prepare()
    clear_shared_arguments()
    function = getattr(import_module(task.module), task.function)
    is_built_in = task.module.startswith(f"{PROJECT}.")
    scratch = store.scratch(task.key)
    runner, progress = ShardRunner(scratch, prepare, not is_built_in), ProgressFile(scratch)
    used: dict[str, None] = {}

    def load(key: str, attributes: tuple[str, ...]) -> Any:
        used[key] = None
        return store.load(key, attributes, runner.checksum_of_file)

    inputs = load_inputs(task.inputs, load)
    announce_compilation()
    with_runner = task.runner_context(runner, progress) if task.runner_context else nullcontext()
    with (
        task.stage_context(),
        importing_digested_code(code_digests(task.module, memos)),
        task.input_files.unchanged(scratch, is_built_in) as opened,
        with_runner,
    ):
        started = time.thread_time()
        value = function(**copy.deepcopy(task.params), **inputs)
    seconds = time.thread_time() - started + sum(runner.remote_seconds)
    save_seconds(task.workspace, task.key, seconds)
    stage = f"{task.module}.{task.function}"
    known = (*task.files, task.workspace.root)
    warnings = [
        f"{stage} read {file}, and will not run again when that changes: take it as a `Path`."
        for file in untracked_files(opened, (task.params, inputs), known)[:3]
    ]
    for warning in warnings:
        say(f"warning: {warning}")
    withdrawn = _revised_notes(inputs, value)
    save_result(store, task.key, task.location, stage, value, used, withdrawn, warnings)


def _notes_of(value: Any) -> list[str]:
    notes = getattr(value, "notes", ())
    return [n for n in notes if isinstance(n, str)] if isinstance(notes, tuple | list) else []


def _revised_notes(inputs: dict[str, Any], value: Any) -> list[str]:
    """The notes that a stage took out when it made a changed copy of its only input."""
    if [type(given) for given in inputs.values()] != [type(value)]:
        return []
    (given,), kept = inputs.values(), _notes_of(value)
    return [note for note in _notes_of(given) if kept and note not in kept]


def save_result(
    store: Store,
    key: str,
    location: str,
    stage: str,
    value: Any,
    inputs: Iterable[str],
    withdrawn: Container[str] = (),
    warnings: Iterable[str] = (),
) -> None:
    """Store a result. Its header takes over the inputs' notes, so a report needs no inputs."""
    inherited = [note for note in stored_notes(store, inputs) if note not in withdrawn]
    notes = list(dict.fromkeys([*inherited, *_notes_of(value), *warnings]))
    store.save(key, value, location, {"stage": stage, "notes": notes})


def stored_notes(store: Store, keys: Iterable[str]) -> list[str]:
    """Collect the notes in the headers of these results, without repeats."""
    headers = (store.header(key) or {} for key in keys)
    return list(dict.fromkeys(note for header in headers for note in header.get("notes", ())))
