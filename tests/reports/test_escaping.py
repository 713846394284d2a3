import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from markdown_it.common.utils import escapeHtml

from hmmlab.reports.escaping import file_name, latex, markdown, markdown_code
from hmmlab.reports.pages.build import build_report
from hmmlab.reports.pages.index import write_index
from hmmlab.reports.results.items import Results

from .examples import error_item, shown_text

AWKWARD = r"=<b>x</b> | *y* _z_ [a](b) `c` $d^$ &amp; 50% \e {{ f }} ~~g~~ ../é"
PIECES = [*r"\`*_[]()<>|#~$&!-+=.:1a ", "1. ", "- ", "---", "<b>", "&lt;", "<1@a.b>", "\n"]
texts = st.lists(st.sampled_from(PIECES), max_size=8).map("".join).filter(str.strip)


@given(texts)
def test_a_markdown_reader_gets_the_text_back(text):
    render = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render
    expected = escapeHtml(" ".join(text.split()))
    assert render(markdown(text)) == f"<p>{expected}</p>\n"
    assert f"<th>{expected}</th>" in render(f"| {markdown(text)} |\n| -- |")
    assert render(markdown_code(text)) == f"<p><code>{expected}</code></p>\n"


def test_latex():
    assert latex("a_b & 5% #1 {x} $") == r"a\_b \& 5\% \#1 \{x\} \$"
    assert latex(r"\input ~^") == r"\textbackslash{}input \textasciitilde{}\textasciicircum{}"
    assert latex("[λ, Δ]") == r"{[}$\lambda$, $\Delta${]}"


def test_file_names_stay_in_their_folder_and_apart():
    taken = set()
    names = [file_name(text, taken) for text in ["a/b", "A:B", "..", "som+slvq3"]]
    assert names == ["a_b", "A_B-2", "_", "som+slvq3"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    errors = [error_item(AWKWARD, [1]), error_item("007", [1, 2])]
    results = Results(AWKWARD, {"errors": errors}, (AWKWARD,), {AWKWARD: AWKWARD})
    worded = {"title": AWKWARD, "caption": AWKWARD, "headings": {"error_rate": AWKWARD}}
    claim = {"text": AWKWARD, "diagnostic": AWKWARD, "see": AWKWARD}
    spec = {
        **dict.fromkeys(["title", "paper", "summary", "departures", "findings"], AWKWARD),
        "tables": {AWKWARD: worded},
        "figures": {AWKWARD: worded | {"kind": "dots"}},
        "claims": {AWKWARD: claim | {"system": AWKWARD, "baseline": "007"}},
    }
    write_index([build_report(results, spec, folder / "a (b)")], folder, {AWKWARD: AWKWARD})
    return folder


@pytest.mark.parametrize("page", ["a (b)/report.html", "a (b)/report.md", "index.html", "index.md"])
def test_users_text_stays_text_in_pages(folder, page):
    text, tags = shown_text(folder / page)
    assert text.count(AWKWARD) == text.count("../é") >= 5
    assert not tags & {"b", "em", "s"}


def test_users_text_stays_text_in_csv_and_latex(folder):
    systems = pd.read_csv(folder / "a (b)/results.csv", dtype=str)["system"]
    assert list(systems) == ["'" + AWKWARD, "007"]
    (table,) = folder.glob("*/tables/*.tex")
    rows = [line for line in table.read_text().splitlines() if line.endswith(r"\\")]
    assert [re.findall(r"(?<!\\)[&%$#_^~]", row) for row in rows] == [["&"]] * 3
