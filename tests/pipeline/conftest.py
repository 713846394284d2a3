import csv
import gc
import os
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from multiprocessing import active_children
from multiprocessing.context import ForkProcess
from pathlib import Path

import pytest

from hmmlab.pipeline import modules
from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.graph import code, libraries
from hmmlab.pipeline.storage.workspace import Workspace
from hmmlab.pipeline.tracking.uploader import MlflowUploader, flush

TOY = Path(__file__).parent / "toy"
SMALL_CORPUS = [
    "corpus=demo_digits",
    "corpus.speakers=5",
    "corpus.takes=2",
    "corpus.vocabulary=[one,two,six]",
]
HMMLAB = [sys.executable, "-m", "hmmlab.pipeline.cli"]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def read_rows(file):
    with open(file, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


class Forked(ForkProcess):
    """A command in a process of its own, which need not import anything. It is used as a Popen."""

    def __init__(self, arguments, log, prepare):
        super().__init__()
        self._given = arguments, log, prepare

    def run(self):
        arguments, log, prepare = self._given
        gc.freeze()  # the parent's garbage is not this process's to finalise
        os.setsid()
        prepare()
        sys.stdout = sys.stderr = log.open("w", buffering=1)
        try:
            status = main(arguments)
        finally:
            for child in active_children():  # joblib keeps its idle workers
                child.terminate()
        os._exit(status)

    def poll(self):
        return self.exitcode

    def wait(self):
        self.join()
        return self.exitcode


class Lab:
    """An empty folder with a workspace, in which the toy experiment runs."""

    def __init__(self, folder):
        self.folder = folder
        self.workspace = Workspace(folder / "work")
        self.output = folder / "out"
        self.processes = []

    def arguments(self, *overrides, command="run"):
        usual = ["experiment=toy", "workers=1", "tracking=false", f"output={self.output}"]
        return [command, "-cd", str(TOY), *usual, *overrides]

    def run(self, *overrides, command="run"):
        return main(self.arguments(*overrides, command=command))

    def spawn(self, command):
        with self._log_file(len(self.processes)).open("w") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        self.processes.append(process)
        return process

    def start(self, *overrides):
        """Start a run in a new interpreter."""
        return self.spawn([*HMMLAB, *self.arguments(*overrides)])

    def fork(self, *overrides, prepare=lambda: None):
        """Start a run a second sooner than `start` does."""
        process = Forked(self.arguments(*overrides), self._log_file(len(self.processes)), prepare)
        self.processes.append(process)
        process.start()
        return process

    def log(self, process):
        return self._log_file(self.processes.index(process)).read_text()

    def _log_file(self, number):
        return self.folder / f"process-{number}.log"

    def flag(self, name):
        """See toy_stages: hold-STAGE, break-STAGE or crash-STAGE."""
        (self.folder / name).touch()
        return self.folder / name

    def _calls(self):
        file = self.folder / "calls"
        return [line.split() for line in file.read_text().splitlines()] if file.exists() else []

    def calls(self):
        return Counter(name for name, _ in self._calls())

    def process_in(self, stage):
        return wait_until(lambda: [int(pid) for name, pid in self._calls() if name == stage])[-1]

    def statuses(self):
        return {row["stage"]: row["status"] for row in read_rows(self.output / "stages.csv")}

    def file_of(self, stage):
        keys = {row["stage"]: row["key"] for row in read_rows(self.output / "stages.csv")}
        return self.workspace.store.file(keys[stage])

    def error_rates(self, folder=None):
        rows = read_rows((folder or self.output) / "results.csv")
        return {row["system"]: float(row["error_rate"]) for row in rows}

    def mlflow_runs(self):
        from hmmlab.pipeline.tracking.client import connect

        client = connect(self.workspace)
        return client, client.search_runs([e.experiment_id for e in client.search_experiments()])


TOY_RATES = {"small": 50.0, "large": 12.5}
_LIBRARY_MODULES = set()  # thousands, which are not looked at again for each test


@pytest.fixture(autouse=True)
def isolated_imports(monkeypatch, tmp_path_factory):
    """Each test finds a user's modules anew, and leaves none of its own behind."""
    folders = (TOY, tmp_path_factory.getbasetemp())

    def unload():
        for name in sys.modules.keys() - _LIBRARY_MODULES:
            spec = getattr(sys.modules[name], "__dict__", {}).get("__spec__")
            places = [getattr(spec, "origin", None), *_package_folders(spec)]
            if any(str(p).startswith(f"{folder}{os.sep}") for p in places for folder in folders):
                del sys.modules[name]
            elif spec and spec.origin:
                _LIBRARY_MODULES.add(name)
        for name in [name for name in code._seen if not name.startswith("hmmlab.")]:
            del code._seen[name]
        for cached in (code._memo, code._is_followed, libraries._version):
            cached.cache_clear()
        modules._locate.cache_clear()  # hmmlab refreshes Python's caches when it adds a folder

    monkeypatch.setattr(sys, "path", sys.path[:])
    unload()  # after the tests of other folders, and a module's fixtures
    yield
    unload()


def _package_folders(spec):
    """A namespace package has folders and no file. Listing them fails once its parent is gone."""
    with suppress(KeyError):
        return list(getattr(spec, "submodule_search_locations", None) or ())
    return []


@pytest.fixture
def direct_uploads(monkeypatch):
    """Runs are logged when they end, by this process. An uploader's would import MLflow anew."""
    started = []

    def finish(uploader, *_):
        if uploader in started:
            flush(uploader._workspace)

    monkeypatch.setattr(MlflowUploader, "start", lambda uploader: started.append(uploader))
    monkeypatch.setattr(MlflowUploader, "__exit__", finish)


@pytest.fixture
def blank_figures(monkeypatch):
    """Figures are made, but saved as empty files. Layout and rendering take most of their time."""

    def save(figure, paths):
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()

    monkeypatch.setattr("hmmlab.reports.figures.drawing._save", save)


@pytest.fixture(scope="session")
def cache_home(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def lab(tmp_path, monkeypatch, cache_home):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HMMLAB_WORK", str(tmp_path / "work"))
    monkeypatch.setenv("TOY_FOLDER", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache_home))
    for name in ("TRACKING_URI", "EXPERIMENT_NAME", "EXPERIMENT_ID", "RUN_ID"):
        monkeypatch.delenv(f"MLFLOW_{name}", raising=False)
    monkeypatch.delenv("HMMLAB_DEBUG", raising=False)
    made = Lab(tmp_path)
    yield made
    for process in made.processes:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()
