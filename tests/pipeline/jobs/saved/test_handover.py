import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from hmmlab.pipeline import load_run, load_sweep
from hmmlab.pipeline.cli.main import main
from tests.pipeline.conftest import read_rows
from tests.pipeline.jobs.saved.conftest import RUN, files_of, is_imported

RESULTS = ("*results.csv", "claims.csv", "tables/*", "hypotheses/*", "models/*", "study/outputs*")
RESULTS += ("study/outputs/*", "study/source/**/*")


def test_a_study_is_reported_and_rerun_to_the_same_bytes_without_its_originals(study, capsys):
    original = study.run()
    results, pages = files_of(original, *RESULTS), files_of(original, "report.*")
    assert set(files_of(original / "study/source", "**/*")) == {
        *("experiment/mine.yaml", "sizes/small.yaml", "corpus/letters.yaml", "corpus/base.yaml"),
        *("my_stages.py", "my_tables.py", "my_helpers/__init__.py", "my_helpers/shares.py"),
    }
    assert "`hmmlab run --config-dir ideas experiment=mine" in pages["report.md"].decode()
    assert sum(len(content) > 160_000 for content in results.values()) == 2  # each model once
    copy = study.hand_over("out")

    assert main(["report", "out", "report.tables.mine={measure:accuracy}", "-o", "part"]) == 0
    assert read_rows("part/tables/mine.csv")[1]["value"] == "87.5"
    assert "it calls my_tables.count, which only --trust" in Path("part/report.md").read_text()
    assert main(["report", "out"]) == main(["report", "out", "part", "-o", "both"]) == 0
    assert list(load_run("out").results["error_rate"]) == [50, 12.5]
    with pytest.raises(ValueError, match="a class of my_stages, which only trust=True"):
        _ = load_run("out").models
    with pytest.raises(ValueError, match="trust=True"):
        load_run("out").value("judged[system=weak]")
    assert main(["rerun", "out"]) == 1
    assert "saved code: study/source/my_helpers/__init__.py" in capsys.readouterr().err
    assert not is_imported()

    assert main(["rerun", "part", "--trust", "-o", "again"]) == 0
    said = capsys.readouterr().out
    assert "the same, byte for byte" in said and "came from the store" not in said
    assert "\nCode\n" not in said and "\nData\n" not in said and "First stages" not in said
    added = files_of(Path("part"), "tables/mine.*")
    assert added and files_of(Path("again"), *RESULTS) == results | added
    assert main(["report", "out", "--trust"]) == 0
    assert files_of(copy, *RESULTS) == results and files_of(copy, "report.*") == pages
    assert load_run("out", trust=True).models["strong"].size == 8


def test_diff_shows_only_what_differs(study, capsys):
    def diff(name):
        capsys.readouterr()
        assert main(["diff", "out", name]) == 0
        return capsys.readouterr().out

    study.run()
    assert diff("mine").splitlines() == [
        "Nothing differs in settings, code, data or versions.",
        "The results are the same, byte for byte.",
    ]
    study.run("sizes.size=4", output="setting")
    assert diff("setting").splitlines() == [
        "Settings",
        "  sizes.size: 8 -> 4",
        "First stages that differ",
        "  fitted[task=main,system=strong]: size: 8 -> 4",
        "  and 1 more that depend on these, of 5 stages in all",
        "Results",
        "  c strong clean: error_rate 12.50 -> 25.00 (+12.50)",
        "  claim better: supported (effect -37.5) -> supported (effect -25)",
        "  outputs that differ: errors, models, again",
        "The results differ.",
    ]
    (study.root / "data/letters/a").write_text("x" * 16)
    study.run(output="data")
    said = diff("data")
    assert "Data\n  corpus[task=main]: " in said and "corpus[task=main]: the data" in said
    assert "50.00 -> 20.00 (-30.00)" in said and "Settings" not in said and "Code" not in said

    (study.root / "data/letters/a").write_text("x" * 40)
    helper = study.root / "library/my_helpers/shares.py"
    helper.write_text(helper.read_text().replace("1 /", "2 /"))
    study.forget_modules()
    record = study.run(output="code") / "run.json"
    content = json.loads(record.read_text())
    content["versions"]["numpy"] = "1.0"
    record.write_text(json.dumps(content))
    said = diff("code")
    assert "my_helpers/shares.py: changed" in said and "+    return 2 / size" in said
    assert "fitted (2 times): its code" in said and " -> 1.0\n" in said and "Data" not in said

    # The saved module counts, not the edited one, even after the folder has been used again.
    first = load_run("out").id
    study.run("sizes.size=2")
    assert main(["rerun", first, "--trust"]) == 0
    said = capsys.readouterr().out
    assert "the same, byte for byte" in said and "Every stage came from the store" in said


