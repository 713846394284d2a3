"""Keeps a result out of the store if a file changed after the result's key was made from it."""

import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ..graph.content import FileDigests, FileState, stamp_of
from ..graph.plan import Step
from ..modules import PROJECT
from ..storage.files import digest_of, read_memo, write_memo
from ..storage.store import Store
from .reads import record_opened_files

_STAMPS_FILE = "input-files.json"


class FileRewritten(ValueError):
    """A file was written while a stage ran, but has the planned content, so a retry will do."""


@dataclass(frozen=True)
class InputFiles:
    """The files and folders that a step can read, as they were when its key was made.

    `named` are in its parameters, and `passed` in the values of its inputs.
    """

    named: Mapping[Path, FileState] = field(default_factory=dict)
    passed: Mapping[Path, FileState] = field(default_factory=dict)

    @classmethod
    def of(cls, step: Step, store: Store) -> "InputFiles":
        """Collect the files of a step whose inputs are stored."""
        # Only a result that holds paths has a location in its header.
        located = (need for need in step.needs if need.location)
        passed: dict[Path, FileState] = {}
        for earlier in _with_ancestors(n for n in located if "location" in _header(n, store)):
            if earlier.source or earlier.stage.module.startswith(f"{PROJECT}."):
                passed |= earlier.file_states  # a user's stage may have written to its own
        named = dict(step.file_states)
        for path in [path for path, state in named.items() if state.is_missing]:
            if any(path in earlier.file_states for earlier in _with_ancestors(step.needs)):
                del named[path]  # an earlier stage of the user's may write it
        return cls(named, passed)

    @contextmanager
    def unchanged(self, scratch: Path, is_built_in: bool) -> Iterator[dict[str, bool]]:
        """Raise unless the files have their planned content throughout the block.

        A user's stage may take a path to write to, so its `named` files are judged afterwards, by
        the files that it opened. Those are yielded, as by `record_opened_files`.
        """
        planned = {**self.passed, **self.named}
        before = {path: stamp_of(path) for path in planned}
        _require_content(planned if is_built_in else self.passed, before)
        if planned:
            _drop_other_checkpoints(scratch, digest_of(list(before.values())))
        try:
            with record_opened_files(not is_built_in) as opened:
                yield opened
        except Exception:  # a file that is half written is the better explanation
            self._check_afterwards(before, None if is_built_in else opened)
            raise
        self._check_afterwards(before, None if is_built_in else opened)

    def _check_afterwards(self, before: Mapping[Path, str], opened: dict[str, bool] | None) -> None:
        after = {path: stamp_of(path) for path in before}
        read = {**self.passed} | {
            path: state
            for path, state in self.named.items()
            if opened is None or not _is_output(path, opened, before[path] != after[path])
        }
        _require_content(read, after)
        if rewritten := [path for path in read if before[path] != after[path]]:
            raise FileRewritten(f"{rewritten[0]} was written while a stage read it")


def _header(step: Step, store: Store) -> Mapping[str, object]:
    return store.header(step.key) or {}


def _with_ancestors(steps: Iterable[Step]) -> Iterable[Step]:
    """Those that depend on no file are left out."""
    found: dict[Step, None] = {}
    pending = list(steps)
    while pending:
        if (step := pending.pop()).location and step not in found:
            found[step] = None
            pending += step.needs
    return found


def _require_content(planned: Mapping[Path, FileState], stamps: Mapping[Path, str]) -> None:
    digests = FileDigests(None)
    for path, state in planned.items():
        if state.stamp != stamps[path] and state.digest != digests.of_path(path):
            raise ValueError(
                f"{path} has changed since the run was planned, so this result is not stored; "
                "run again to use it as it is now"
            )


def _is_output(path: Path, opened: Mapping[str, bool], is_touched: bool) -> bool:
    """A compiled library opens files unseen, and then a change is taken for the stage's own."""
    reads = [is_read for name, is_read in opened.items() if Path(name).is_relative_to(path)]
    return not all(reads) if reads else is_touched


def _drop_other_checkpoints(scratch: Path, stamps: str) -> None:
    """An interrupted try may have read other content."""
    if read_memo(scratch / _STAMPS_FILE).get("stamps", stamps) != stamps:
        shutil.rmtree(scratch, ignore_errors=True)
    write_memo(scratch / _STAMPS_FILE, {"stamps": stamps})
