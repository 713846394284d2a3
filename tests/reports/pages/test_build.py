import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from hmmlab.reports.pages.build import build_report, check_report_spec
from hmmlab.reports.results.items import Item, Results
from hmmlab.stages.significance.errors import error_table
from tests.reports.examples import error_item, shown_text, two_systems

CLAIM = {"text": "New is better.", "system": "new", "baseline": "old"}


def test_results_sum_over_seeds_and_each_seed_has_its_hypotheses(tmp_path):
    errors = [error_item("old", range(count), size=10, seed=count) for count in (1, 4)]
    build_report(Results("seeds", {"errors": errors}), {}, tmp_path)
    (row,) = pd.read_csv(tmp_path / "results.csv").to_dict("records")
    assert list(row.values())[:8] == ["digits", "old", "clean", 20, 5, 0, 0, 25]
    assert (row["utterances"], row["runs"]) == (10, 2)
    lines = {file.name: file.read_text().splitlines()[1] for file in tmp_path.glob("hypotheses/*")}
    assert lines == {
        "digits.utt2spk": "s_1 s",
        "digits.clean.reference.trn": "b (s_1)",
        "digits.clean.old.trn": "b (s_1)",
        "digits.clean.old.run2.trn": "c (s_1)",
    }


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs Debian's sctk")
def test_sclite_finds_the_reported_counts_in_the_hypotheses(tmp_path):
    references, hypotheses = [["a", "b"], ["c"], ["d", "e"]], [["a", "x", "y"], [], ["d", "e"]]
    frame = error_table(["s_1 (take 2)", "s_2", "s_3"], references, hypotheses)
    item = Item({"corpus": "c", "system": "s", "condition": "clean"}, frame)
    totals = build_report(Results("nist", {"errors": [item]}), {}, tmp_path).results
    command = "sctk sclite -r c.clean.reference.trn -h c.clean.s.trn -i spu_id -o rsum stdout"
    text = subprocess.check_output(command.split(), cwd=tmp_path / "hypotheses", text=True)
    counts = [int(each) for each in re.findall(r"\d+", re.search(r"\| Sum .*", text)[0])]
    ours = totals[["tokens", "substitutions", "deletions", "insertions"]].iloc[0]
    assert [counts[1], *counts[3:6]] == list(ours) == [5, 1, 1, 1]


def test_a_report_without_figures_imports_no_slow_library(tmp_path):
    script = (
        "import pathlib, sys\n"
        "from hmmlab.reports.pages.build import build_report\n"
        "from tests.reports.examples import two_systems\n"
        "build_report(two_systems(), {}, pathlib.Path(sys.argv[1]))\n"
        "print([name for name in ('matplotlib', 'numba', 'scipy') if name in sys.modules])"
    )
    root = Path(__file__).parents[3]
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], cwd=root) == b"[]\n"


@pytest.mark.parametrize("page", ["report.html", "report.md"])
@pytest.mark.parametrize("holds", [True, False])
def test_pages_warn_of_synthetic_speech_and_diagnose_only_failures(tmp_path, page, holds):
    results = replace(two_systems(new=range(5 if holds else 19)), synthetic=holds)
    claim = CLAIM | {"diagnostic": "Look at the totals.", "see": "totals"}
    build_report(results, {"claims": {"it": claim}, "tables": {"totals": {}}}, tmp_path)
    text, _ = shown_text(tmp_path / page)
    assert ("synthetic speech" in text) == holds
    assert ("Look at the totals." in text) == ("See Totals." in text) == (not holds)


def test_entries_of_a_missing_task_are_left_out_with_a_remark(tmp_path):
    spec = {"claims": {"far": CLAIM | {"where": {"task": "other"}, "from": "gone"}, "off": None}}
    assert build_report(two_systems(), spec, tmp_path).claims.empty
    assert "this run has no task 'other'" in (tmp_path / "report.md").read_text()