def test_a_sweep_and_an_index_are_reported_and_rerun_from_copies(study, capsys):
    own = "+report.sweep.tables.all={table:my_tables.count}"
    assert main([*RUN, "-m", "sizes.size=4,8,many", own, "output=swept"]) == 1
    assert main(["reproduce", "--only=mine", *RUN[1:3], *RUN[4:], "output=all"]) == 0
    tables = files_of(study.project, "swept/*.csv", "all/*.csv", "all/index.md")
    study.hand_over("swept", "all")
    for name in tables:
        Path(name).unlink()
    assert main(["report", "swept"]) == main(["report", "all"]) == 0
    assert files_of(Path(), *tables) == tables and len(read_rows("swept/sweep.csv")) == 3
    assert list(load_sweep("swept").runs[1].results["error_rate"]) == [50, 12.5]
    Path("my_tables.py").write_text("raise SystemExit")
    sys.path.append(str(study.colleague))
    assert main(["report", "swept", "report.sweep.title=Edited"]) == 0
    assert not is_imported()
    capsys.readouterr()
    assert main(["rerun", "swept", "sizes.size=4,8", "--trust"]) == 0
    assert "all 2 runs are the same" in capsys.readouterr().out
    for name in ("swept/1", "all"):
        assert main(["rerun", name, "--trust"]) == 0
        assert "the same, byte for byte" in capsys.readouterr().out.splitlines()[-2]


@pytest.mark.usefixtures("direct_uploads")
def test_a_run_is_reported_from_mlflow_alone(study, monkeypatch, tmp_path):
    server = tmp_path / "server"
    server.mkdir()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", server.as_uri())
    monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "true")
    tables = files_of(study.run("tracking=true"), "*results.csv", "tables/*")
    run_id = load_run("out").id
    study.hand_over()
    child, *_ = (f.parent.parent.name for f in server.glob("*/*/tags/mlflow.parentRunId"))
    assert main(["report", child, "--trust", "-o", "made"]) == 0
    assert files_of(Path("made"), *tables) == tables  # a table reads the models, so they came too
    shutil.rmtree("work")
    assert list(load_run(run_id).results["error_rate"]) == [50, 12.5]


def test_a_corpus_that_lies_elsewhere_is_found(study, capsys):
    shutil.copytree(study.root / "data/letters", "texts")
    study.run("corpus=letters", f"corpus.path={study.project}/texts")
    study.run("corpus=letters", f"corpus.path={study.root}/data/letters", output="rooted")
    study.hand_over("out", "rooted")
    assert main(["rerun", "out", "--trust"]) == 1
    assert "which this machine lacks" in capsys.readouterr().err
    moved = f"--path={study.project}/texts=corpora/letters"
    for arguments in (["out", "corpus.path=corpora/letters"], ["out", moved], ["rooted"]):
        assert main(["rerun", *arguments, "--trust"]) == 0
        assert "the same, byte for byte" in capsys.readouterr().out


