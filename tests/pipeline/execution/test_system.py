"""What Windows lacks is used in one module, and there only where it exists."""

import re
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

from hmmlab.pipeline.execution import system

ROOT = Path(__file__).parents[3]
UNIX_ONLY = (
    r"SIG(KILL|HUP|QUIT|ALRM|USR)|preexec_fn|killpg|os\.(fork|getuid|setsid)|import (fcntl|pwd)"
)


def test_no_other_module_uses_what_windows_lacks():
    files = [f for top in ("pipeline", "stages", "reports") for f in (ROOT / top).rglob("*.py")]
    assert [f.name for f in files if re.search(UNIX_ONLY, f.read_text("utf-8"))] == ["system.py"]


def test_processes_start_and_end_with_what_windows_has(monkeypatch):
    programs = Mock(**{"Popen.return_value.poll.return_value": None, "Popen.return_value.pid": 7})
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(system, "subprocess", programs)
    monkeypatch.setattr(system, "os", SimpleNamespace(environ={}))
    for name in ("signal", "ctypes"):
        monkeypatch.setattr(system, name, None)
    assert system.die_with_parent() is False
    system.end_group(system.start_group(["server"], None))
    assert programs.Popen.call_args.kwargs["preexec_fn"] is None
    assert programs.run.call_args.args[0] == ["taskkill", "/F", "/T", "/PID", "7"]
