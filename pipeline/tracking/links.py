"""Links an output folder to its MLflow run, and an MLflow run to its report, job and sweep."""

import os
from collections.abc import Mapping
from contextlib import suppress
from html import escape
from pathlib import Path

from ..storage.files import atomic_write
from .destination import current_destination
from .views import TRAINING_PAGES

LINK_FILE = "mlflow.html"
"""The page that a report links to, since a report is written before MLflow gives its run an id."""
HOST, FIRST_PORT = "127.0.0.1", 5000

_START = '<!doctype html>\n<html lang="en" data-hmmlab-run="'


def run_page(experiment: str, run: str) -> str:
    """Return the part of a dashboard's address that names a run."""
    return f"#/experiments/{experiment}/runs/{run}"


def description(experiment: str, reported: str, parents: Mapping[str, str]) -> str:
    """Write a run's links in Markdown: to the report of the run `reported`, and to its parents."""
    pages = (
        {"Report": f"{run_page(experiment, reported)}/artifacts/report.html"} if reported else {}
    )
    pages |= {name: run_page(experiment, run) for name, run in parents.items() if run}
    return " | ".join(f"[{name}]({page})" for name, page in pages.items())


def start_link_page(folder: Path, owner: str, is_tracked: bool) -> None:
    """Replace an earlier run's page, by one that says that this run waits, or by none."""
    if _page(folder).startswith(_START):
        with suppress(OSError):
            (folder / LINK_FILE).unlink()
    if is_tracked and not (folder / LINK_FILE).exists():
        text = "MLflow does not have this run yet. The next <code>hmmlab ui</code> logs it."
        _write(folder, owner, "", text)


def complete_link_page(folder: Path, owner: str, experiment: str, run: str) -> None:
    """Point the folder's page to the MLflow run, unless another run has taken the folder."""
    if not _page(folder).startswith(f'{_START}{escape(owner)}"'):
        return
    server = current_destination().uri
    if not (is_remote := server.startswith(("http://", "https://"))):
        port = os.environ.get("MLFLOW_PORT") or FIRST_PORT
        server = f"http://{HOST}:{port}{os.environ.get('MLFLOW_STATIC_PREFIX', '')}"
    address = escape(f"{server}/{run_page(experiment, run)}?{TRAINING_PAGES}")
    link = f'<a href="{address}">MLflow run {escape(run)}</a>'
    if is_remote:
        _write(folder, owner, f'<meta http-equiv="refresh" content="0; url={address}">', link)
    else:
        _write(folder, owner, "", f"Start the dashboard with <code>hmmlab ui</code>. Open {link}.")


def _page(folder: Path) -> str:
    try:
        return (folder / LINK_FILE).read_text("utf-8", "replace")
    except OSError:
        return ""


def _write(folder: Path, owner: str, head: str, text: str) -> None:
    page = (
        f'{_START}{escape(owner)}">\n<meta charset="utf-8">{head}\n<title>MLflow run</title>\n'
        f'<p style="font-family: sans-serif">{text}</p>\n</html>\n'
    )
    with suppress(OSError), atomic_write(folder / LINK_FILE) as stream:
        stream.write(page.encode())
