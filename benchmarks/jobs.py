"""The pipeline's rows: whole commands, each in a new process."""

import os
import re
import sys
from pathlib import Path

import pandas as pd

from .timing import Row, Timing, best_time, call, speedup

HMMLAB = Path(sys.executable).with_name("hmmlab")
PARALLEL_EXPERIMENT, LARGEST_EXPERIMENT = "hernando", "kurimo"
WIDE_GRAPH = """\
# @package _global_
defaults: [baseline, _self_]
graph:
  initial: {for_each: {stay: %s}, params: {stay: <stay>}}
"""
TIMED_COMPILER = """\
from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.execution.threads import use_one_thread
use_one_thread()
from numba.core.event import install_timer
with install_timer("numba:compile", lambda seconds: print("compiler took", seconds)):
    assert main(["reproduce", "workers=1"]) == 0
"""


def _timed(workspace, *arguments, repeats=1):
    # Without bytecode, an editable installation would compile its source at every start.
    environment = {"HMMLAB_WORK": str(workspace), "PYTHONDONTWRITEBYTECODE": ""}
    return best_time(lambda: call(HMMLAB, *arguments, environment=environment), repeats)


def whole_job(name, folder, htk, least, as_shared=None):
    """With a cold store and a new MLflow database, but compiled kernels.

    It reads the WAV files that HTK reads; and then, from `as_shared`, the corpus as it came.
    """
    job = ("run", "experiment=baseline", "data=open", f"corpus={name}", "workers=1")
    theirs, work = htk and htk.recipe(), f"The whole baseline job, {name.upper()}"
    for kind, root in {"": folder / "data", ", from FLAC": as_shared}.items():
        if root:
            runs = [folder / f"job{len(kind)}-{n}" for n in range(3)]
            seconds = min(_timed(r, *job, f"data_root={root}", f"output={r}/out")[0] for r in runs)
            error = pd.read_csv(runs[0] / "out/results.csv").error_rate.iloc[0]
            times = [Timing("hmmlab", seconds, error), theirs]
            yield Row(work + kind, times, speedup(*times), "times HTK's recipe", least=least)


def two_workers(folder):
    job = ("run", f"experiment={PARALLEL_EXPERIMENT}", "data=open")
    one, two = (
        Timing(f"workers={n}", _timed(folder / f"workers{n}", *job, f"workers={n}")[0])
        for n in (1, 2)
    )
    work = f"Two workers on `{PARALLEL_EXPERIMENT}`"
    yield Row(work, [one, two], speedup(two, one), "times one worker", least=1.7)


def _in_seconds(work, seconds, most, also=True):
    return Row(work, [], seconds, "s", most=most, also=also)


def cached_rerun(folder):
    """In the user's workspace if there is one, to spare the first run."""
    workspace = os.environ.get("HMMLAB_WORK", folder / "rerun")
    job = ("run", f"experiment={LARGEST_EXPERIMENT}", "data=open")
    _timed(workspace, *job)
    seconds, _ = _timed(workspace, *job, repeats=3)
    yield _in_seconds(f"A cached rerun of `{LARGEST_EXPERIMENT}`", seconds, 3)


def start_up(folder):
    yield _in_seconds("`hmmlab --help`", _timed(folder, "--help", repeats=3)[0], 0.5)
    (folder / "conf/experiment").mkdir(parents=True)
    stays = [0.1 + n / 1250 for n in range(625)]  # each makes eight nodes
    (folder / "conf/experiment/wide.yaml").write_text(WIDE_GRAPH % stays)
    seconds, _ = _timed(folder, "plan", "experiment=wide", "--config-dir", folder / "conf")
    yield _in_seconds("Planning 5,000 nodes", seconds, 5)


def compilation(folder):
    """The compiler's time in the demo, which uses the kernels of all five papers."""
    environment = {"NUMBA_CACHE_DIR": str(folder / "numba"), "HMMLAB_WORK": str(folder / "work")}
    printed = call(sys.executable, "-c", TIMED_COMPILER, environment=environment)
    seconds = float(re.search(r"compiler took (\S+)", printed)[1])
    yield _in_seconds("First-use compilation", seconds, 30, also="compiling" in printed)
