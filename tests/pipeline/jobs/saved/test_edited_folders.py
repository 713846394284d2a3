import random
import shlex
import shutil
from pathlib import Path

import pytest
import yaml

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.past_runs import resolve_run
from hmmlab.pipeline.jobs.saved.changes import merged
from hmmlab.pipeline.storage.workspace import Workspace
from hmmlab.stages.corpora.named import downloads
from tests.pipeline.jobs.saved.conftest import RUN, files_of
from tests.pipeline.jobs.saved.test_trust import PLAIN


def replace_in(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def edit_config(folder, change):
    file = Path(folder, "config.yaml")
    change(config := yaml.safe_load(file.read_text()))
    file.write_text(yaml.safe_dump(config, sort_keys=False))


def test_a_sweep_is_rerun_with_its_present_report_sections(study, capsys):
    assert main([*RUN, "-m", "sizes.size=4,8", "output=swept"]) == 0
    study.hand_over("swept")
    added = "report.sweep.tables.gain={rows: [sizes.size, system]}"
    assert main(["report", "swept/report.html", added, "~report.tables.rates", "--trust"]) == 0

    def edit(config):
        config["report"]["title"] = "Second job"
        config["report"]["sweep"]["tables"]["gain"]["title"] = "Edited gain"

    edit_config("swept/1", edit)
    assert main(["rerun", "swept", "--trust", "-o", "again"]) == 0
    assert "  report." not in capsys.readouterr().out
    assert main(["report", "swept", "--trust"]) == 0
    for folder in map(Path, ("swept", "again")):
        titled = ["Second job" in (folder / f"{n}/report.md").read_text() for n in (0, 1)]
        assert titled == [False, True] and "Edited gain" in (folder / "report.md").read_text()
    tables = files_of(Path("again"), "**/tables/*")
    assert tables == files_of(Path("swept"), "**/tables/*")
    assert "tables/gain.csv" in tables and "0/tables/rates.csv" not in tables

    # The edits outlast a second rerun, and one failed job does not hide the other's comparison.
    assert main(["rerun", "again", "--trust", "sizes.size=4,many", "-o", "third"]) == 1
    said = capsys.readouterr()
    assert "for job 0 only" in said.out and Path("third/tables/gain.csv").exists()
    assert said.err.splitlines()[-1].startswith("error: the rerun failed: ")
    for file, folder in [("0/tables/sizes.csv", "swept/0"), ("tables/gain.csv", "swept")]:
        assert Path(resolve_run(f"swept/{file}", Workspace.from_environment())).samefile(folder)


def test_a_function_in_an_edited_section_needs_trust_and_its_module(study, capsys):
    Path("ideas/experiment/plain.yaml").write_text(f"{PLAIN}report: {{title: First}}")
    study.run("experiment=plain")
    study.hand_over("out")
    table = {"table": "my_later.one", "from": "made"}
    edit_config("out", lambda config: config["report"].update(title="Edited", tables={"t": table}))
    assert main(["rerun", "out"]) == 1 and "my_later.one. Add --trust" in capsys.readouterr().err
    assert main(["rerun", "out", "--trust"]) == 0
    assert "call my_later.one are left out" in capsys.readouterr().err
    module = "import pandas as pd\ndef one(data):\n    return pd.DataFrame({'a': [1]})\n"
    Path("out/study/source/my_later.py").write_text(module)
    assert main(["rerun", "out"]) == 1 and "saved code" in capsys.readouterr().err
    assert main(["rerun", "out", "--trust", "report.title=Given", "-o", "again"]) == 0
    assert Path("again/tables/t.csv").exists() and "Given" in Path("again/report.md").read_text()


def test_edits_of_settings_and_code_are_shown(study, capsys):
    study.run()
    shutil.copytree(study.hand_over("out"), "edited")
    edit_config("edited", lambda config: config["sizes"].update(size=4, note="a, b"))
    replace_in("edited/study/source/my_helpers/shares.py", "1 /", "2 /")
    lines = "    -    return 1 / size\n    +    return 2 / size\n"
    assert main(["diff", "out", "edited"]) == 0
    said = capsys.readouterr()
    assert "shares.py: edited since the second ran" in said.out and lines in said.out
    advice = shlex.split(said.err.partition("`hmmlab rerun` ")[2])
    assert advice == ["sizes.size=4", "+sizes.note='a, b'"]
    assert main(["rerun", "edited", "--trust", *advice]) == 0
    said = capsys.readouterr().out
    assert "shares.py: changed" in said and said.count(lines) == 1 and "size: 8 -> 4" in said

    replace_in("edited/study/source/my_helpers/shares.py", "2 / size", "1 / 0")
    study.forget_modules()  # as in a new process
    assert main(["rerun", "edited", "--trust"]) == 1
    said = capsys.readouterr()
    assert "Compared" not in said.out
    assert "division by zero" in said.err.partition("error: the rerun failed: ")[2]


@pytest.mark.parametrize(
    ("overrides", "fix"),
    [
        (["corpus=letters", "corpus.path={}"], "give corpus.path=PATH, or add --path {}=PATH"),
        (["corpus=fixed"], "give corpus.path=PATH"),
        (["corpora.main.demo=fixed"], "change that path in the folder's study/source/"),
    ],
)
def test_missing_data_stops_a_rerun_before_it_starts(study, capsys, overrides, fix):
    shutil.copytree(study.root / "data/letters", texts := study.project / "texts")
    Path("ideas/corpus/fixed.yaml").write_text(f"defaults: [base, _self_]\npath: {texts}\n")
    study.run(*(text.format(texts) for text in overrides))
    study.hand_over("out")
    capsys.readouterr()
    assert main(["rerun", "out", "--trust"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith(fix.format(texts))


@pytest.mark.filterwarnings("error:constrained_layout")  # the swept paths are long labels
def test_nothing_is_downloaded_into_the_authors_path(study, monkeypatch, capsys):
    targets = []
    monkeypatch.setattr(downloads, "_install", lambda name, path: targets.append(path))
    fetching = "from hmmlab.stages.corpora.named.downloads import ensure_corpus\n"
    fetching += "def read(path: Path) -> tuple[Path, ...]:\n"
    fetching += "    if not list(path.glob('*')):\n        ensure_corpus('fsdd', path)\n"
    replace_in("ideas/my_stages.py", "def read(path: Path) -> tuple[Path, ...]:\n", fetching)
    for name in "ab":
        shutil.copytree(study.root / "data/letters", study.root / "old" / name)
    paths = f"corpus.path={study.root}/old/a,{study.root}/old/b"
    assert main([*RUN, "-m", "corpus=letters", paths, "output=swept"]) == 0
    study.hand_over("swept")
    shutil.copytree(study.root / "old", "new")
    (study.root / "old/b/a").unlink()
    assert main(["rerun", "swept", "--trust"]) == 1 and not targets
    assert "old/b, which this machine lacks" in capsys.readouterr().err
    assert main(["rerun", "swept", "--trust", f"--path={study.root}/old=new"]) == 0
    main(["rerun", "swept/1", "--trust", "corpus.path=wanted"])
    assert [path.name for path in targets] == ["wanted"]


def test_missing_variables_are_named_once_before_any_job(study, monkeypatch, capsys):
    names = ("LAB_PW", "LAB_USER", "LAB_SERVER")
    for name in names:
        monkeypatch.setenv(name, f"hidden-{name}")
    read = "a: ${oc.env:LAB_PW}\nb: ${oc.env:LAB_USER}\nc: ${oc.env:LAB_SERVER,none}\n"
    replace_in("ideas/sizes/small.yaml", "size: 8\n", f"size: 8\n{read}")
    assert main([*RUN, "-m", "sizes.size=4,8", "output=swept"]) == 0
    study.hand_over("swept")
    for name in names:
        monkeypatch.delenv(name)
    capsys.readouterr()
    assert main(["rerun", "swept", "--trust"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "reads LAB_PW, LAB_USER from the environment" in line
    assert main(["rerun", "swept/0", "--trust", "sizes.a=x", "sizes.b=y"]) == 0
    assert "variable LAB_SERVER, which is not set here" in capsys.readouterr().err


def test_merging_repeats_the_edits_and_nothing_else():
    draw = random.Random(0)

    def section(depth=3):
        names = draw.sample("abc", draw.randint(0, 3))
        return {n: section(depth - 1) if depth and draw.random() < 0.6 else n * 2 for n in names}

    for _ in range(300):
        base, edited, other = section(), section(), section()
        assert merged(base, edited, base) == edited and merged(base, base, other) == other
        assert merged(base, edited, base | {"z": 1}) == edited | {"z": 1}
