import shutil
import subprocess
import sys

import pytest
import yaml

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.storage.values import load_value
from tests.pipeline.conftest import TOY, TOY_RATES, read_rows


def test_a_run_fills_its_folder_and_a_second_computes_nothing(lab, capsys):
    assert lab.run() == 0
    assert lab.error_rates() == TOY_RATES
    assert set(lab.statuses().values()) == {"computed"}
    assert load_value(lab.output / "models" / "large.hmmlab").size == 8
    assert yaml.safe_load((lab.output / "config.yaml").read_text())["model"]["mixtures"] == 8
    assert str(lab.output / "report.html") in capsys.readouterr().out
    assert lab.run() == 0
    assert set(lab.statuses().values()) == {"cached"}
    assert set(lab.calls().values()) == {1}
    assert "Fitted 8." in (lab.output / "report.md").read_text()


def test_a_late_setting_reruns_only_what_follows_it_and_plan_says_so(lab, capsys):
    lab.run()
    capsys.readouterr()
    assert lab.run("threshold=0.5", command="plan") == 0
    shown = capsys.readouterr().out
    assert shown.count("threshold: 1.0 -> 0.5") == 2 and "3 cached, 2 to run" in shown
    assert set(lab.calls().values()) == {1}
    lab.run("threshold=0.5")
    assert [name for name, n in lab.calls().items() if n > 1] == ["judge2", "judge8"]


def test_instances_that_come_to_the_same_are_computed_once(lab):
    lab.run("model.mixtures=2")
    assert lab.calls() == {"numbers": 1, "fit2": 1, "judge2": 1}
    assert list(lab.statuses().values()).count("computed") == 3


def test_a_corpus_reruns_when_its_content_changes_but_not_when_it_moves(lab):
    def letters(folder):
        assert lab.run("experiment=toy_files", "corpus=files", f"corpus.path={folder}") == 0
        return read_rows(lab.output / "tables" / "letters.csv")[0]["value"]

    first = lab.folder / "Müller (2), a=b"
    first.mkdir()
    (first / "a").write_text("abc")
    assert letters(first) == "3"
    moved = first.rename(lab.folder / "007")
    assert (letters("007"), lab.calls()["count_letters"]) == ("3", 1)
    (moved / "a").write_text("abcde")
    assert letters(moved) == "5"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["experiment=tyo"], "did you mean 'toy'"),
        (["tracking=perhaps"], "tracking must be true or false"),
        (["model.mixtures=many"], "'size' must be a whole number"),
        (["model.mixtures=1,2"], "--multirun"),
        (["workers=0"], "workers must be"),
        (["dev_folds=one"], "dev_folds must be all or first"),
        (["seed=${nothing}"], "nothing"),
        (["corpus=manifest"], "corpus.path needs a value"),
        (["experiment=toy_files", "data=original"], "no corpus for data=original"),
        (["experiment=toy_files", "data_root=nowhere"], "demo_files is missing"),
        (["+report.tabels={}"], "tabels"),
        (["graph.data.stage=missing.f"], "no module missing"),
        (["threshold=${model.mixture}"], "model has no 'mixture'; did you mean 'mixtures'?"),
        (["threshold=${pading}"], "'pading' not found; did you mean 'padding'?"),
        (["output=calls/out"], "calls/out"),
    ],
)
def test_mistakes_end_with_a_message(lab, capsys, overrides, message):
    (lab.folder / "calls").touch()
    assert lab.run(*overrides) == 1
    stderr = capsys.readouterr().err
    assert message in stderr and "Traceback" not in stderr
    assert not lab.calls()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [("mine", "a: [1,\nb: 2\n", "line 3"), ("baseline", "name: x", "rename it")],
)
def test_faults_in_a_users_file_are_named(lab, capsys, name, text, message):
    shutil.copytree(TOY, lab.folder / "own")
    (lab.folder / "own" / "experiment" / f"{name}.yaml").write_text(text)
    assert main(["run", f"experiment={name}", "--config-dir", "own"]) == 1
    stderr = capsys.readouterr().err
    assert message in stderr and f"{name}.yaml" in stderr


def test_kept_files_stay_inside_the_output_folder(lab):
    node = "+graph.sounds={stage:toy_stages.sounds,params:{names:[a/b.wav,../c]}}"
    assert lab.run(node, "+outputs.files=[{from:sounds}]") == 0
    assert (lab.output / "files" / "a" / "b.wav").read_bytes() == b"a/b.wav"
    assert (lab.output / "files" / "_" / "c").is_file()


def test_a_folder_used_again_loses_the_old_runs_files_but_not_the_users(lab):
    (lab.output / "models").mkdir(parents=True)
    (lab.output / "models" / "mine").touch()
    lab.run()
    assert lab.run("~graph.fitted.for_each.system.small", "report=null") == 0
    assert {file.name for file in (lab.output / "models").iterdir()} == {"mine", "large.hmmlab"}
    (lab.folder / "config.yaml").write_text("mine")
    assert lab.run("output=.") == 1
    assert (lab.folder / "config.yaml").read_text() == "mine"


