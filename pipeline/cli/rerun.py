"""`hmmlab rerun` runs a past run again from its saved files, and compares the two."""

import argparse
import sys
import time
from pathlib import Path

from ..jobs.saved.differences import compare_sets
from ..jobs.saved.rerun import prepare_rerun
from ..jobs.saved.rerun_checks import checked_context
from ..jobs.saved.runs import RunSet, find_runs
from ..jobs.saved.sharing import redactor
from ..jobs.sweep_results import job_statuses
from ..messages import say
from ..storage.workspace import Workspace, new_id
from ..tracking.provenance import shell_text
from . import decode, reproduce, run
from .commands import COMMANDS

_COMMANDS = {"run": run.main, "decode": decode.main, "reproduce": reproduce.main}


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("hmmlab rerun", description=COMMANDS["rerun"])
    add = parser.add_argument
    add("run", metavar="RUN", help="an output folder, an id or an experiment's name; or a sweep")
    add(
        "overrides", nargs="*", metavar="KEY=VALUE", help="a setting to change, such as corpus.path"
    )
    add("--output", "-o", type=Path, metavar="DIR", help="(default: a new one in the workspace)")
    add("--trust", action="store_true", help="run the saved code, and whatever the run names")
    moved = "a file or folder in the saved command that lies elsewhere on this machine"
    add("--path", action="append", default=[], metavar="OLD=NEW", help=moved)
    rewritten = [f"--{a}" if a.startswith("output=") else a for a in arguments]
    options = parser.parse_intermixed_args(rewritten)
    for text in (*options.overrides, *options.path):
        if "=" not in text[1:] and (text in options.path or text[:1] != "~"):
            parser.error(f"'{text}' is not of the form KEY=VALUE")
    options.path = dict(text.split("=", 1) for text in options.path)
    return options


def main(arguments: list[str]) -> int:
    """Run `hmmlab rerun`, and return its exit status, which is that of the run."""
    options, workspace = _parse(arguments), Workspace.from_environment()
    original = find_runs(options.run, workspace)
    output = (options.output or workspace.reports / new_id("rerun")).expanduser().absolute()
    _refuse_overwriting(original, output, workspace)
    rerun = prepare_rerun(
        original, options.overrides, options.path, output, options.trust, workspace
    )
    first = next(iter(original.records.values()))
    started = time.time()
    with rerun.environment(workspace):
        context = checked_context(rerun, list(original.records.values()))
        say(f"running: hmmlab {shell_text(list(map(redactor(first).override, rerun.arguments)))}")
        with context.active(workspace):
            status = _COMMANDS[rerun.arguments[0]](rerun.arguments[1:])
    if status:
        _end_failed(original, output, started, workspace)
        return status
    repeated = find_runs(str(output), workspace)
    print(f"\nCompared with {options.run}:")
    print("\n".join(compare_sets(original, repeated, workspace)))
    stages = [row["status"] for record in repeated.records.values() for row in record.stages]
    if "computed" not in stages:
        print("Every stage came from the store. Set HMMLAB_WORK to a new folder to compute them.")
    return status


def _end_failed(original: RunSet, output: Path, started: float, workspace: Workspace) -> None:
    """Compare only the jobs that finished, and end with the cause of the failure."""
    try:
        repeated = find_runs(str(output), workspace)
    except ValueError:  # no job got as far as a record, so the errors were the last lines
        return
    # The output folder may still hold an earlier run.
    if not (records := {k: r for k, r in repeated.records.items() if r.started >= started}):
        return
    names = [k for k, r in records.items() if r.status == "finished" and k in original.records]
    if names and repeated.kind == original.kind:
        first, second = (
            RunSet(runs.kind, {name: runs.records[name] for name in names})
            for runs in (original, repeated)
        )
        print(f"\nCompared with the original, for {', '.join(names)} only:")
        print("\n".join(compare_sets(first, second, workspace)))
    sweep = next(iter(records.values())).sweep
    causes = [record.error for record in records.values()]
    causes += [status["error"] for status in job_statuses(workspace, sweep)] if sweep else []
    cause = "; ".join(dict.fromkeys(filter(None, causes))) or "see the errors above"
    sys.stdout.flush()
    say(f"error: the rerun failed: {cause}")


def _refuse_overwriting(original: RunSet, output: Path, workspace: Workspace) -> None:
    for record in original.records.values():
        folder = (record.location or workspace.root / record.folder).resolve()
        if output.resolve() in (folder, folder.parent) and folder.is_dir():
            raise ValueError(f"{output} holds the run itself: choose another output folder")
