import gc
import os
import signal
import sys

import pytest

from hmmlab.pipeline.execution.executors import Processes
from hmmlab.pipeline.graph.code import unload_user_code
from hmmlab.pipeline.storage.values import load_value
from tests.pipeline.conftest import TOY_RATES, free_port, wait_until


def stored(workspace):
    return {file.name: file.read_bytes() for file in workspace.glob("store/*/*.hmmlab")}


def test_two_workers_run_side_by_side(lab):
    holds = [lab.flag("hold-fit2"), lab.flag("hold-fit8")]
    process = lab.fork("workers=2")
    assert lab.process_in("fit2") != lab.process_in("fit8")
    for hold in holds:
        hold.unlink()
    assert process.wait() == 0
    assert lab.error_rates() == TOY_RATES


def test_a_long_stage_in_this_process_leaves_no_empty_waiting_line(lab, capsys, monkeypatch):
    monkeypatch.setattr("hmmlab.pipeline.execution.progress._QUIET_SECONDS", 0)
    lab.run()
    assert "still running" not in capsys.readouterr().err


def test_the_longest_chain_starts_first(lab):
    chain = [
        "+graph.head={stage:toy_stages.numbers,params:{seed:5}}",
        "+graph.long={stage:toy_stages.fit,inputs:{data:head},params:{size:3}}",
        "+graph.longer={stage:toy_stages.fit,inputs:{data:long.weights},params:{size:4}}",
        "+graph.longest={stage:toy_stages.fit,inputs:{data:longer.weights},params:{size:5}}",
        "+outputs.chain=[{from:longest.size}]",
    ]
    assert lab.run(*chain) == 0
    assert list(lab.calls())[:2] == ["numbers", "fit3"]


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_results(lab, monkeypatch):
    pytest.importorskip("distributed")
    dask, port = [sys.executable, "-m", "dask"], free_port()
    address, loopback = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    loopback += ["--dashboard-address", "127.0.0.1:0"]
    lab.spawn([*dask, "scheduler", "--port", str(port), "--scheduler-file", "at.json", *loopback])
    workers = [
        lab.spawn([*dask, "worker", address, "--nthreads", "1", "--no-nanny", *loopback])
        for _ in range(2)
    ]
    wait_until(lambda: all("Registered to" in lab.log(worker) for worker in workers))
    held = lab.flag("hold-fit8")
    run = lab.fork("executor=dask", f"executor.address={address}")
    victim = lab.process_in("fit8")
    assert victim in [worker.pid for worker in workers]
    os.kill(victim, signal.SIGKILL)
    held.unlink()
    assert run.wait() == 0, lab.log(run)
    assert lab.calls()["fit8"] == 2
    assert lab.error_rates() == TOY_RATES
    monkeypatch.setenv("HMMLAB_WORK", str(lab.folder / "local"))
    assert lab.run() == 0
    assert stored(lab.folder / "local") == stored(lab.workspace.root) != {}

    # The worker that is left follows edits to a user's stage.
    monkeypatch.setenv("HMMLAB_WORK", str(lab.workspace.root))
    node = ["+graph.own={stage:edited.answer}", "+outputs.own=[{from:own}]"]
    for answer in (1, 2):
        (lab.folder / "edited.py").write_text(f"def answer():\n    return {answer}\n")
        unload_user_code()
        assert lab.run("executor=dask", "executor.scheduler_file=at.json", *node) == 0
        assert load_value(lab.file_of("own")) == answer


def test_an_absent_scheduler_is_named(lab, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("hmmlab.pipeline.execution.cluster._CONNECT_SECONDS", 0.3)
    assert lab.run("executor=dask", f"executor.address=tcp://127.0.0.1:{free_port()}") == 1
    assert "no Dask scheduler answers" in capsys.readouterr().err


class Garbage:
    """Like a video decoder, whose finaliser waits for threads that a fork does not have."""

    def __init__(self, folder):
        self.folder, self.cycle = folder, self

    def __del__(self):
        (self.folder / f"finalised-{os.getpid()}").touch()


def test_a_worker_never_finalises_its_parents_garbage(lab, monkeypatch):
    start = Processes._start

    def start_after_garbage(self):
        Garbage(lab.folder)
        return start(self)

    monkeypatch.setattr(Processes, "_start", start_after_garbage)
    assert lab.run("workers=2") == 0
    gc.collect()
    assert [file.name for file in lab.folder.glob("finalised-*")] == [f"finalised-{os.getpid()}"]
