import io
import os
import sys
from pathlib import Path

import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.execution import debugger

STAGE = """import json, os

def parse(text):
    return json.loads(text)

def broken() -> int:
    open("pid", "w").write(str(os.getpid()))
    return parse("no" + "nsense")
"""
LINES = """slip.py", line 8, in broken
    return parse("no" + "nsense")
  File "{folder}/slip.py", line 4, in parse
    return json.loads(text)
"""


@pytest.fixture
def slip(lab):
    Path("slip.py").write_text(STAGE)
    Path("experiment").mkdir()
    Path("experiment/slip.yaml").write_text(
        "# @package _global_\ngraph: {a: {stage: slip.broken, source: false}}\n"
        "outputs: {a: [{from: a}]}"
    )
    given = ["-cd", ".", "experiment=slip", "tracking=false"]
    return lambda *more, command="run": main([command, *given, *more])


@pytest.mark.parametrize(
    ("command", "given"),
    [
        ("run", "workers=1"),
        ("run", "workers=2"),
        ("run", "graph.a.source=true"),
        ("plan", "graph.a.source=true"),
    ],
)
def test_a_failure_shows_the_users_lines_and_no_others(slip, lab, capsys, command, given):
    assert slip(given, command=command) == 1
    shown = capsys.readouterr().err
    assert LINES.format(folder=lab.folder) in shown and shown.count('File "') == 2


@pytest.mark.parametrize("variable", [False, True])
def test_without_a_terminal_debugging_prints_the_traceback(slip, capsys, monkeypatch, variable):
    monkeypatch.setenv("HMMLAB_DEBUG", "1" * variable)
    assert slip("workers=2", f"debug={not variable}") == 1
    shown = capsys.readouterr().err
    assert "Traceback" in shown and "decoder.py" in shown
    assert ("no terminal" in shown) == (Path("pid").read_text() == str(os.getpid())) != variable


@pytest.mark.parametrize(("source", "last", "status"), [(False, "c", 1), (True, "q", 130)])
def test_the_debugger_opens_in_the_users_frame(slip, capsys, monkeypatch, source, last, status):
    monkeypatch.setattr(debugger, "_is_interactive", lambda: True)
    monkeypatch.setattr(sys, "stdin", io.StringIO(f"p text.upper()\n{last}\n"))
    assert slip("debug=true", f"graph.a.source={source}") == status
    assert "'NONSENSE'" in capsys.readouterr().out
