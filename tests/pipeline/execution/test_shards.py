"""One stage's work on several workers, and what the store holds for it."""

import os
import re
import shutil
import signal
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.execution import shards
from hmmlab.pipeline.storage.transfer import send_value
from hmmlab.pipeline.storage.values import load_value
from tests.pipeline.conftest import TOY, free_port, read_rows, wait_until

SHARDS = "experiment=shards"
TOTAL = "graph.result.stage=toy_shards.total"
SYSTEMS = ("monophones", "triphones", "lda", "sat")


@pytest.fixture
def toy(lab, monkeypatch):
    monkeypatch.syspath_prepend(TOY)
    import toy_shards

    return toy_shards


def plainly(toy, monkeypatch, **options):
    """Outside the pipeline."""
    with monkeypatch.context() as patch:
        patch.delenv("TOY_FOLDER")
        return toy.passes(toy.bulk(), **options)


def stored(workspace):
    return {file.name: file.read_bytes() for file in workspace.glob("store/*/*")}


def arrays(lab):
    return sorted(lab.workspace.store.folder.glob("*/*.array"))


def held_by_two(lab, *overrides):
    """Starts a run, and gives it with the processes that are stuck in two shards of one pass."""
    holds = [lab.flag(f"hold-pass1shard{shard}") for shard in range(4)]
    run = lab.fork(SHARDS, *overrides)

    def stuck():
        pids = {int(pid) for name, pid in lab._calls() if name.startswith("pass1")}
        return pids if len(pids) == 2 else None

    return run, wait_until(stuck), holds


@pytest.mark.parametrize("victim", [None, "helper", "owner"])
def test_two_workers_share_a_pass_and_the_loss_of_one_changes_nothing(
    lab, toy, monkeypatch, victim
):
    run, processes, holds = held_by_two(lab, "workers=2")
    owner = lab.process_in("pass0shard0")
    if victim:
        os.kill(owner if victim == "owner" else (processes - {owner}).pop(), signal.SIGKILL)
    for hold in holds:
        hold.unlink()
    assert run.wait() == 0, lab.log(run)
    assert load_value(lab.file_of("result")) == plainly(toy, monkeypatch)
    assert [lab.calls()[f"pass0shard{shard}"] for shard in range(4)] == [1] * 4
    assert {file.suffix for file in lab.workspace.store.folder.glob("*/*")} == {".hmmlab", ".array"}


def test_dask_shares_a_pass_and_outlives_a_worker(lab, toy, monkeypatch):
    pytest.importorskip("distributed")
    dask, port = [sys.executable, "-m", "dask"], free_port()
    address, loopback = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    loopback += ["--dashboard-address", "127.0.0.1:0"]
    lab.spawn([*dask, "scheduler", "--port", str(port), *loopback])
    workers = [
        lab.spawn([*dask, "worker", address, "--nthreads", "1", "--no-nanny", *loopback])
        for _ in range(2)
    ]
    wait_until(lambda: all("Registered to" in lab.log(worker) for worker in workers))
    run, processes, holds = held_by_two(lab, "executor=dask", f"executor.address={address}")
    assert processes == {worker.pid for worker in workers}
    os.kill(workers[0].pid, signal.SIGKILL)
    for hold in holds:
        hold.unlink()
    assert run.wait() == 0, lab.log(run)
    assert load_value(lab.file_of("result")) == plainly(toy, monkeypatch)
    assert lab.calls()["pass0shard0"] == 1


@pytest.mark.parametrize("workers", [1, 2])
def test_a_stage_goes_on_from_its_last_pass(lab, toy, monkeypatch, capsys, workers):
    broken = lab.flag("break-pass2shard3")
    assert lab.run(SHARDS, f"workers={workers}") == 1
    assert "pass2shard3 is broken" in capsys.readouterr().err
    broken.unlink()
    assert lab.run(SHARDS) == 0
    assert [lab.calls()[f"pass{turn}shard0"] for turn in range(3)] == [1, 1, 2]
    assert load_value(lab.file_of("result")) == plainly(toy, monkeypatch)


def test_a_damaged_checkpoint_is_not_used(lab, toy, monkeypatch):
    broken = lab.flag("break-pass2shard0")
    lab.run(SHARDS)
    broken.unlink()
    (entry,) = lab.workspace.store.folder.glob("*/*.work/journal/1-*")
    entry.write_bytes(entry.read_bytes()[:-1] + b"?")
    assert lab.run(SHARDS) == 0
    assert [lab.calls()[f"pass{turn}shard1"] for turn in range(3)] == [1, 2, 1]
    assert load_value(lab.file_of("result")) == plainly(toy, monkeypatch)


