"""No result is stored under a key that does not describe the files that were read."""

import os
from pathlib import Path

import pytest

from hmmlab.pipeline.execution.input_files import InputFiles
from hmmlab.pipeline.graph import content
from hmmlab.pipeline.graph.content import FileDigests
from hmmlab.pipeline.jobs.api import run

STAGES = """
from pathlib import Path
import pandas as pd

def _act(moment):
    if (script := Path(moment)).exists():
        code = script.read_text()
        script.unlink()
        exec(code)

def files(folder: Path) -> tuple[Path, ...]:
    return tuple(sorted(folder.iterdir()))

def wait(path: Path | None = None) -> int:
    _act("before")
    return 0

def _table(text):
    _act("after")
    return pd.DataFrame({"text": [text]})

def read_named(wait: int, path: Path) -> pd.DataFrame:
    _act("during")
    found = sorted(path.iterdir()) if path.is_dir() else [path] if path.exists() else []
    return _table("".join(file.read_text() for file in found))

def read_passed(wait: int, files: tuple[Path, ...]) -> pd.DataFrame:
    _act("during")
    return _table("".join(file.read_text() for file in files))

def read_module(wait: int) -> pd.DataFrame:
    import late
    return _table(late.TEXT)

def write_named(wait: int, path: Path) -> pd.DataFrame:
    path.write_text("mine")
    return _table("written")
"""
NODES = {
    "file": "{stage: own.read_named, inputs: {wait: wait}, params: {path: texts/a}}",
    "folder": "{stage: own.read_named, inputs: {wait: wait}, params: {path: texts}}",
    "link": "{stage: own.read_named, inputs: {wait: wait}, params: {path: link}}",
    "missing": "{stage: own.read_named, inputs: {wait: wait}, params: {path: new}}",
    "corpus": "{stage: own.read_passed, inputs: {wait: wait, files: files}}",
    "module": "{stage: own.read_module, inputs: {wait: wait}}",
    "output": "{stage: own.write_named, inputs: {wait: wait}, params: {path: texts/a}}",
}
REWRITE, RESTORE = "Path('texts/a').write_text('new')", "Path('texts/a').write_text('old')"


@pytest.fixture
def study(lab):
    for folder in ("ideas/experiment", "texts"):
        Path(folder).mkdir(parents=True)
    Path("ideas/own.py").write_text(STAGES)

    def restore():
        Path("texts/a").write_text("old")
        Path("ideas/late.py").write_text("TEXT = 'old'")
        for name in ("texts/b", "new", "link"):
            Path(name).unlink(missing_ok=True)
        Path("link").symlink_to("texts/a")

    def text_read(node, waits_for="null", **scripts):
        restore()
        for moment, code in scripts.items():
            Path(moment).write_text(code)
        Path("ideas/experiment/own.yaml").write_text(
            "# @package _global_\nname: own\ngraph:\n"
            "  files: {stage: own.files, source: true, params: {folder: texts}}\n"
            f"  wait: {{stage: own.wait, params: {{path: {waits_for}}}}}\n  read: {NODES[node]}\n"
            "outputs: {table: [{from: read}]}\nreport: {title: Own}\n"
        )
        done = run("experiment=own", "workers=1", "tracking=false", config_dir="ideas")
        return done.value("read")["text"][0]

    return text_read


@pytest.mark.parametrize(
    ("node", "moment", "change"),
    [
        ("file", "before", REWRITE),
        ("file", "during", REWRITE),
        ("folder", "before", "Path('texts/b').write_text('new')"),
        ("link", "before", "Path('link').unlink(); Path('link').symlink_to('ideas/late.py')"),
        ("missing", "before", "Path('new').write_text('new')"),
        ("corpus", "before", REWRITE),
        ("corpus", "during", REWRITE),
        ("module", "before", "Path('ideas/late.py').write_text('TEXT = 1')"),
    ],
)
def test_a_change_after_planning_fails_the_stage_and_spoils_no_later_run(
    study, node, moment, change
):
    code = f"from pathlib import Path; {change}"  # by another process, as an editor is
    script = f"import subprocess, sys; subprocess.run([sys.executable, '-S', '-c', {code!r}])"
    with pytest.raises(Exception, match=r"(has changed since|edited after) the run was planned"):
        study(node, **{moment: script})
    assert study(node) == ("" if node == "missing" else "old")


def test_a_change_that_is_undone_while_the_stage_runs_makes_it_run_again(study, capsys):
    assert (
        study("corpus", during=f"import time; time.sleep(0.02); {REWRITE}", after=RESTORE) == "old"
    )
    assert "was written while a stage read it; computing it again" in capsys.readouterr().err


def test_a_file_that_is_saved_again_unchanged_is_no_fault(study):
    assert study("file", before=RESTORE) == "old"


def test_a_stage_may_write_to_its_path_and_a_later_one_may_read_that(study):
    assert study("output") == "written"
    assert study("missing", waits_for="new", before="Path('new').write_text('made')") == "made"


def test_checkpoints_of_a_try_that_read_other_content_are_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr(content, "_MIN_AGE_NANOSECONDS", -1)
    file, scratch = tmp_path / "a", tmp_path / "scratch"
    file.write_text("old")
    files = InputFiles(FileDigests(None).of_value(file).files)

    def resumes():
        with files.unchanged(scratch, is_built_in=True):
            found = (scratch / "pass-1").exists()
            (scratch / "pass-1").touch()
        return found

    assert [resumes(), resumes()] == [False, True]
    os.utime(file, ns=(1, 1))
    assert not resumes()
