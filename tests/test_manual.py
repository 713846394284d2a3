import re
import tomllib

import pandas as pd
import pytest
import yaml

from benchmarks.figures import BLOCK, FIGURE, PAGES, refreshed
from benchmarks.tables import MEASURED, ROOT, TABLES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_figures_are_those_of_their_sources_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert text == refreshed(page), "run python -m benchmarks.figures"
    assert "<!-- generated:" not in BLOCK.sub("", text), "a generated block has no end"
    prose = re.sub(r"```.*?```|`[^`]*`", "", text, flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^\s#)]+)", prose)
    assert not [target for target in targets if not (page.parent / target).exists()]


@pytest.mark.parametrize("system", ["sat", "best"])
def test_a_lead_over_kaldi_is_the_difference_of_the_published_rates(system):
    measured = pd.read_csv(MEASURED).query("corpus == 'librispeech'")
    value = measured.set_index(["subject", "measure"]).value
    published = pd.read_csv(MEASURED.parents[1] / "reports/published/triphone/results.csv")
    lead = value["kaldi", "word_error"] - published.set_index("system").error_rate[system]
    assert value[system, "lead"] == pytest.approx(lead, abs=0.1)


def test_the_citation_names_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert (
        yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == project["version"]
    )


def test_a_stale_figure_is_noticed(tmp_path):
    (tmp_path / "a.csv").write_text("system,rate\nold,-1.26\nnew,2\n")
    (page := tmp_path / "page.md").write_text('From [3.0](a.csv "old: rate")%.')
    assert refreshed(page) == 'From [−1.3](a.csv "old: rate")%.'


@pytest.mark.parametrize("stale", ["", "| old | 3.0 |\n"], ids=["empty", "stale"])
def test_a_generated_table_is_written_whole(tmp_path, monkeypatch, stale):
    monkeypatch.setitem(TABLES, "toy", lambda: [["System", "WER"], ["old", 11.26], ["new", ""]])
    template = "Before.\n<!-- generated: toy -->\n{}<!-- end -->\nBetween.\n" * 2
    (page := tmp_path / "page.md").write_text(template.format(stale, stale))
    table = "\n| System |  WER |\n| ------ | ---: |\n| old    | 11.3 |\n| new    |      |\n\n"
    assert refreshed(page) == template.format(table, table)


def test_an_undefined_table_is_refused(tmp_path):
    (page := tmp_path / "page.md").write_text("<!-- generated: toy -->\n<!-- end -->\n")
    with pytest.raises(ValueError, match="the table 'toy'"):
        refreshed(page)


# Levels of intervals, shares of the splits, and bounds that tests hold the code to.
SETTINGS = {"0%", "0.1%", "3.5%", "10%", "20%", "95%", "100%", "3 times", "4 times"}
KALDIS_PUBLISHED_RATES = {"18.10%", "9.63%"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_share_and_no_ratio_is_typed(page):
    text = FIGURE.sub("", BLOCK.sub("", page.read_text("utf-8")))
    if page.name == "performance.md":  # its rows are the benchmarks' own output
        text = re.sub(r"(?m)^\|.*\|$", "", text)
    assert not set(re.findall(r"\d[\d.]*(?:%| times)", text)) - SETTINGS - KALDIS_PUBLISHED_RATES