def test_nothing_is_lost_from_a_folder(study, capsys):
    (study.project / "out").mkdir()
    (study.project / "out/requirements.txt").write_text("mine\n")
    saved = files_of(study.run(), "models/*", "study/**/*", "requirements.txt")
    assert (
        saved["requirements.txt"] == b"mine\n" and b"\nnumpy==" in saved["study/requirements.txt"]
    )
    copy = study.hand_over("out")
    assert main(["report", "out", "report.tables.x={rows:nope}"]) == 1
    assert main(["rerun", "out", "--trust", "output=out"]) == 1
    (copy / ".generated.json").unlink()  # as after `cp out/* ...`
    assert main(["report", "out"]) == 0
    assert files_of(copy, *saved) == saved

    errors, index = copy / "study/outputs/errors.hmmlab", copy / "study/outputs.json"
    errors.write_bytes(errors.read_bytes()[:-1])
    assert main(["report", "out"]) == 1 and "errors.hmmlab is damaged" in capsys.readouterr().err
    index.write_text(index.read_text().replace('"format": 1', '"format": 2'))
    assert main(["report", "out"]) == 1 and "needs a newer hmmlab" in capsys.readouterr().err
    assert (copy / "results.csv").exists()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["+corpus.path=texts"], "nothing reads corpus.path"),
        (["+corpora.main.open=an4"], "corpora.main.open has no effect with data=demo"),
        (["corpus=letters", "corpora.main.demo=an4"], "the corpus letters replaces"),
        (["+executor.address=somewhere"], "executor.address has no effect with the local"),
        (["experiment=saved", "corpus=base", "+corpus.path=x", "data=open"], "file sets data.name"),
    ],
)
def test_a_setting_that_has_no_effect_is_named(study, capsys, overrides, message):
    saved = "# @package _global_\ndefaults: [mine, _self_]\ndata: {name: demo}\n"
    Path("ideas/experiment/saved.yaml").write_text(saved)
    main(["plan", *RUN[1:], *overrides])
    assert message in capsys.readouterr().err


def test_a_saved_configuration_reads_its_own_corpus(study):
    Path("texts").mkdir()
    Path("texts/a").write_text("x" * 16)
    config = (study.run("corpus=letters", "corpus.path=texts") / "config.yaml").read_text()
    Path("ideas/experiment/saved.yaml").write_text(f"# @package _global_\n{config}")
    study.run("experiment=saved", output="again")
    assert list(load_run("again").results["error_rate"]) == [20, 5]


def test_a_folder_of_an_earlier_release_is_compared_and_gains_its_outputs(lab, monkeypatch, capsys):
    lab.run("output=old")
    lab.run("output=new", "model.mixtures=4")
    shutil.rmtree("old/study")
    later = ("graph", "code", "data", "git", "versions", "command", "sources")
    for file in (Path("old/run.json"), min(lab.workspace.runs.iterdir(), key=os.path.getmtime)):
        record = json.loads(file.read_text())
        file.write_text(json.dumps({key: record[key] for key in record if key not in later}))
    assert main(["report", "old", "-o", "whole"]) == 0
    monkeypatch.setenv("HMMLAB_WORK", "elsewhere")
    assert main(["report", "whole"]) == main(["diff", "old", "new"]) == 0
    said = capsys.readouterr().out
    assert "error_rate 12.50 -> 25.00 (+12.50)" in said and "Only results.csv could be" in said
    assert main(["rerun", "old"]) == 1 and main(["rerun", "old", "--trust"]) == 0
    assert "The error rates are the same." in capsys.readouterr().out


def test_a_stage_that_does_not_repeat_itself_is_noticed(study, monkeypatch, capsys):
    helper = "import os\ndef share_wrong(size):\n    return float(os.environ['SHARE']) / size\n"
    (study.root / "library/my_helpers/shares.py").write_text(helper)
    monkeypatch.setenv("SHARE", "1")
    study.run()
    shutil.rmtree(study.root / "work/store")
    monkeypatch.setenv("SHARE", "2")
    assert main(["rerun", "out", "--trust"]) == 0
    said = capsys.readouterr().out
    assert "Nothing differs in settings" in said and said.endswith("The results differ.\n")
