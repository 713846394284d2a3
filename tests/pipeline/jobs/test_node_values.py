import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from hmmlab.pipeline import load_run, run
from hmmlab.pipeline.cli.main import main
from tests.pipeline.conftest import TOY

EXPERIMENT = """# @package _global_
graph:
  files: {stage: mine.list_files, source: true, params: {path: texts}}
  letters: {stage: mine.count_letters, inputs: {files: files}}
  data: {for_each: {seed: {1: a, 2: b}}, stage: mine.numbers, params: {seed: <seed>}}
  fitted:
    for_each: {size: [2, 4], tag: ["x,y"]}
    stage: mine.fit
    inputs: {data: data}
    params: {size: <size>}
  judged: {stage: mine.judge, inputs: {model: fitted}, params: {count: 8}}
  both: {stage: mine.echo, inputs: {letters: letters}}
  unused: {stage: mine.echo, inputs: {letters: letters}, params: {more: 1}}
outputs:
  errors: [{from: "judged[seed=1]", labels: {system: "s<size>"}}]
  both: [{from: both}]
"""


@pytest.fixture
def done(lab):
    for name, text in {"experiment/mine.yaml": EXPERIMENT, "texts/a": "abc"}.items():
        Path(name).parent.mkdir()
        Path(name).write_text(text)
    shutil.copy(TOY / "toy_stages.py", "mine.py")
    return run("experiment=mine", "workers=1", "tracking=false", "output=out", config_dir=".")


def test_any_node_is_read_or_computed_again_from_any_folder(done, lab, monkeypatch):
    first, second = (np.random.default_rng(seed).random(40) for seed in (1, 2))
    calls = lab.calls()
    assert (done.value("data") == first).all() and done.value("letters") == 3
    assert done.value("fitted[size=4.0].history")["loss"].tolist() == [2.25, 0.75, 1]
    assert lab.calls() == calls

    assert main(["cache", "prune"]) == 0
    Path("experiment/mine.yaml").unlink()
    monkeypatch.chdir(lab.workspace.root)
    again = load_run(done.id)
    assert (again.value("fitted[size=2].weights") == first).all() and again.value("letters") == 3
    assert lab.calls() - calls == {"numbers": 1, "fit2": 1, "count_letters": 1}
    assert (again.value("data[seed=2]") == second).all()
    assert again.value("unused") == {"letters": 3, "more": 1}

    for reference, message in {
        "fitted": r"2 results here, which differ in size \(2, 4\). .* fitted\[.*size=2",
        "fited": "no node 'fited'; did you mean 'fitted'",
        "fitted[size=3]": "no size=3; the choices are 2, 4",
        "fitted[sise=2]": "no axis 'sise'; did you mean 'size'",
        "fitted[size=2].wieghts": "did you mean 'weights'",
        "fitted[2]": "not a reference",
    }.items():
        with pytest.raises(ValueError, match=message):
            again.value(reference)


def test_no_value_is_given_that_would_differ_from_the_runs(done, lab):
    Path("texts/a").write_text("longer")
    assert done.value("letters") == 3
    main(["cache", "prune"])
    for node in ("letters", "unused"):
        with pytest.raises(ValueError, match=f"{node} is not .* what files reads has changed"):
            done.value(node)
    Path("mine.py").write_text(Path("mine.py").read_text().replace(".random(", ".normal(size="))
    with pytest.raises(ValueError, match=r"the code of mine\.numbers"):
        done.value("fitted[size=2]")

    record = json.loads(Path("out/run.json").read_text())
    Path("out/run.json").write_text(json.dumps(record | {"stages": []}))  # as if it was killed
    with pytest.raises(ValueError, match=r"the code of mine\.numbers"):
        load_run("out").value("data[seed=1]")
    del record["settings"], record["cwd"]
    Path("out/run.json").write_text(json.dumps(record))
    assert load_run("out").value("both.letters") == 3
    with pytest.raises(ValueError, match="an earlier hmmlab made this run"):
        load_run("out").value("letters")


def test_the_stages_of_dev_errors_have_values_too(lab):
    done = run("experiment=toy_dev", "workers=1", "tracking=false", config_dir=TOY)
    lab.workspace.store.remove(done.record.outputs["dev_errors"][0]["key"])
    assert done.value("dev/judged[system=small]")["id"][0] == "dev-u0"