def test_a_task_is_called_by_the_name_of_its_corpus(tmp_path):
    results = two_systems()
    items = [
        Item(item.labels | {"task": "main"}, item.value.assign(corpus="lectures"))
        for item in results.outputs["errors"]
    ]
    table = {"title": "On <corpus.main>, not <corpus.other>", "rows": ["task", "system"]}
    build_report(Results("run", {"errors": items}), {"tables": {"t": table}}, tmp_path)
    text = (tmp_path / "report.md").read_text()
    assert "On lectures, not the other corpus" in text and "| lectures |" in text


def test_tasks_that_share_a_corpus_name_it_in_texts_and_keep_their_own_labels(tmp_path):
    items = [
        Item(item.labels | {"task": task}, item.value.assign(corpus="lectures"))
        for task in ("strings", "words")
        for item in two_systems().outputs["errors"]
    ]
    table = {"title": "On <corpus.words>", "rows": ["task", "system"]}
    build_report(Results("run", {"errors": items}), {"tables": {"t": table}}, tmp_path)
    text = (tmp_path / "report.md").read_text()
    assert "On lectures" in text and "| strings |" in text and "| words |" in text


def test_faulty_entries_are_all_named_and_withhold_nothing_else(tmp_path):
    tables = {"a": {"rows": "colour"}, "b": {"where": {"snr": 7}}, "good": {}}
    with pytest.raises(ValueError, match=r"tables.a: .*'colour'.*\n.*tables.b: .*snr '7'"):
        build_report(two_systems(), {"tables": tables, "claims": {"it": CLAIM}}, tmp_path)
    text, _ = shown_text(tmp_path / "report.html")
    assert "reproduced" in text and "Good" in text and text.count("Missing from this report") == 2


@pytest.mark.parametrize(
    ("section", "entry", "message"),
    [
        ("tables", {"colums": "noise"}, "did you mean 'columns'"),
        ("tables", {"from": "eror"}, "unknown output 'eror'"),
        ("tables", {"beside": [{"from": "x"}]}, "unknown output 'x'"),
        ("tables", {"digits": "two"}, "must be a whole number"),
        ("tables", {"table": "nowhere.function"}, "there is no function"),
        ("tables", {"table": "names.as_key", "params": {"size": 1}}, "unexpected keyword"),
        ("figures", {"kind": "pie"}, "unknown kind 'pie'"),
        ("figures", {"kind": "lines"}, "needs `x`"),
        ("figures", {"kind": "dots", "limits": [0, "top"]}, "must be .low, high"),
        ("claims", {"text": "So."}, "needs `system` or `pairs`"),
        ("claims", CLAIM | {"kind": "no_worse", "margin": 0}, "more than 0"),
        ("claims", CLAIM | {"kind": "lower"}, "needs `samples` or `exact`"),
        ("claims", CLAIM | {"see": "nothing"}, "unknown table or figure"),
        ("claims", CLAIM | {"paper": {"baseline": "high"}}, "must hold numbers"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(section, entry, message):
    with pytest.raises(ValueError, match=f"^report.{section}.it: .*{message}"):
        check_report_spec({section: {"it": entry}}, ["errors"])


@pytest.mark.parametrize("page", ["report.md", "report.html"])
def test_a_report_opens_with_the_papers_items_and_ends_with_the_others(tmp_path, page):
    spec = {
        "tables": {"ours": {"title": "Diagnostic"}, "own": {"title": "Table 1", "paper_order": 2}},
        "figures": {"own": {"title": "Figure 1", "kind": "dots", "paper_order": 1}},
        "claims": {"it": {"text": "It helps.", "system": "new", "baseline": "old"}},
    }
    build_report(two_systems(), spec, tmp_path)
    parts = "Figure 1", "Table 1", "It helps.", "Evidence", "Appendix: further tables", "Diagnostic"
    places = list(map((tmp_path / page).read_text().index, parts))
    assert places == sorted(places)
