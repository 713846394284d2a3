"""Times the pipeline: whole commands, each in a new process."""

import os
import re
import sys
from pathlib import Path

import pandas as pd

from hmmlab.conf.compat.config_keys import YAML_GRAPHS

from .timing import Row, Timing, best_time, call, speedup

HMMLAB = Path(sys.executable).with_name("hmmlab")
PARALLEL_EXPERIMENT, LARGEST_EXPERIMENT = "hernando", "kurimo"
RELEASED_DESIGNS = "--config-dir", str(YAML_GRAPHS)
"""The papers' corpora, folds and grids in release 7d6187f, so that times stay comparable."""
WIDE_GRAPH = """\
# @package _global_
defaults: [baseline, _self_]
graph:
  initial: {for_each: {prob: %s}, params: {self_loop_prob: <prob>}}
"""
TIMED_COMPILER = """\
from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.execution.threads import use_one_thread
use_one_thread()
from numba.core.event import install_timer
with install_timer("numba:compile", lambda seconds: print("compiler took", seconds)):
    assert main(["reproduce", "workers=1"]) == 0
"""


def only_outputs(entries):
    """Return the overrides that leave `triphone` only these outputs, and no report."""
    usual = "errors", "dev_errors", "runs", "history", "models", "sizes"
    outputs = dict.fromkeys(usual, "") | entries
    return ["~report", "~choose_by", *(f"outputs.{k}=[{entry}]" for k, entry in outputs.items())]


def _timed(workspace, *arguments, repeats=1):
    # Without bytecode, an editable installation would compile its source at every start.
    environment = {"HMMLAB_WORK": str(workspace), "PYTHONDONTWRITEBYTECODE": ""}
    return best_time(lambda: call(HMMLAB, *arguments, environment=environment), repeats)


def whole_job(name, folder, htk, at_least, flac_root=None):
    """Time the baseline experiment with an empty store, a new MLflow database and compiled kernels.

    It first reads the WAV files that HTK reads, and then the corpus as distributed, in `flac_root`.
    """
    job = ("run", "experiment=baseline", "data=open", f"corpus={name}", "workers=1")
    theirs, work = htk and htk.recipe(), f"The whole baseline job, {name.upper()}"
    for kind, root in {"": folder / "data", ", from FLAC": flac_root}.items():
        if root:
            runs = [folder / f"job{len(kind)}-{n}" for n in range(3)]
            seconds = min(_timed(r, *job, f"data_root={root}", f"output={r}/out")[0] for r in runs)
            wer = pd.read_csv(runs[0] / "out/results.csv").error_rate.iloc[0]
            times = [Timing("hmmlab", seconds, wer), theirs]
            yield Row(work + kind, times, speedup(*times), "times HTK's recipe", at_least)


def two_workers(folder):
    """Time an experiment with many independent stages on one worker and on two."""
    job = ("run", f"experiment={PARALLEL_EXPERIMENT}", "data=open", *RELEASED_DESIGNS)
    one, two = (
        Timing(f"workers={n}", _timed(folder / f"workers{n}", *job, f"workers={n}")[0])
        for n in (1, 2)
    )
    work = f"Two workers on `{PARALLEL_EXPERIMENT}`"
    yield Row(work, [one, two], speedup(two, one), "times one worker", at_least=1.7)


def _in_seconds(work, seconds, at_most, condition=True):
    return Row(work, [], seconds, "s", at_most=at_most, condition=condition)


def cached_rerun(folder):
    """Time a fully cached run. It uses HMMLAB_WORK if that is set, to spare the first run."""
    workspace = os.environ.get("HMMLAB_WORK", folder / "rerun")
    job = ("run", f"experiment={LARGEST_EXPERIMENT}", "data=open", *RELEASED_DESIGNS)
    _timed(workspace, *job)
    seconds, _ = _timed(workspace, *job, repeats=3)
    yield _in_seconds(f"A cached rerun of `{LARGEST_EXPERIMENT}`", seconds, 3)


def write_wide_experiment(config_dir, count):
    """Write the experiment `wide`: the baseline, for each of `count` self-loop probabilities."""
    (config_dir / "experiment").mkdir(parents=True)
    probs = [0.1 + n / 1250 for n in range(count)]
    (config_dir / "experiment/wide.yaml").write_text(WIDE_GRAPH % probs)


def start_up(folder):
    """Time `hmmlab --help`, and the planning of a large graph."""
    yield _in_seconds("`hmmlab --help`", _timed(folder, "--help", repeats=3)[0], 0.5)
    write_wide_experiment(folder / "conf", 625)  # each value makes eight nodes
    seconds, _ = _timed(folder, "plan", "experiment=wide", "--config-dir", folder / "conf")
    yield _in_seconds("Planning 5,000 nodes", seconds, 5)


def compilation(folder):
    """Time Numba's compiler over the demo, which uses the kernels of all five papers."""
    environment = {"NUMBA_CACHE_DIR": str(folder / "numba"), "HMMLAB_WORK": str(folder / "work")}
    printed = call(sys.executable, "-c", TIMED_COMPILER, environment=environment)
    seconds = float(re.search(r"compiler took (\S+)", printed)[1])
    yield _in_seconds("First-use compilation", seconds, 30, condition="compiling" in printed)
