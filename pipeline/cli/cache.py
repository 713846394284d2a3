"""`hmmlab cache` shows, verifies and prunes the store."""

import argparse
from collections import defaultdict
from itertools import groupby

from ..storage.arrays import SUFFIX
from ..storage.pruning import StoreEntry, entries, needed_keys, prune
from ..storage.records import find_record, is_alive
from ..storage.values import DamagedFile, NewerFormat, verify_file
from ..storage.workspace import Workspace
from .commands import COMMANDS


def main(arguments: list[str]) -> int:
    """Run `hmmlab cache`, and return its exit status."""
    parser = argparse.ArgumentParser("hmmlab cache", description=COMMANDS["cache"])
    commands = parser.add_subparsers(dest="command")
    commands.add_parser("show", help="the store's size by stage (the default)")
    commands.add_parser("verify", help="read every result, and remove the damaged ones")
    pruning = commands.add_parser("prune", help="remove what no report or running job needs")
    pruning.add_argument(
        "--older-than", type=float, default=0, metavar="DAYS", help="keep results that are newer"
    )
    pruning.add_argument("--dry-run", "-n", action="store_true", help="only say how much would go")
    forgetting = commands.add_parser("forget", help="let pruning take these runs' results too")
    forgetting.add_argument("runs", nargs="+", metavar="RUN", help="an id or an output folder")
    options, workspace = parser.parse_args(arguments), Workspace.from_environment()

    if options.command == "verify":
        return _verify(workspace)
    if options.command == "forget":
        _forget(options.runs, workspace)
    elif options.command == "prune":
        gone = prune(workspace, options.older_than, options.dry_run)
        print(f"{'Would remove' if options.dry_run else 'Removed'} {_amount(gone)}")
    else:
        _show(workspace)
    return 0


def _amount(files: list[StoreEntry]) -> str:
    return f"{len(files)} files, {sum(entry.size for entry in files) / 1e6:.1f} MB"


def _show(workspace: Workspace) -> None:
    stored, by_stage = list(entries(workspace, "*")), defaultdict(list)
    for key, files in groupby(stored, lambda entry: entry.key):
        header = workspace.store.header(key) or {}
        by_stage[header.get("stage", "(damaged or unfinished)")].append(sum(e.size for e in files))
    for stage, sizes in sorted(by_stage.items(), key=lambda pair: -sum(pair[1])):
        print(f"{sum(sizes) / 1e6:10.1f} MB {len(sizes):6}  {stage}")
    needed = needed_keys(workspace)
    print(f"{workspace.store.folder}: {_amount(stored)}")
    print(f"Reports and running jobs need {_amount([e for e in stored if e.key in needed])}")


def _verify(workspace: Workspace) -> int:
    stored, damaged = list(entries(workspace)), 0
    for entry in stored:
        try:
            verify_file(entry.file)
        except (FileNotFoundError, NewerFormat):  # pruned meanwhile, or not ours to judge
            continue
        except DamagedFile as error:
            print(f"{error}: removed, to be computed again")
            workspace.store.remove(entry.key)
            damaged += 1
    print(f"Verified {_amount([*stored, *entries(workspace, f'*{SUFFIX}')])}: {damaged} damaged")
    return int(damaged > 0)


def _forget(names: list[str], workspace: Workspace) -> None:
    from ..jobs.past_runs import resolve_mlflow_id  # slow to import, and no other action needs it

    for record in [find_record(workspace, resolve_mlflow_id(name, workspace)) for name in names]:
        if is_alive(workspace, record.id):
            raise ValueError(f"{record.id} is still running")
        (workspace.runs / f"{record.id}.json").unlink(missing_ok=True)
        print(f"Forgot {record.id}; its output folder stays")
