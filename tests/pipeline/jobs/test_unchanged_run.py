import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from hmmlab.pipeline import load_run
from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs import single, unchanged_run
from hmmlab.pipeline.jobs.unchanged_run import UnchangedRun
from hmmlab.pipeline.storage.records import all_records

from ..conftest import TOY, read_rows

COMMAND = ["experiment=baseline", "corpus=manifest", "corpus.path=corpus.csv", "workers=1"]
COMMAND += ["model.mixtures=1", "model.states=2", "+unread=1", "tracking=false"]


@pytest.fixture
def first(lab, monkeypatch):
    """A finished run on a corpus of files, with a stand-in for a library and a file of hmmlab's."""
    lines, random = ["audio,text,speaker,split"], np.random.default_rng(0)
    for number, split in enumerate(["train"] * 4 + ["dev"] * 2 + ["test"] * 2):
        soundfile.write(f"{number}.wav", random.normal(0, 0.1, 2400), 8000)
        lines.append(f"{number}.wav,{'ab'[number % 2]},s{number // 2},{split}")
    lab.flag("corpus.csv").write_text("\n".join(lines))
    (lab.folder / "site-packages").mkdir()
    sys.path.append(str(lab.folder / "site-packages"))
    own, ignored = unchanged_run._own_files, unchanged_run._SHELL_VARIABLES
    monkeypatch.setattr(unchanged_run, "_SHELL_VARIABLES", (*ignored, "PYTEST_CURRENT_TEST"))
    monkeypatch.setattr(unchanged_run, "_own_files", lambda p: [*own(p), "own.yaml"])
    assert main(["run", *COMMAND]) == 0
    return load_run()


def test_an_unchanged_run_gives_what_planning_it_again_gives(first, lab, capsys, monkeypatch):
    def run():
        capsys.readouterr()
        assert main(["run", *COMMAND]) == 0
        run, printed = load_run(), capsys.readouterr()
        files = {f.relative_to(run.folder): f for f in run.folder.rglob("*") if f.is_file()}
        texts = {n: f.read_bytes().replace(run.id.encode(), b"") for n, f in files.items()}
        kept = {n: text for n, text in texts.items() if n.suffix != ".json"}
        record = vars(run.record) | dict.fromkeys(("id", "folder", "started", "ended"))
        return printed.out.replace(run.id, ""), printed.err, sorted(files), kept, record

    with monkeypatch.context() as patched:
        patched.setattr(single, "plan_job", None)
        repeated = run()
        shutil.rmtree(first.folder)
        assert run() == repeated
    monkeypatch.setattr(UnchangedRun, "repeat", lambda self: None)
    assert run() == repeated
    assert "nothing reads unread" in repeated[1]
    assert len({record.folder for record in all_records(lab.workspace)}) == 4


def test_any_changed_input_is_noticed(first, lab, monkeypatch):
    def is_unchanged(*more):
        return bool(UnchangedRun([*COMMAND, *more], lab.workspace)._unchanged())

    assert is_unchanged()
    assert not is_unchanged("seed=1")
    with monkeypatch.context() as patched:
        patched.setenv("HMMLAB_DATA", "elsewhere")
        assert not is_unchanged()
    for name in ("own.yaml", "auto"):  # a stage has the parameter auto, which could be a path
        file = lab.flag(name)
        assert not is_unchanged()
        file.unlink()
    for name, old, new in (("corpus.csv", b",a,", b",b,"), ("7.wav", b"\0", b"\1")):
        before = (file := lab.folder / name).read_bytes()
        file.write_bytes(new.join(before.rsplit(old, 1)))
        assert not is_unchanged()
        file.write_bytes(before)
    assert is_unchanged()
    for change in (
        lambda: (first.folder / "results.csv").write_text("edited"),
        lambda: lab.workspace.store.remove(min(first.record.output_keys())),
        lambda: (lab.folder / "site-packages/library").mkdir(),
        lambda: main(["run", *COMMAND[:-1], "dev_errors=false", "studies=true", COMMAND[-1]]),
    ):
        change()
        assert not is_unchanged()
        assert main(["run", *COMMAND]) == 0
        assert is_unchanged()
    assert read_rows(load_run().folder / "results.csv")


def test_a_users_files_and_code_are_always_planned(lab):
    for arguments in (lab.arguments()[1:], [*COMMAND, f"hydra.searchpath=[{TOY}]"]):
        assert not UnchangedRun(arguments, lab.workspace)._key
    assert not UnchangedRun([*COMMAND, "seed=${now:%S}"], lab.workspace)._key


def test_a_stage_of_the_users_is_always_planned(first, lab):
    lab.flag("mine.py").write_text("def same(dataset):\n    return dataset\n")
    command = [*COMMAND, "graph.with_dev.stage=mine.same"]
    assert main(["run", *command]) == 0
    assert not UnchangedRun(command, lab.workspace).repeat()


def test_it_imports_no_large_library():
    program = "import sys, hmmlab.pipeline.cli.run; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "numpy" in modules
    assert not {"hydra", "pandas", "numba", "matplotlib"}.intersection(modules)
