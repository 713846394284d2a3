"""What MLflow gets beside the error rates, and the way back from it to an output folder."""

import getpass
import shutil
import subprocess

import pandas as pd
import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.mlflow_runs import artifacts
from hmmlab.pipeline.jobs.output_manifest import add_to_manifest
from tests.pipeline.conftest import TOY

OWN_STAGE = """
import pandas as pd

def times(files: tuple, size: int, split: str = "test") -> pd.DataFrame:
    offsets = [(size if split == "test" else 2 * size) + n % 3 * size for n in range(9)]
    names = {"corpus": "toy", "condition": "clean", "speaker": "s", "word_boundaries": 1}
    ids = [f"{split}{n}" for n in range(9)]
    return pd.DataFrame({"id": ids, **names, "word_boundary_ms": offsets})
"""
OWN_EXPERIMENT = """# @package _global_
name: times
size: 5
graph:
  listed: {stage: toy_stages.list_files, source: true, params: {path: takes}}
  timed:
    for_each: {system: {ours: {size: "${size}"}, times: {size: 20}}}
    stage: own_times.times
    inputs: {files: listed}
    params: {size: <system.size>}
outputs:
  errors: [{from: timed}]
  models: [{from: listed}]
report:
  claims:
    closer: {text: Ours is closer., system: ours, baseline: times}
  sweep:
    claims:
      smaller: {text: Smaller., where: {system: ours}, system: {size: 5}, baseline: {size: 8}}
"""


def commit_study(folder):
    shutil.copytree(TOY, folder, ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "own_times.py").write_text(OWN_STAGE)
    (folder / "experiment" / "times.yaml").write_text(OWN_EXPERIMENT)
    git = ["git", "-C", folder, "-c", "user.name=a", "-c", "user.email=a@b.test"]
    for command in (["init"], ["add", "."], ["commit", "-m", "Study"], ["rev-parse", "HEAD"]):
        printed = subprocess.check_output([*git, *command], text=True)
    return printed.strip()


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.usefixtures("direct_uploads")
def test_a_sweep_without_a_wer_is_logged_whole_and_reported_from_mlflow_alone(lab, monkeypatch):
    commit = commit_study(lab.folder / "own")
    (lab.folder / "takes").mkdir()
    (lab.folder / "takes" / "a.txt").write_text("one")
    given = ["experiment=times", "size=5,8", "workers=1", "log_models=true", "output=out", "-m"]
    assert main(["run", "-cd", "own", *given]) == 0
    client, all_runs = lab.mlflow_runs()
    runs = {run.info.run_name: client.get_run(run.info.run_id) for run in all_runs}
    sweep, job, system = runs["sweep over size"], runs["times size=5"], runs["ours size=5"]
    assert len(runs) == len(all_runs) and "system times size=5" in runs

    for run in (
        sweep,
        job,
        system,
    ):  # the offsets are 1, 2 and 3 times the size, and one more on dev
        assert run.data.metrics["word_boundary_error"] == 10
        assert run.data.metrics["dev_word_boundary_error"] == 15
        assert run.info.user_id == getpass.getuser()
        assert run.data.tags["mlflow.source.git.commit"] == commit
        assert [each.dataset.name for each in run.inputs.dataset_inputs] == ["takes"]
    claims = pd.read_csv(lab.output / "claims.csv").drop_duplicates("claim").set_index("claim")
    for run, claim, effect in ((job, "closer", 30), (sweep, "smaller", 6)):
        assert abs(run.data.metrics[f"claim/{claim}/effect"]) == effect
        for name in ("effect", "effect_low", "effect_high", "p_value"):
            assert run.data.metrics[f"claim/{claim}/{name}"] == pytest.approx(claims[name][claim])
    assert client.list_artifacts(job.info.run_id, "models")

    links = system.data.tags["mlflow.note.content"]
    assert f"{job.info.run_id}/artifacts/report.html" in links and sweep.info.run_id in links
    assert job.info.run_id in (lab.output / "0" / "mlflow.html").read_text()
    assert sweep.info.run_id in (lab.output / "mlflow.html").read_text()

    expected = (lab.output / "claims.csv").read_text()
    for folder in (lab.output, "own", lab.workspace.store.folder, lab.workspace.runs):
        shutil.rmtree(folder)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", client.tracking_uri)
    monkeypatch.setenv("HMMLAB_WORK", str(lab.folder / "empty"))
    assert main(["report", sweep.info.run_id, "-o", "again"]) == 0
    assert (lab.folder / "again" / "claims.csv").read_text() == expected


def test_audio_is_never_uploaded_and_models_only_on_request(tmp_path):
    names = ["report.html", "models/a.hmmlab", "audio/a", "figures/a.wav", "study/a.SPH", "files/a"]
    for name in [*names, "mine.csv"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    add_to_manifest(tmp_path, names)
    assert set(artifacts(tmp_path)) == {"report.html", ".generated.json"}
    assert artifacts(tmp_path, True).keys() - artifacts(tmp_path) == {"models/a.hmmlab"}