@pytest.mark.parametrize(("data", "noted"), [("demo", True), ("open", False)])
def test_a_real_corpus_at_the_demos_sizes_gets_a_note(lab, data, noted):
    sizes = ["+sizes={demo:2,open:4}", "model.mixtures=${sizes.${data.name}}"]
    assert lab.run("corpus=files", f"data={data}", *sizes) == 0
    assert ("small sizes" in (lab.output / "report.md").read_text()) == noted


@pytest.mark.parametrize("corpus", [["corpus=files"], []])
def test_departures_are_said_not_to_describe_another_corpus(lab, corpus):
    assert lab.run("+report.departures=[Ours differs.]", *corpus) == 0
    assert ("usual corpora" in (lab.output / "report.md").read_text()) == bool(corpus)


@pytest.mark.parametrize(
    ("corpus", "synthetic"),
    [
        (["corpus=demo_digits"], True),
        (["corpus=demo_digits", "+corpus.synthetic=false"], False),
        (["corpus=demo_files", "~corpus.synthetic"], False),
        (["corpus=files", "+corpus.synthetic=true"], True),
    ],
)
def test_a_corpus_is_synthetic_by_its_stage_or_its_declaration(lab, corpus, synthetic):
    assert lab.run(*corpus) == 0
    assert ("synthetic speech" in (lab.output / "report.md").read_text()) == synthetic


def test_hydras_flags_work(lab, capsys):
    assert lab.run("--cfg", "job", "seed=7") == 0
    assert yaml.safe_load(capsys.readouterr().out)["seed"] == 7
    assert not lab.workspace.root.exists()


def test_help_imports_no_library():
    script = (
        "import sys; from hmmlab.pipeline.cli.main import main; main(['--help']);"
        "assert not {'numpy', 'hydra', 'mlflow'} & set(sys.modules)"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert b"reproduce" in shown.stdout


def test_an_optional_corpus_that_cannot_be_read_is_left_out_with_a_note(lab):
    (lab.folder / "files").mkdir()
    (lab.folder / "files" / "a").write_text("abc")
    given = ["experiment=toy_files", "data=open", "data_root=.", "+corpora.more.open=demo_files"]
    assert lab.run(*given) == 1
    assert lab.run(*given, "+optional_corpora=[more]") == 0
    assert [row["task"] for row in read_rows(lab.output / "tables" / "letters.csv")] == ["main"]
    assert "The corpus of more could not be read" in (lab.output / "report.md").read_text()


def test_the_next_corpus_takes_the_place_of_an_optional_first_one(lab, capsys):
    given = ["experiment=toy_files", "data=open", "data_root=.", "+optional_corpora=[main,more]"]
    given += ["corpora.main.open=demo_files", "+corpora.more.open=files"]
    assert lab.run(*given) == 1 and "left out" not in capsys.readouterr().err
    (lab.folder / "files").mkdir()
    (lab.folder / "files" / "a").write_text("abc")
    assert lab.run(*given) == 0
    assert [row["task"] for row in read_rows(lab.output / "tables" / "letters.csv")] == ["main"]
    assert "could not be read; files takes its place" in (lab.output / "report.md").read_text()


@pytest.mark.parametrize(("evidence", "draws"), [("full", 3), ("quick", 1)])
def test_quick_evidence_runs_one_seed_and_says_so(lab, evidence, draws):
    seeds = ["+graph.data.for_each.seed=[4,5,6]", "graph.data.params.seed='<seed>'"]
    assert lab.run(*seeds, f"evidence={evidence}") == 0
    assert lab.calls()["numbers"] == draws
    assert ("> **With evidence=quick" in (lab.output / "report.md").read_text()) == (draws == 1)


@pytest.mark.usefixtures("direct_uploads")
def test_an_unchanged_report_is_copied_and_a_changed_one_drawn(lab, monkeypatch):
    def contents():
        files = (
            file
            for file in lab.output.rglob("*.*")
            if file.stem not in ("run", "stages", "mlflow", "graph")
        )
        return {file: file.read_bytes() for file in files if file.name != ".generated.json"}

    def refuse(*_):
        raise ValueError("drawn again")

    assert lab.run("tracking=true") == 0
    first = contents()
    monkeypatch.setattr("hmmlab.pipeline.jobs.folders.build_report", refuse)
    assert lab.run("tracking=true") == 0 and contents() == first
    shown = []
    for run in lab.mlflow_runs()[1]:
        # Only the first run trains, and how much of its live curves is logged depends on timing.
        metrics = {k: v for k, v in run.data.metrics.items() if not k.startswith("live/")}
        shown.append((metrics, run.data.params, run.data.tags.get("verdicts")))
    assert len(shown) == 6 and all(shown.count(each) == 2 for each in shown)
    assert lab.run("tracking=true", "report.title=Other") == 1
