"""hmmlab report: makes a past run's report again from the store, or compares runs."""

import argparse
from pathlib import Path

from ...reports.pages.runs import compare_runs
from ..jobs.folders import load_results, print_comparison, start_folder, write_report
from ..storage.records import RECORD_FILE, RunRecord, all_records, find_record, status_of
from ..storage.store import LostEntry
from ..storage.workspace import Workspace, new_id
from .main import COMMANDS


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("hmmlab report", description=COMMANDS["report"])
    parser.add_argument(
        "runs",
        nargs="*",
        metavar="RUN",
        help="an output folder, the id of a run or a sweep, or an experiment's name for its "
        "latest run; by default the latest of all. Several are compared with the first",
    )
    parser.add_argument("--output", "-o", type=Path, metavar="DIR", help="where to write")
    parser.add_argument("--list", action="store_true", help="list the workspace's runs")
    spelled = [f"--{a}" if a.startswith("output=") else a for a in arguments]
    return parser.parse_intermixed_args(spelled)


def main(arguments: list[str]) -> int:
    options, workspace = _parse(arguments), Workspace.from_environment()
    if options.list:
        for record in all_records(workspace):
            print(f"{record.id}  {status_of(record, workspace):<11}  {' '.join(record.overrides)}")
        return 0
    output = options.output and options.output.expanduser().absolute()
    try:
        if len(options.runs) > 1:
            _compare(options.runs, output, workspace)
        elif options.runs and (jobs := _sweep_jobs(options.runs[0], workspace)):
            _compare_sweep(jobs, options.runs[0], output, workspace)
        else:
            _regenerate(options.runs[0] if options.runs else None, output, workspace)
    except LostEntry as error:
        raise ValueError(
            f"{error}. Set HMMLAB_WORK to the run's workspace, or run the experiment again"
        ) from None
    return 0


def _regenerate(name: str | None, output: Path | None, workspace: Workspace) -> None:
    record = find_record(workspace, name)
    if record.status != "finished" and not _is_stored(record, workspace):
        raise ValueError(f"the run {record.id} did not finish: run the experiment again")
    results = load_results(record, workspace)
    folder = output or _own_folder(record, name, workspace)
    start_folder(record, folder)
    write_report(record, results, folder)
    print(f"Report: {folder / 'report.html'}")


def _is_stored(record: RunRecord, workspace: Workspace) -> bool:
    return all(map(workspace.store.header, record.output_keys()))


def _own_folder(record: RunRecord, name: str | None, workspace: Workspace) -> Path:
    """Where the run's report is now, unless a later run has taken that folder."""
    if name and (Path(name).expanduser() / RECORD_FILE).is_file():
        return Path(name).expanduser().absolute()
    folder = workspace.root / record.folder
    if (folder / RECORD_FILE).is_file() and find_record(workspace, str(folder)).id == record.id:
        return folder
    return workspace.reports / record.id


def _compare(names: list[str], output: Path | None, workspace: Workspace) -> None:
    if len(set(names)) < len(names):
        raise ValueError("a run is named twice")
    short = [Path(name).name for name in names]
    labels = short if len(set(short)) == len(short) and all(short) else names
    records = (find_record(workspace, name) for name in names)
    runs = {k: load_results(v, workspace) for k, v in zip(labels, records, strict=True)}
    folder = _comparison_folder(output or workspace.reports / new_id("comparison"))
    compare_runs(runs, folder)
    print_comparison(folder)


def _comparison_folder(folder: Path) -> Path:
    if (folder / RECORD_FILE).exists():
        raise ValueError(f"{folder} holds a run's report: choose another folder")
    return folder


def _sweep_jobs(name: str, workspace: Workspace) -> list[RunRecord]:
    """The finished jobs of the sweep with this folder or id."""
    files = Path(name).expanduser().glob(f"[0-9]*/{RECORD_FILE}")
    records = [find_record(workspace, str(file.parent)) for file in files]
    if records := [record for record in records if record.sweep]:
        name = max(records, key=lambda record: record.started).sweep
    jobs = [r for r in records or all_records(workspace) if r.sweep == name]
    finished = [job for job in jobs if job.status == "finished"]
    return sorted(finished, key=lambda job: int(Path(job.folder).name))


def _compare_sweep(
    jobs: list[RunRecord], name: str, output: Path | None, workspace: Workspace
) -> None:
    from ..jobs.sweeps import compare_jobs

    given = Path(name).expanduser().absolute()
    folder = output or (given if given.is_dir() else workspace.reports / jobs[0].sweep)
    compare_jobs(jobs, workspace, _comparison_folder(folder))
    print_comparison(folder)
