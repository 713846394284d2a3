"""Follows docs/your-stage.md to the letter, on a smaller corpus."""

import re
import shlex
from pathlib import Path

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.graph.code import unload_user_code
from tests.pipeline.conftest import read_rows

PAGE = (Path(__file__).parents[3] / "docs" / "your-stage.md").read_text("utf-8")
SMALLER = ["corpus=demo_digits", "corpus.speakers=4", "corpus.takes=2", "model.mixtures=1"]


def test_the_page_adds_a_stage_and_an_edit_reruns_only_its_dependants(lab, capsys):
    def follow(command):
        more = [*SMALLER, "workers=1", "tracking=false", "output=out"]
        unload_user_code()  # as in a new process
        assert main([*shlex.split(command)[1:], *more]) == 0
        return capsys.readouterr().out

    for name, text in re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", PAGE, re.DOTALL):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    run, plan = re.findall(r"```sh\n(.*?)\n```", PAGE)
    follow(run)
    assert len(read_rows(lab.output / "tables" / "by_noise.csv")) == 4
    assert [row["claim"] for row in read_rows(lab.output / "claims.csv")] == ["helps_in_noise"]

    code = Path("ideas/my_stages.py")
    code.write_text(code.read_text().replace(*re.findall(r"replace `(.+?)` with `(.+?)`", PAGE)[0]))
    shown = follow(plan)
    to_run = set(re.findall(r"^run +\w+ +(\S+)", shown, re.MULTILINE))
    assert to_run == {stage for stage in lab.statuses() if "system=variance" in stage}
    assert len(to_run) == 10 and shown.count("code changed: my_stages") == 2