def test_slow_epochs_without_shards_resume_too(lab, monkeypatch):
    monkeypatch.setattr("hmmlab.pipeline.execution.shards._SLOW_SECONDS", -1)
    job = SHARDS, "graph.result.stage=toy_shards.epochs", "~graph.result.inputs"
    broken = lab.flag("break-epoch2")
    assert lab.run(*job) == 1
    broken.unlink()
    assert lab.run(*job) == 0
    assert lab.calls() == {"epoch0": 1, "epoch1": 1, "epoch2": 2}
    assert load_value(lab.file_of("result")) == 27


@pytest.mark.parametrize("workers", [1, 2])
def test_a_shards_result_does_not_tell_who_computed_it(lab, workers):
    job = SHARDS, "graph.result.stage=toy_shards.kinds", "~graph.result.inputs"
    assert lab.run(*job, f"workers={workers}") == 0
    assert load_value(lab.file_of("result")) == ["dict"] * 40


def test_threads_of_one_worker_never_share_their_arguments(tmp_path):
    send_value(([],), tmp_path / "shared", {}, check_writes=False)
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(shards._shared, tmp_path).result()
    assert shards._shared(tmp_path) is shards._shared(tmp_path) is not other


def test_a_file_that_cannot_be_read_while_rows_are_written_is_named(lab, monkeypatch, capsys):
    monkeypatch.setattr(shards, "_SPILL_BYTES", 1)
    assert lab.run(SHARDS, "graph.bulk.stage=toy_shards.unreadable") == 1
    assert "No such file or directory: 'absent'" in capsys.readouterr().err


def test_other_workers_see_what_a_stage_has_written_into_its_input(lab, toy, monkeypatch):
    assert lab.run(SHARDS, "workers=2", "+graph.result.params={doubling:true}") == 0
    assert load_value(lab.file_of("result")) == plainly(toy, monkeypatch, doubling=True)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_long_stage_says_where_it_stands(lab, monkeypatch, workers):
    monkeypatch.setattr("hmmlab.pipeline.execution.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr("hmmlab.pipeline.execution.progress_file._INTERVAL_SECONDS", 0)
    hold = lab.flag("hold-pass2shard0")

    def release_once_shown(line):
        if re.search(r"still running: result \(pass 3 of 3, shard 1 of 4, about .* left\)", line):
            hold.unlink(missing_ok=True)

    monkeypatch.setattr("hmmlab.pipeline.execution.progress.say", release_once_shown)
    assert lab.run(SHARDS, f"workers={workers}") == 0 and not hold.exists()


def test_results_share_an_array_that_is_passed_on_unchanged(lab):
    assert lab.run(SHARDS, TOTAL) == 0
    first, other = arrays(lab)
    assert first.samefile(other)
    assert lab.run(SHARDS, TOTAL, "+graph.renamed.params.first=7") == 0
    assert len({file.stat().st_ino for file in arrays(lab)}) == 2
    assert load_value(lab.file_of("renamed"), trust="toy_shards").values[0] == 7
    assert load_value(lab.file_of("bulk"), trust="toy_shards").values[0] < 1


def test_without_hard_links_an_array_is_copied(lab, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    assert lab.run(SHARDS, TOTAL) == 0
    first, other = arrays(lab)
    assert first.read_bytes() == other.read_bytes() and not first.samefile(other)


def test_joined_rows_go_to_disk_as_they_come(lab, monkeypatch):
    monkeypatch.setattr("hmmlab.pipeline.execution.shards._SPILL_BYTES", 1)
    job = SHARDS, TOTAL, "graph.bulk.stage=toy_shards.joined", "+graph.bulk.params={count:12}"
    assert lab.run(SHARDS, TOTAL) == 0  # so that imports do not count
    tracemalloc.start()
    assert lab.run(*job) == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert load_value(lab.file_of("result")) == 66 * 600_000
    assert peak < 12 * 8 * 600_000 / 2


@pytest.mark.parametrize("damage", ["flip", "cut", "remove"])
def test_a_damaged_array_is_computed_again(lab, damage):
    assert lab.run(SHARDS, TOTAL) == 0
    expected = load_value(lab.file_of("result"))
    lab.file_of("result").unlink()
    for file in arrays(lab):
        intact = file.read_bytes()
        file.unlink()
        if damage != "remove":
            file.write_bytes(intact[:-1] + (bytes([intact[-1] ^ 1]) if damage == "flip" else b""))
    assert lab.run(SHARDS, TOTAL) == 0
    assert lab.calls()["bulk"] == 2 and load_value(lab.file_of("result")) == expected


def test_verifying_and_pruning_see_to_arrays_and_journals(lab, capsys):
    lab.flag("break-pass1shard0")
    assert lab.run(SHARDS) == 1
    assert main(["cache"]) == 0 and "store: 6 files, 4.8 MB" in capsys.readouterr().out
    with arrays(lab)[0].open("r+b") as stream:
        stream.write(b"damage")
    assert main(["cache", "verify"]) == 1 and not arrays(lab)
    assert main(["cache", "forget", str(lab.output)]) == main(["cache", "prune"]) == 0
    assert not list(lab.workspace.store.folder.glob("*/*"))


def test_a_result_that_is_not_to_be_kept_goes_once_it_has_served(lab):
    not_kept = SHARDS, TOTAL, "+graph.bulk.keep=false", "+graph.renamed.keep=false"
    broken = lab.flag("break-total")
    assert lab.run(*not_kept) == 1
    assert lab.file_of("renamed").exists() and not lab.file_of("bulk").exists()
    broken.unlink()
    assert lab.run(*not_kept) == lab.run(*not_kept) == 0
    assert not arrays(lab) and lab.calls() == {"bulk": 1, "renamed": 1, "total": 2}
    assert lab.run(*not_kept, "+outputs.more=[{from:renamed.name}]") == 0
    assert lab.file_of("renamed").exists()


def test_a_sweep_and_a_reproduction_let_such_a_result_go_too(lab):
    not_kept = TOTAL, "+graph.bulk.keep=false", "+graph.renamed.keep=false"
    assert lab.run(SHARDS, *not_kept, "+graph.bulk.params.seed=1,2", "--multirun") == 0
    assert lab.calls()["bulk"] == 2 and not arrays(lab)
    usual = ["--only", "shards", "-cd", str(TOY), "workers=1", "tracking=false"]
    assert main(["reproduce", *usual, *not_kept]) == 0
    assert lab.calls()["bulk"] == 3 and not arrays(lab)


def test_a_run_that_the_disk_cannot_hold_is_warned_of(lab, capsys, monkeypatch):
    rows, random = ["audio,text,split"], np.random.default_rng(0)
    for number, split in enumerate(["train", "train", "dev", "test"] * 2):
        soundfile.write(f"{number}.wav", random.normal(size=16000) / 9, 8000)
        rows.append(f"{number}.wav,word{number // 4},{split}")
    (lab.folder / "takes.csv").write_text("\n".join(rows))
    job = ["run", "experiment=baseline", "corpus=manifest", "corpus.path=takes.csv", "workers=1"]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100_000))
    assert main([*job, "tracking=false"]) == 0
    warning = re.search(r"about (\S+) MB to .* has 100.0 kB free", capsys.readouterr().err)
    assert 0.5 < float(warning[1]) * 1e6 / sum(map(len, stored(lab.workspace.root).values())) < 2
    assert main([*job, "tracking=false"]) == 0
    assert "kB free" not in capsys.readouterr().err


