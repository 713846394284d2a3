"""`hmmlab report` makes a past run's report again, or compares runs."""

import argparse
import re
from pathlib import Path

from ..jobs import past_runs
from ..jobs.saved.edits import report_sweep, with_edits
from ..jobs.sweep_edits import report_edited_sweep
from ..messages import say
from ..storage.records import RunRecord, all_records, find_record, status_of
from ..storage.workspace import Workspace
from .commands import COMMANDS
from .printing import print_comparison, print_sweep

_OVERRIDE = re.compile(r"\+{0,2}[\w.]+=.*|~report\b.*", re.DOTALL)


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("hmmlab report", description=COMMANDS["report"])
    add = parser.add_argument
    add(
        "runs",
        nargs="*",
        metavar="RUN",
        help="an output folder, the id of a run or a sweep (hmmlab's or MLflow's), or an "
        "experiment's name for its latest run; by default the latest of all. Several are compared "
        "with the first. report.KEY=VALUE changes the report section",
    )
    add("--output", "-o", type=Path, metavar="DIR", help="where to write")
    add("--list", action="store_true", help="list the workspace's runs")
    add("--report", type=Path, metavar="FILE", help="take the report section from this YAML file")
    add("--recompose", action="store_true", help="read the report section from the YAML again")
    add("--config-dir", "-cd", type=Path, metavar="DIR", help="your own YAML; recomposes too")
    add("--trust", action="store_true", help="let a folder from elsewhere run its saved code")
    rewritten = [f"--{a}" if a.startswith("output=") else a for a in arguments]
    options = parser.parse_intermixed_args(rewritten)
    options.overrides = [
        a for a in options.runs if _OVERRIDE.fullmatch(a) and not Path(a[:200]).exists()
    ]
    options.runs = [name for name in options.runs if name not in options.overrides]
    options.output = options.output and options.output.expanduser().absolute()
    options.edits = options.report, options.recompose, options.config_dir, options.overrides
    if len(options.runs) > 1 and any(options.edits):
        parser.error("a comparison has no report section to change")
    return options


def main(arguments: list[str]) -> int:
    """Run `hmmlab report`, and return its exit status."""
    options, workspace = _parse(arguments), Workspace.from_environment()
    if options.list:
        for record in all_records(workspace):
            print(f"{record.id}  {status_of(record, workspace):<11}  {' '.join(record.overrides)}")
        return 0

    def edit(record: RunRecord, home: Path) -> tuple[RunRecord, dict | None]:
        return with_edits(record, home, workspace, *options.edits)

    names = [past_runs.resolve_run(name, workspace) for name in options.runs]
    if len(names) > 1:
        print_comparison(past_runs.compare(names, options.output, workspace, options.trust))
    elif names and (jobs := past_runs.sweep_jobs(names[0], workspace, options.trust)):
        home = past_runs.sweep_folder(jobs, names[0], workspace)
        if any(options.edits):
            ended = report_edited_sweep(jobs, home, workspace, options.output, edit)
        else:
            ended = report_sweep(jobs, home, workspace, options.output)
        if ended.report_errors:
            raise ValueError("\n".join(ended.report_errors))
        print_sweep(ended)
    elif names and (runs := past_runs.indexed_runs(names[0], workspace, options.trust)):
        if any(options.edits):
            raise ValueError(f"each run in {names[0]} has its own report section: name one folder")
        folder = Path(names[0]).expanduser().absolute()
        index, failures = past_runs.report_index_again(runs, folder, workspace, options.output)
        for experiment, cause in failures.items():
            say(f"error: {experiment}: {cause}")
        print(f"Index: {index}")
        return int(bool(failures))
    else:
        name = names[0] if names else None
        record = find_record(workspace, name, options.trust)
        record, section = edit(record, home := past_runs.folder_of(record, name, workspace))
        folder = past_runs.report_again(record, home, workspace, options.output, section)
        print(f"Report: {folder / 'report.html'}")
    return 0
