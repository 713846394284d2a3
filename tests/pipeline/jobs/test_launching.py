"""A job that is killed, preempted or interrupted costs no other job."""

import os
import random
import signal
import sys
from collections import Counter
from concurrent.futures import BrokenExecutor
from types import SimpleNamespace

import pytest
from omegaconf import OmegaConf

from hmmlab.pipeline.execution.preemption import Preempted, raising_preempted
from hmmlab.pipeline.execution.tasks import store_once
from hmmlab.pipeline.jobs import sweeps
from hmmlab.pipeline.jobs.job_status import FINISHED, KILLED, RUNNING, JobStatus
from hmmlab.pipeline.jobs.launching import SupervisedLauncher
from tests.pipeline.conftest import read_rows, wait_until


def states(lab):
    return [row["status"] for row in read_rows(lab.output / "sweep.csv")]


def launched(folder, count, slots, deaths, first=0):
    """Launch on a pool that, as joblib's, loses all its running jobs when one of them dies."""
    jobs = {number: JobStatus(folder, number) for number in range(first, first + count)}
    finished = Counter()

    def launch(overrides, start):
        assert [f"n={n}" for n in range(start, start + len(overrides))] == [o[0] for o in overrides]
        waiting = [n for n in range(start, start + len(overrides)) if not jobs[n].has_ended]
        for running in (waiting[at : at + slots] for at in range(0, len(waiting), slots)):
            for number in running:
                jobs[number].set(RUNNING)
            if dying := [number for number in running if deaths[number] > 0]:
                deaths.subtract(dying)
                raise BrokenExecutor
            for number in running:
                jobs[number].set(FINISHED, value=number / 2)
            finished.update(running)
        return [SimpleNamespace(return_value=(start + n) / 2) for n in range(len(overrides))]

    config = OmegaConf.create({"hydra": {"launcher": {"_target_": "JoblibLauncher"}}})
    pool = SimpleNamespace(launch=launch)
    launcher = SupervisedLauncher(pool, None, config, lambda *_: list(jobs.values()))
    returns = launcher.launch([[f"n={number}"] for number in jobs], first)
    return jobs, finished, [each.return_value for each in returns]


@pytest.mark.parametrize("seed", range(20))
def test_only_a_job_that_keeps_dying_is_lost(tmp_path, seed):
    draw = random.Random(seed)
    count, first = draw.randint(1, 8), draw.choice([0, 4])
    numbers = range(first, first + count)
    fatal = {number for number in numbers if draw.random() < 0.25}
    deaths = Counter(dict.fromkeys(fatal, 99))
    deaths[draw.choice(numbers)] += 1
    jobs, finished, values = launched(tmp_path, count, draw.randint(1, 4), deaths, first)
    assert finished == dict.fromkeys(set(numbers) - fatal, 1)
    assert {number for number, job in jobs.items() if job.state == KILLED} == fatal
    assert values == [None if number in fatal else number / 2 for number in numbers]


def test_a_stage_that_ends_the_only_worker_costs_no_other_job(lab, capsys):
    lab.flag("crash-numbers")
    assert lab.run("seed=1,2", "-m") == 1
    assert states(lab) == ["failed"] * 2 and lab.calls() == {"numbers": 4}
    assert "died twice" in capsys.readouterr().err


def test_after_ctrl_c_every_planned_job_is_listed(lab, monkeypatch):
    def interrupted(*arguments, **options):
        with arguments[0][0].recorded({}):
            raise KeyboardInterrupt

    monkeypatch.setattr(sweeps, "run_jobs", interrupted)
    assert lab.run("model.mixtures=4,5,6", "hydra.sweeper.max_batch_size=2", "-m") == 130
    assert states(lab) == ["interrupted", "not started", "not started"]
    assert [row["model.mixtures"] for row in read_rows(lab.output / "sweep.csv")] == list("456")


@pytest.mark.parametrize("raised", [SystemExit(144), RuntimeError("timed out too many times")])
def test_no_stage_is_blamed_for_what_the_launchers_handler_raises(lab, raised):
    def handler(*_):
        raise raised

    store, before = lab.workspace.store, signal.signal(signal.SIGUSR2, handler)
    try:
        with raising_preempted():
            assert store_once(store, "ab", "", lambda: sys.exit(1)).status == "failed"
            with pytest.raises(Preempted) as stop:
                store_once(store, "ab", "", lambda: signal.raise_signal(signal.SIGUSR2))
        assert stop.value.raised is raised
    finally:
        signal.signal(signal.SIGUSR2, before)


@pytest.mark.parametrize(
    ("launcher", "signals"),
    [("joblib", [signal.SIGKILL]), ("submitit_local", [signal.SIGUSR2, signal.SIGKILL])],
)
def test_a_real_launcher_starts_a_preempted_or_killed_job_again(lab, launcher, signals):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    hold, slots = lab.flag("hold-fit4"), ["hydra.launcher.n_jobs=2"] * (launcher == "joblib")
    process = lab.fork("model.mixtures=4", f"hydra/launcher={launcher}", *slots, "-m")
    for tries, number in enumerate(signals, 2):
        os.kill(lab.process_in("fit4"), number)
        wait_until(lambda tries=tries: lab.calls()["fit4"] == tries)
    hold.unlink()
    assert process.wait() == 0, lab.log(process)
    assert states(lab) == ["finished"] and lab.calls()["numbers"] == 1
