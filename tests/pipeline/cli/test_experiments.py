from importlib.resources import files

import pytest

from hmmlab.pipeline.cli.main import main

EXPERIMENTS = sorted(
    entry.name.removesuffix(".yaml") for entry in (files("hmmlab.conf") / "experiment").iterdir()
)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_packaged_experiment_names_real_stages_and_parameters(
    name, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("HMMLAB_WORK", str(tmp_path))
    assert main(["plan", f"experiment={name}", "download=false"]) == 0
    assert " 0 cached" in capsys.readouterr().out
