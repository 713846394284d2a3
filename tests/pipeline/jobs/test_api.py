import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import hydra
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from hmmlab.pipeline import RunFailed, load_run, load_sweep, plan, run, sweep
from tests.pipeline.conftest import SMALL_CORPUS, TOY

GIVEN = ("experiment=toy_dev", "tracking=false", "workers=1")
FUNCTIONS = {"data": "numbers", "fitted": "fit", "judged": "judge"}
PAGE = Path(__file__).parents[3] / "docs" / "python.md"


def test_a_run_gives_what_its_files_hold_even_after_they_are_gone(lab):
    done = run(*GIVEN, "output=out", config_dir=TOY)
    for name in ("results", "dev_results"):
        pd.testing.assert_frame_equal(getattr(done, name), pd.read_csv(f"out/{name}.csv"))
    assert list(done.claims) == list(pd.read_csv("out/claims.csv"))
    assert done.claims["verdict"].tolist() == ["reproduced"] and done.models["large"].size == 8
    assert done.history.query("system == 'small'")["loss"].tolist() == [4.5, 1.5, 1]
    run(*GIVEN, "output=out", "model.mixtures=4", config_dir=TOY)
    assert load_run(done.id).results.equals(done.results)
    assert load_run("out").results["error_rate"].tolist() == [50, 25]
    assert "Again" in done.report({"title": "Again"}).read_text()
    assert lab.error_rates()["large"] == 25


def test_plan_and_sweep(lab):
    before = plan(*GIVEN, "model.mixtures=4,8", "--multirun", config_dir=TOY)
    assert set(before["status"]) == {"run"} and set(before["job"]) == {0, 1}
    swept = sweep(*GIVEN, "model.mixtures=4,8", config_dir=TOY)
    written = pd.read_csv(swept.folder / "sweep.csv")
    pd.testing.assert_frame_equal(swept.results, written)
    assert swept.chosen.id == swept.runs[0].id == load_sweep(swept.id).chosen.id
    assert set(plan(*GIVEN, config_dir=TOY)["status"]) == {"cached"}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["experiment=tyo"], "did you mean 'toy'"),
        (["model.mixture=1"], "model.mixtures"),
        (["--help"], "not an override"),
        (["baseline"], "not an override"),
        ([["seed=1"]], "not an override"),
        (["seed=1,2", "-m"], r"call sweep\(\)"),
        (["-cd", "nowhere"], "no folder"),
    ],
)
def test_a_mistake_raises(lab, given, message):
    with pytest.raises(ValueError, match=message):
        run("-cd", str(TOY), *GIVEN, *given)


def test_a_failure_raises_with_what_finished(lab):
    lab.flag("break-fit4")
    with pytest.raises(RunFailed, match="fit4 is broken") as raised:
        run(*GIVEN, "model.mixtures=4", config_dir=TOY)
    assert "failed" in set(raised.value.result.stages["status"])
    with pytest.raises(RunFailed, match="job 0") as raised:
        sweep(*GIVEN, "model.mixtures=4,8", config_dir=TOY)
    assert raised.value.result.chosen.config["model"]["mixtures"] == 8


def test_the_callers_process_is_left_as_it_was(lab, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    (lab.folder / "theirs.yaml").write_text("a: 1")
    with hydra.initialize_config_dir(str(lab.folder), version_base="1.3"), threadpool_limits(2):
        before = dict(os.environ), sys.argv[:], os.getcwd()
        with ThreadPoolExecutor() as threads:  # as a notebook's widget would
            assert len(threads.submit(run, *GIVEN, config_dir=TOY).result().results) == 2
        assert (dict(os.environ), sys.argv, os.getcwd()) == before
        assert hydra.compose("theirs").a == 1 and threadpool_info()[0]["num_threads"] == 2


def test_an_edit_between_two_runs_of_one_process_counts(lab):
    shutil.copytree(TOY / "experiment", "own/experiment")
    code = lab.folder / "own" / "edited_stages.py"
    code.write_text((TOY / "toy_stages.py").read_text())
    given = ["experiment=toy", *GIVEN[1:], "outputs.models=[]"]
    given += [f"graph.{n}.stage=edited_stages.{f}" for n, f in FUNCTIONS.items()]
    assert run(*given, config_dir="own").results["error_rate"].tolist() == [50, 12.5]
    code.write_text(code.read_text().replace("< count * threshold", "< 2 * count * threshold"))
    assert run(*given, config_dir="own").results["error_rate"].tolist() == [100, 25]


def test_the_example_of_the_docs_runs_as_a_script_without_a_guard(lab):
    pytest.importorskip("distributed")
    example = "".join(re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    smaller = ", ".join(map(repr, [*SMALL_CORPUS, "tracking=false", "workers=1"]))
    script = "print('started')\n" + example.replace('"data=open"', smaller)
    # Dask's workers are spawned, as all are where there is no fork.
    script += f"run(*{GIVEN}, 'executor=dask', config_dir={str(TOY)!r})"
    Path("script.py").write_text(script)
    ended = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.count("started") == 1 and "dev_error_rate" in ended.stdout
    assert Path("alignment.png").exists() and len(ended.stdout) < 10_000
