import json
import shutil
import signal
import urllib.request

import pytest

from hmmlab.pipeline.cli.main import main
from tests.pipeline.conftest import HMMLAB, TOY, TOY_RATES, free_port, read_rows, wait_until


def test_a_report_is_made_again_after_pruning_and_a_move(lab, monkeypatch):
    lab.run("output=null")
    before = len(list(lab.workspace.store.folder.rglob("*.hmmlab")))
    assert main(["cache", "prune", "--dry-run"]) == main(["cache", "prune", "--older-than=1"]) == 0
    assert len(list(lab.workspace.store.folder.rglob("*.hmmlab"))) == before == 5
    assert main(["cache", "prune"]) == 0
    assert len(list(lab.workspace.store.folder.rglob("*.hmmlab"))) == 4
    moved = lab.workspace.root.rename(lab.folder / "moved")
    monkeypatch.setenv("HMMLAB_WORK", str(moved))
    [folder] = (moved / "reports").iterdir()
    page = (folder / "report.html").read_bytes()
    shutil.rmtree(folder)
    assert main(["report"]) == 0
    assert (folder / "report.html").read_bytes() == page
    assert lab.error_rates(folder) == TOY_RATES
    assert set(lab.calls().values()) == {1} and not lab.workspace.root.exists()


def test_runs_are_compared_with_paired_tests(lab):
    lab.run("output=first")
    lab.run("output=second", "model.mixtures=4")
    assert main(["report", "first", "second", "--output", "both"]) == 0
    rows = read_rows(lab.folder / "both" / "tables" / "comparison.csv")
    [row] = [row for row in rows if (row["Run"], row["system"]) == ("second", "large")]
    assert float(row["p_mcnemar"]) == pytest.approx(2 / 2**5)  # five utterances, all one way


def test_a_forgotten_run_is_pruned_and_report_never_computes(lab, capsys):
    lab.run()
    assert main(["cache", "forget", str(lab.output)]) == main(["cache", "prune"]) == 0
    assert not list(lab.workspace.store.folder.rglob("*.hmmlab"))
    assert main(["report", str(lab.output)]) == 0
    shutil.rmtree(lab.output / "study")  # as in a folder of an earlier release
    assert main(["report", str(lab.output)]) == 1
    assert "run the experiment again" in capsys.readouterr().err
    assert set(lab.calls().values()) == {1} and lab.error_rates() == TOY_RATES


def test_nothing_is_pruned_while_a_record_cannot_be_read(lab):
    lab.run()
    next(lab.workspace.runs.glob("*.json")).write_text("{")
    assert main(["cache", "prune"]) == 1
    assert lab.file_of("judged[system=small]").exists()


def test_verify_removes_only_damaged_results(lab, capsys):
    lab.run()
    file = lab.file_of("data")
    file.write_bytes(file.read_bytes()[:-1] + b"!")
    assert (main(["cache", "verify"]), main(["cache", "verify"]), main(["cache"])) == (1, 0, 0)
    assert not file.exists() and "2  toy_stages.fit" in capsys.readouterr().out


def reproduce(lab, *more):
    usual = ["--only", "toy,toy_files", "workers=2", "tracking=false", "output=all", "data_root=."]
    return main(["reproduce", "-cd", str(TOY), *usual, *more])


def test_reproduce_goes_on_after_one_experiment_fails(lab):
    assert reproduce(lab, "--publish", "pages") == 1
    index = (lab.folder / "all" / "index.html").read_text()
    assert "toy/report.html" in index and "demo_files is missing" in index
    assert lab.error_rates(lab.folder / "all" / "toy") == TOY_RATES
    assert not (lab.folder / "pages").exists()


def test_publishing_takes_marked_figures_from_the_demo(lab):
    for name in ("files", "demo_files"):
        (lab.folder / name).mkdir()
        (lab.folder / name / "a").write_text(name)
    figure = "+report.figures.p={kind:images,from:picture,publish_from:demo}"
    assert reproduce(lab, "--only", "toy_files", "data=open", figure, "--publish", "pages") == 0
    page = (lab.folder / "pages" / "toy_files" / "README.md").read_text()
    assert "synthetic demo corpus" in page and str(lab.folder) not in page
    assert lab.calls() == {"count_letters": 1}


def test_a_shared_corpus_keeps_each_experiments_name_for_it(lab):
    (lab.folder / "files").mkdir()
    (lab.folder / "files" / "a").write_text("a")
    assert reproduce(lab, "--only", "toy_files,toy_other_role", "data=open") == 0
    for name, role in (("toy_files", "main"), ("toy_other_role", "other")):
        assert f"corpus[task={role}]" in (lab.folder / "all" / name / "report.md").read_text()


@pytest.mark.usefixtures("direct_uploads")
def test_the_dashboard_serves_the_runs_and_stops_cleanly(lab):
    lab.run("tracking=true")
    port = free_port()
    server = lab.spawn([*HMMLAB, "ui", "--port", str(port)])
    wait_until(lambda: "Dashboard" in lab.log(server) or server.poll() is not None)
    assert f"http://127.0.0.1:{port}/#/experiments/1/runs" in lab.log(server)
    assert "viewStateShareKey=hmmlab" in lab.log(server)
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/api/2.0/mlflow/runs/search",
        b'{"experiment_ids": ["1"]}',
        {"Content-Type": "application/json"},
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
        assert len(json.load(answer)["runs"]) == 3
    server.send_signal(signal.SIGINT)
    assert server.wait() == 0
    with pytest.raises(OSError, match="refused"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)


def test_an_edited_report_section_is_applied_without_computing(lab, capsys):
    shutil.copytree(TOY, "own")
    lab.run("-cd", "own", "+note=7")

    def reported(*arguments):
        assert main(["report", str(lab.output), *arguments]) == 0
        return (lab.output / "report.md").read_text()

    def edit(file, old, new):
        file.write_text(file.read_text().replace(old, new))

    assert "Mine" in reported("report.tables.mine={measure:accuracy}")
    assert read_rows(lab.output / "tables" / "mine.csv")[1]["value"] == "87.5"
    assert "Mine" in reported() and not (lab.output / "tables" / "results.csv").exists()
    edit(lab.output / "config.yaml", "A toy", "In the folder")
    assert "# In the folder" in reported() and "Mine" in reported()
    (lab.folder / "section.yaml").write_text("title: From a file, ${note}")
    assert "# From a file, 7" in reported("--report", "section.yaml")
    edit(lab.folder / "own" / "experiment" / "toy.yaml", "A toy", "Recomposed")
    assert "# Recomposed" in reported("--recompose")
    assert set(lab.calls().values()) == {1}

    for mistake, message in [("report.tabels={}", "'tables'"), ("seed=1", "would need a new run")]:
        assert main(["report", str(lab.output), mistake]) == 1
        assert message in capsys.readouterr().err
    assert main(["report", str(lab.output), "report.tables.x={rows:nope}"]) == 1
    assert "# Recomposed" in (lab.output / "report.md").read_text() == reported()
