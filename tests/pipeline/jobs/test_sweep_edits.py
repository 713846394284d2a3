import shutil

import pandas as pd

from hmmlab.pipeline.cli.main import main

SECTION = """sweep:
  figures: {effects: null, comparison: null, dev_and_test: null}
  claims:
    lower: {text: Lower., where: {system: large}, system: {threshold: 2}, baseline: {threshold: 8}}
"""


def test_a_copied_sweep_keeps_a_new_section_of_its_own_but_no_mistake(lab, capsys):
    def claims(folder="copy"):
        return list(pd.read_csv(f"{folder}/claims.csv")["claim"])

    quick = "+report.sweep.figures={effects: null, comparison: null, dev_and_test: null}"
    assert lab.run("threshold=2,8", quick, "-m") == 0
    shutil.move(lab.output, "copy")
    shutil.rmtree(lab.workspace.root)
    (lab.folder / "over.yaml").write_text(SECTION)
    written = (page := lab.folder / "copy/0/report.md").stat().st_mtime_ns
    assert main(["report", "copy", "--report", "over.yaml"]) == 0
    assert claims() == ["larger", "larger", "lower"] and page.stat().st_mtime_ns == written

    assert main(["report", "copy", "report.sweep.claims.lower.system.threshold=3"]) == 1
    assert "report.sweep.claims.lower: no row" in capsys.readouterr().err
    assert claims() == ["larger", "larger", "lower"]
    assert main(["report", "copy", "report.tables.mine={rows: threshold}"]) == 1
    assert "only in the entries under report.sweep" in capsys.readouterr().err

    assert main(["report", "copy", "report.claims=null", "-o", "other"]) == 0
    assert claims("other") == ["lower"] and claims() == ["larger", "larger", "lower"]
