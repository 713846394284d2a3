import os
import resource
import signal

import pytest

from hmmlab.pipeline.cli.main import main
from tests.pipeline.conftest import TOY_RATES, is_running, wait_until


def leftovers(lab):
    return [file for file in lab.workspace.store.folder.rglob("*.*") if file.suffix != ".hmmlab"]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failed_stage_lets_other_branches_finish(lab, capsys, workers):
    broken = lab.flag("break-fit2")
    assert lab.run(f"workers={workers}") == 1
    assert lab.statuses() == {
        "data": "computed",
        "fitted[system=small]": "failed",
        "fitted[system=large]": "computed",
        "judged[system=small]": "skipped",
        "judged[system=large]": "computed",
    }
    stderr = capsys.readouterr().err
    assert "fit2 is broken" in stderr and "Traceback" not in stderr
    assert "toy_stages.py" in (lab.output / "failures.log").read_text()
    broken.unlink()
    assert lab.run() == 0
    assert lab.calls() == {"numbers": 1, "fit8": 1, "judge8": 1, "fit2": 2, "judge2": 1}
    assert not (lab.output / "failures.log").exists()


def test_a_stage_that_ends_its_process_fails_alone(lab, capsys):
    lab.flag("crash-fit2")
    assert lab.run("workers=2") == 1
    assert "died twice" in capsys.readouterr().err
    assert lab.statuses()["judged[system=large]"] == "computed"


@pytest.mark.parametrize("stage", ["data", "fitted[system=small]", "judged[system=small]"])
@pytest.mark.parametrize("damage", ["flip", "cut", "remove"])
def test_a_damaged_result_is_computed_again(lab, stage, damage):
    lab.run()
    file = lab.file_of(stage)
    intact = file.read_bytes()
    file.unlink()
    if damage != "remove":
        file.write_bytes(intact[:-1] + (bytes([intact[-1] ^ 1]) if damage == "flip" else b""))
    lab.file_of("fitted[system=large]").unlink()  # so that the data are needed
    assert lab.run() == 0
    assert lab.statuses()[stage] == "computed"
    assert file.read_bytes() == intact
    assert lab.error_rates() == TOY_RATES


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.usefixtures("direct_uploads")
def test_the_run_after_an_interruption_resumes(lab, stop):
    held = lab.flag("hold-judge8")
    process = lab.start("workers=2", "tracking=true")
    worker = lab.process_in("judge8")
    wait_until(lambda: len(list(lab.workspace.store.folder.rglob("*.hmmlab"))) == 4)
    # Ctrl-C reaches the whole group, and kill -9 only the parent.
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    assert process.wait() == (130 if stop == signal.SIGINT else -9)
    wait_until(lambda: not is_running(worker))
    assert "Traceback" not in lab.log(process)
    held.unlink()
    assert lab.run("tracking=true") == 0
    assert lab.error_rates() == TOY_RATES
    assert [name for name, count in lab.calls().items() if count > 1] == ["judge8"]
    assert not leftovers(lab) and not list(lab.workspace.runs.glob("*.lock"))
    statuses = sorted(run.info.status for run in lab.mlflow_runs()[1])
    assert statuses == ["FINISHED"] * 3 + ["KILLED"]


def test_a_write_that_finds_the_disk_full_loses_nothing(lab):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    process = lab.fork("padding=100000", prepare=limit_files)
    assert process.wait() == 1
    assert "File too large" in lab.log(process) and "Traceback" not in lab.log(process)
    assert lab.run("padding=100000") == 0
    assert lab.error_rates() == TOY_RATES
    assert lab.calls()["numbers"] == 1 and not leftovers(lab)


def test_two_shells_compute_each_stage_once_and_pruning_spares_them(lab):
    held = lab.flag("hold-fit8")
    first = lab.fork(f"output={lab.folder / 'first'}")
    lab.process_in("fit8")
    second = lab.fork()
    wait_until(lambda: len(list(lab.workspace.runs.glob("*.json"))) == 2 and lab.calls()["judge2"])
    assert main(["cache", "prune"]) == 0
    held.unlink()
    assert (first.wait(), second.wait()) == (0, 0)
    assert lab.calls() == dict.fromkeys(["numbers", "fit2", "fit8", "judge2", "judge8"], 1)
    assert lab.error_rates() == lab.error_rates(lab.folder / "first") == TOY_RATES
    assert lab.file_of("data").exists()
