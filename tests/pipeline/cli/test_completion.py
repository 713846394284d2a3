import os
import shutil
import subprocess
import sys

import pytest

from hmmlab.pipeline.cli.completion import complete
from hmmlab.pipeline.cli.main import main
from tests.pipeline.conftest import TOY


@pytest.mark.parametrize(
    ("line", "matches"),
    [
        ("hmmlab transc", ["transcribe"]),
        ("hmmlab run model.mix", ["model.mixtures="]),
        (f"hmmlab plan -cd {TOY} experiment=toy_d", ["experiment=toy_dev"]),
        (f"hmmlab run -cd {TOY} -m experiment=toy,toy_dev seed=1,2 thre", ["threshold="]),
        ("hmmlab run compat", []),
        ("hmmlab align experiment=tri", []),
    ],
)
def test_commands_groups_and_keys_are_completed(line, matches):
    assert complete(line) == matches


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_the_script_for_bash_completes(tmp_path, capsys):
    assert main(["-sc", "install=bash"]) == 0
    (tmp_path / "hmmlab").write_text(f'#!/bin/sh\n"{sys.executable}" -m hmmlab.pipeline.cli "$@"')
    (tmp_path / "hmmlab").chmod(0o755)
    tab = """
        COMP_LINE='hmmlab run experiment=tri more' COMP_POINT=25 COMP_CWORD=2
        $(complete -p hmmlab | sed -E 's/.*-F ([^ ]+).*/\\1/'); echo "${COMPREPLY[*]}"
    """
    variables = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    command = ["bash", "-c", capsys.readouterr().out + tab]
    assert subprocess.check_output(command, env=variables, text=True) == "experiment=triphone\n"
