import pandas as pd
import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.composing.commands import read_command
from hmmlab.pipeline.jobs.sweep_check import check_sweep_report
from tests.pipeline.conftest import SMALL_CORPUS


def claim(system, baseline, where="{system: large}"):
    sides = f"system: {system}, baseline: {baseline}"
    return f"+report.sweep.claims.bigger={{text: Bigger, where: {where}, {sides}}}"


EIGHT, TWO = "{threshold: 8}", "{threshold: 2}"


def test_a_claim_over_jobs_is_checked_first_and_then_judged(lab, capsys):
    assert lab.run("threshold=2,8", claim("{threshold: 3}", EIGHT), "-m") == 1
    assert "claims.bigger: no row of output 'errors' has threshold '3'" in capsys.readouterr().err
    assert not lab.calls() and not lab.output.exists()
    assert lab.run("threshold=2,8", claim(TWO, EIGHT), "-m") == 0
    claims = pd.read_csv(lab.output / "claims.csv").fillna(-1)
    assert claims[["job", "threshold", "claim", "effect"]].to_numpy().tolist() == [
        [0, 2, "larger", -75],
        [1, 8, "larger", 0],
        [-1, -1, "bigger", -75],
    ]
    page = (lab.output / "report.md").read_text()
    assert page.count("- Command") == 1 and " threshold=2,8 " in page


@pytest.mark.parametrize(
    ("values", "entry", "error"),
    [
        ("2,8", claim(TWO, EIGHT, "{system: huge}"), "has system 'huge'"),
        ("range(1,40)", claim("{threshold: 40}", EIGHT), "has threshold '40'"),
        ("range(1,40)", claim("{threshold: 39.0}", EIGHT), None),
        ("interval(1,9)", claim("{threshold: 2.5}", EIGHT), None),
        ("2,8", "+report.sweep.tables.a={from: nothing}", "unknown output 'nothing'"),
        ("2,8", "+report.sweep.figures.a={kind: lines}", "sweep.figures.a: needs `x`"),
    ],
)
def test_what_is_known_before_the_jobs_run(lab, values, entry, error):
    command = read_command(lab.arguments(f"threshold={values}", entry, "-m")[1:])
    if error:
        with pytest.raises(ValueError, match=error):
            check_sweep_report(command)
    else:
        assert check_sweep_report(command) is None


def test_a_misspelt_or_misplaced_key_is_named(lab, capsys):
    given = ["experiment=baseline", *SMALL_CORPUS, "model.mixtures=1,2", "-m"]
    figure = "figures.a={kind: lines, x: model.mixture%s}"
    with pytest.raises(
        ValueError, match=r"no column 'model\.mixture'; did you mean 'model\.mixtures'"
    ):
        check_sweep_report(read_command([*given, "+report.sweep." + figure % ""]))
    assert main(["plan", *given, "+report." + figure % "s"]) == 1
    assert "only in the entries under report.sweep" in capsys.readouterr().err
