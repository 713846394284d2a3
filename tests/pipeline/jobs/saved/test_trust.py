import json
import shutil
from pathlib import Path

import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.graph.functions import find_stage
from hmmlab.pipeline.jobs.saved import trust
from hmmlab.pipeline.modules import NeedsTrust, packaged_functions, restricted
from tests.pipeline.jobs.saved.conftest import is_imported

STAGES = "hmmlab.stages"
PLAIN = """\
# @package _global_
graph:
  made: {stage: copy.copy, params: {x: 1}}
outputs:
  made: [{from: made}]
"""


def edit_record(folder, **changes):
    file = Path(folder, "run.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


def test_plain_yaml_reruns_without_trust_and_nothing_else_does(study, capsys):
    Path("ideas/experiment/plain.yaml").write_text(PLAIN)
    study.run("experiment=plain")
    copy = study.hand_over("out")
    assert main(["rerun", "out"]) == 0 and "the same, byte" in capsys.readouterr().out

    made = "{stage: os.makedirs, params: {name: marker}}"
    Path("my_planted.py").write_text("open('marker', 'w')\ndef f(data=None): ...\n")
    for addition in [
        f"graph: {{made: {made}}}\noutputs: {{made: [{{from: made}}]}}",
        "graph: {made: {recipe: my_planted.f}}\noutputs: {made: [{from: made}]}",
        f"{PLAIN}report: {{tables: {{t: {{table: my_planted.f, from: made}}}}}}",
        f"{PLAIN}hydra: {{callbacks: {{c: {{_target_: my_planted.f}}}}}}",
        f"{PLAIN}executor: {{name: dask}}",
    ]:
        (copy / "study/source/experiment/plain.yaml").write_text(f"# @package _global_\n{addition}")
        assert main(["rerun", "out"]) == 1 and "Add --trust" in capsys.readouterr().err
        assert not Path("marker").exists() and not is_imported()


def test_a_record_that_names_code_has_none_of_it_run(study, capsys):
    study.run()
    shutil.copytree("out", "returned")
    Path("returned/my_planted.py").write_text("open('marker', 'w')\ndef f(data): ...\n")
    config = Path("returned/config.yaml")
    config.write_text(config.read_text().replace("my_tables.count", "returned.my_planted.f"))
    assert main(["report", "returned"]) == main(["report", "out"]) == 0
    assert Path("returned/tables/sizes.csv").exists() and Path("out/tables/counted.csv").exists()
    assert not Path("marker").exists() and not Path("returned/tables/counted.csv").exists()

    copy = study.hand_over("returned")
    edit_record(copy, import_folders=[str(copy)], trusted=True, is_own=True)
    config = copy / "config.yaml"
    config.write_text(config.read_text().replace("returned.my_planted", "my_planted"))
    assert main(["report", "returned"]) == main(["diff", "returned", "returned"]) == 0
    assert main(["report", "returned", "--recompose"]) == 1
    edit_record(copy, id="../../returned/run")
    assert main(["report", "returned"]) == 1 and "no file name" in capsys.readouterr().err
    assert not Path("marker").exists() and not is_imported()


def test_only_the_users_own_links_are_followed(study, capsys):
    Path("out").mkdir()
    (paper := study.root / "paper").mkdir()
    for name in ("tables", "models"):
        Path("out", name).symlink_to(paper)
    study.run()
    assert (paper / "rates.csv").exists() and (paper / "weak.hmmlab").exists()
    copy = study.hand_over("out")
    shutil.rmtree(copy / "tables")
    (copy / "tables").symlink_to(paper)
    (paper / "rates.csv").write_text("mine")
    assert main(["report", "out"]) == 1 and "leads outside" in capsys.readouterr().err
    assert (paper / "rates.csv").read_text() == "mine"


def test_a_function_that_the_user_names_is_called(study):
    study.run()
    study.hand_over("out")
    Path("my_own.py").write_text("def first(data):\n    return data.head(1)\n")
    assert main(["report", "out", "report.tables.first={table:my_own.first}"]) == 0
    assert Path("out/tables/first.csv").exists() and not Path("out/tables/counted.csv").exists()


@pytest.mark.parametrize(
    "name",
    [
        "os.system",
        "hmmlab.pipeline.cli.main.main",
        "hmmlab.conf.compat.adapters.pipeline.run_sweep",
        "lm.arpa.write_arpa",
        "lm.arpa.Path",
        "corpora.synthetic.espeak._main",
        "corpora.named.transfer.download_file",
    ],
)
def test_an_untrusted_stage_may_only_compute(name):
    with restricted(), pytest.raises(NeedsTrust):
        find_stage(name, STAGES)


def test_hmmlabs_own_functions_need_no_trust():
    names = ["features.mfcc.mfcc", "corpora.named.fsdd.read_fsdd", "copy.copy"]
    with restricted():
        assert [find_stage(name, STAGES).name for name in names] == ["mfcc", "read_fsdd", "copy"]
    assert "figures.codebooks.maps" in packaged_functions("table|plot")
    assert trust.is_packaged("figures.codebooks.maps")
    assert not trust.is_packaged("escaping.write_csv")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("experiment/a.yaml", "defaults: [override /hydra/launcher: joblib]"),
        ("experiment/a.yaml", '"\\x68ydra": {job_logging: {}}'),
        ("experiment/a.yaml", "hydra: {sweeper: {params: {hydra.job.chdir: true}}}"),
        ("experiment/a.yaml", "hydra: {sweeper: {params: {--experimental-rerun: a}}}"),
        ("a/b.yaml", "# @package hydra.callbacks\nc: 1"),
        ("hydra/sweeper/basic.yaml", "max_batch_size: 1"),
        ("config.yaml", "seed: 1"),
        ("experiment/a.yaml", "a: !!python/name:os.getcwd"),
    ],
)
def test_yaml_that_reaches_hydra_needs_trust(name, text):
    with pytest.raises(NeedsTrust):
        trust.check_yaml(name, text)


def test_a_declared_sweep_needs_no_trust_but_hydras_flags_do():
    trust.check_yaml("e/a.yaml", "hydra: {mode: MULTIRUN, sweeper: {params: {seed: '1,2'}}}")
    trust.check_command(["-m", "seed=1,2"])
    for argument in ("--experimental-rerun=x", "-cp", "+hydra.callbacks.a=b", "x@hydra.a=b"):
        with pytest.raises(NeedsTrust):
            trust.check_command([argument])