def test_the_triphone_recipe_is_the_same_on_one_worker_and_on_two(lab, monkeypatch):
    monkeypatch.setattr("hmmlab.stages.corpora.dataset.SHARD_SECONDS", 20)
    monkeypatch.setattr("hmmlab.stages.corpora.media.speech._SHARD_BYTES", 500_000)
    kept = 'errors:[{from:"decoded[system=sat_mmi,split=dev]"}]'
    job = ["run", "experiment=triphone", "tracking=false", "dev_errors=false", "speeds=[]"]
    job += ["corpus=demo_commands", "corpus.vocabulary=[go,stop,enter,erase]", "corpus.speakers=7"]
    job += ["~outputs", "~report", "~choose_by", f"+outputs={{{kept}}}"]
    job += [f"+graph.{node}.params.schedule={{rounds:1,passes:4}}" for node in SYSTEMS]
    for workers in (1, 2):
        monkeypatch.setenv("HMMLAB_WORK", str(lab.folder / str(workers)))
        assert main([*job, f"workers={workers}"]) == 0
    assert stored(lab.folder / "1") == stored(lab.folder / "2") != {}


def test_a_stages_cpu_seconds_include_other_workers_and_outlast_the_run(lab):
    timed = "+outputs.time=[{seconds_of:result}]", "+report.tables.time={kind:plain,from:time}"
    for workers in (2, 1):
        spinning = "graph.result.stage=toy_shards.spinning", f"workers={workers}"
        assert lab.run(SHARDS, *spinning, *timed) == 0
        (row,) = read_rows(lab.output / "tables" / "time.csv")
        assert 0.8 <= float(row["seconds"]) < 1.2  # the sleep does not count
    assert lab.statuses()["result"] == "cached"
