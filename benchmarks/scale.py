"""Times LibriSpeech on two workers, and ten copies of it on one, by the wall clock."""

import filecmp
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd

from hmmlab.stages.corpora.named.librispeech import read_librispeech

from .jobs import HMMLAB
from .librispeech import TRAINING, triphone_overrides
from .shard_seconds import HASHING
from .timing import MeasurementCache, Row, Timing, speedup, store_gigabytes

COPIES, HELD_OUT = 10, 10
SHARD_TIMER = sys.executable, "-m", "benchmarks.shard_seconds"


def _copy(source, target):
    return target if target.exists() else shutil.copyfile(source, target)


def _manifest(data, file, copies=1, held_out=None):
    """Write a manifest with copies of the training set, and return the overrides that read it.

    Each copy has its own files, ids and speakers, and starts a millisecond after the one before.
    """
    corpus = read_librispeech(data / "librispeech", data / "cmudict", download=False)
    table = pd.DataFrame(
        {"audio": r.audio, **vars(r.utterance), "text": " ".join(r.utterance.words)}
        for r in corpus.recordings
    ).drop(columns="words")
    train, others = table[table.split == "train"], table[table.split != "train"]
    parts = []
    for n in range(copies):
        (folder := file.parent / f"audio{n}").mkdir(exist_ok=True)
        audio = [_copy(path, folder / path.name) for path in train.audio]
        ids, speakers = train.id + f"-{n}", train.speaker + f"-{n}"
        parts.append(train.assign(id=ids, speaker=speakers, audio=audio, start=n / 1000))
    others = others.groupby("split").head(held_out or len(others)).assign(start=0)
    pd.concat([*parts, others]).to_csv(file, index=False)
    return "corpus=manifest", f"corpus.path={file}", f"corpus.lexicon={data}/cmudict/cmudict.dict"


def _private_gigabytes(process):
    """The largest RssAnon of a process and its descendants, which leaves out mapped files."""
    sizes = [0.0]
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process}/status").read_text()
        sizes.append(int(status.split("RssAnon:")[1].split()[0]) * 1024 / 1e9)
        for children in Path(f"/proc/{process}/task").glob("*/children"):
            sizes += map(_private_gigabytes, children.read_text().split())
    return max(sizes)


def _run(folder, name, *arguments, program=(HMMLAB,)):
    """Return a run's seconds, peak private memory and store size in GB, and its stages.csv."""

    def measure():
        work, started, peak = folder / f"{name}-work", time.perf_counter(), 0.0
        if work.exists():
            raise RuntimeError(f"{work} is left from a run that was cut short: remove it")
        command = *program, *arguments, f"output={folder / name}"
        with (folder / f"{name}.log").open("w") as log:
            environment = {**os.environ, "HMMLAB_WORK": str(work)}
            process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
            while process.poll() is None:
                peak = max(peak, _private_gigabytes(process.pid))
                time.sleep(0.05)
        if process.returncode:
            raise RuntimeError((folder / f"{name}.log").read_text()[-2000:])
        return time.perf_counter() - started, peak, store_gigabytes(work)

    measured = MeasurementCache(folder).once(name, measure)
    return *measured, pd.read_csv(folder / name / "stages.csv", index_col="stage")


def _same_results(folder, names):
    """Whether two runs stored the same results, byte for byte."""
    one, two = ({f.name: f for f in folder.glob(f"{name}-work/store/*/*")} for name in names)
    return one.keys() == two.keys() and all(filecmp.cmp(one[n], two[n], False) for n in one)


def two_workers(data, folder):
    """Time the baseline, and the training of its one model, on one worker and on two."""
    corpus = _manifest(data, folder / "whole.csv")
    job, names = ("run", "experiment=baseline", "data=open", *corpus), ("baseline1", "baseline2")
    runs = [_run(folder, name, *job, f"workers={name[-1]}") for name in names]
    wers = [pd.read_csv(folder / name / "results.csv").error_rate.iloc[0] for name in names]
    same = _same_results(folder, names)

    def row(work, seconds, at_least, wers=(None, None)):
        one, two = map(Timing, ("workers=1", "workers=2"), seconds, wers)
        return Row(
            work, [one, two], speedup(two, one), "times one worker", at_least, condition=same
        )

    trained = [stages.seconds["trained[task=main]"] for *_, stages in runs]
    yield row("One model on two workers, LibriSpeech", trained, 1.7)
    yield row("The whole baseline job on two workers", [run[0] for run in runs], 1.5, wers)


def serial_seconds(seconds, stages, shared):
    """Tabulate each stage's seconds, and the `serial` ones, which no other worker could take.

    `seconds` are the whole command's, and `shared` those that `shard_seconds` has recorded. The
    last row has what lies outside the stages: start-up, planning, MLflow and the outputs.
    """
    table = stages[stages.status == "computed"].drop_duplicates("key")
    table = table.assign(serial=table.seconds - table.key.map(shared).fillna(0))
    table.loc[table.index.str.startswith("corpus["), "serial"] -= shared.get(HASHING, 0)
    table = table[["seconds", "serial"]].sort_values("serial", ascending=False)
    serial = seconds - sum(shared.values())
    table.loc["outside the stages"] = seconds - table.seconds.sum(), serial - table.serial.sum()
    return table


def ten_times(data, folder):
    """Measure the time and memory of training up to SAT on 5.3 hours and on 53.

    The share that no second worker can take is all the time outside shard tasks and the hashing of
    the corpus's files, from the start of the process to its end. The folder's `serial-copies*.csv`
    break it down by stage.
    """
    job, runs = ("run", *triphone_overrides(TRAINING)), []
    for copies in (1, COPIES):
        corpus = _manifest(data, folder / f"copies{copies}.csv", copies, HELD_OUT)
        program = *SHARD_TIMER, (timed := folder / f"shards-copies{copies}.json")
        runs.append(run := _run(folder, f"copies{copies}", *job, *corpus, program=program))
        table = serial_seconds(run[0], run[3], shared := json.loads(timed.read_text()))
        table.round(2).to_csv(folder / f"serial-copies{copies}.csv")
    names, (seconds, peaks, stores, _) = ("5.3 hours", "53 hours"), zip(*runs, strict=True)
    work, times = "From FLAC to the same model on ten times the speech", map(Timing, names, seconds)
    yield Row(work, [*times], seconds[1] / seconds[0], "times the time", at_most=11)
    sizes = [
        f"{n} {p:.2f} GB; store {s:.1f} GB" for n, p, s in zip(names, peaks, stores, strict=True)
    ]
    yield Row("Its largest process's private memory", sizes, peaks[1], "GB", at_most=1.5)
    serial, hashing = table.serial.sum(), shared[HASHING]
    parts = {"shards": seconds[1] - hashing - serial, HASHING: hashing, "all else": serial}
    times = [Timing(*part) for part in parts.items()]
    work = "The share of its time that no second worker can take"
    yield Row(work, times, 100 * serial / seconds[1], "%", at_most=3)
