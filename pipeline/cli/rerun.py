"""`hmmlab rerun` runs a past run again from its saved files, and compares the two."""

import argparse
from pathlib import Path

from ..jobs.saved.differences import compare_sets
from ..jobs.saved.rerun import missing_data, prepare_rerun
from ..jobs.saved.runs import RunSet, find_runs
from ..jobs.saved.sharing import redactor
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
    say(f"running: hmmlab {shell_text(list(map(redactor(first).override, rerun.arguments)))}")
    status = 1
    with rerun.environment(workspace):
        try:
            status = _COMMANDS[rerun.arguments[0]](rerun.arguments[1:])
        finally:
            if status and (missing := missing_data(first)):
                say(
                    f"note: the run read {', '.join(missing)}, which this machine lacks. Set "
                    "HMMLAB_DATA, give a setting such as corpus.path=PATH, or add --path OLD=NEW"
                )
    if status and not any(output.glob("**/run.json")):
        return status
    repeated = find_runs(str(output), workspace)
    print(f"\nCompared with {options.run}:")
    print("\n".join(compare_sets(original, repeated, workspace)))
    stages = [row["status"] for record in repeated.records.values() for row in record.stages]
    if not status and "computed" not in stages:
        print("Every stage came from the store. Set HMMLAB_WORK to a new folder to compute them.")
    return status


def _refuse_overwriting(original: RunSet, output: Path, workspace: Workspace) -> None:
    for record in original.records.values():
        folder = (record.location or workspace.root / record.folder).resolve()
        if output.resolve() in (folder, folder.parent) and folder.is_dir():
            raise ValueError(f"{output} holds the run itself: choose another output folder")
