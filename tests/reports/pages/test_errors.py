"""errors.html, used in a browser."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from hmmlab.reports.pages.build import build_report
from hmmlab.reports.pages.publish import Paper, publish
from hmmlab.reports.results.items import Item, Results
from hmmlab.reports.results.run_details import RunDetails, StageCall
from hmmlab.stages.significance.errors import aligned_pairs, error_table
from tests.browser import chromium
from tests.reports.examples import numbers_by_seed, two_systems

REPEATS = {"folds": ["fold"], "seeds": ["seed"]}
SHOWN_WORDS = """return [...document.querySelectorAll('.alignment')].map(row =>
    [...row.children].slice(1).map(column => [...column.children].map(cell => cell.textContent)))"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def decoded(system, references, hypotheses, condition="clean", **labels):
    frame = error_table([f"u{n}" for n in range(len(references))], references, hypotheses)
    speakers = [f"s{n % 3}" for n in range(len(frame))]
    frame = frame.assign(corpus="c", condition=condition, speaker=speakers)
    return Item({"system": system, **labels}, frame)


def sentences(seed, count=40):
    """Few words make many alignments of equal cost, and some sentences are empty."""
    random = np.random.default_rng(seed)
    return [list(random.choice(list("abc"), random.integers(7))) for _ in range(count)]


def page_of(folder, *items):
    build_report(Results("run", {"errors": list(items)}, repeat_axes=REPEATS), {}, folder)
    return folder / "errors.html"


def test_the_words_are_aligned_and_counted_as_the_scorer_does(browser, tmp_path):
    spoken, recognised = sentences(0), [sentences(1), sentences(2)]
    items = [decoded(name, spoken, words) for name, words in zip("xy", recognised, strict=True)]
    browser.open(page_of(tmp_path, *items))
    order = [int(row[0][1:]) for row in browser.rows("utterances")]
    assert sorted(order) == list(range(40))
    shown = dict(zip(order, browser.js(SHOWN_WORDS), strict=True))
    counts = []
    for side, words in enumerate(recognised, start=1):
        expected = aligned_pairs(spoken, words)
        for number, pairs in enumerate(expected):
            columns = [(c[0] or None, c[side].strip("–") or None) for c in shown[number]]
            assert [pair for pair in columns if any(pair)] == pairs
        counts.append(Counter(pair for pairs in expected for pair in pairs))
    for kind, pair_of in {
        "substitutions": tuple,
        "deletions": lambda words: (*words, None),
        "insertions": lambda words: (None, *words),
    }.items():
        rows = browser.rows(kind)
        assert all([int(a), int(b)] == [n[pair_of(w)] for n in counts] for *w, a, b in rows)
        assert [int(row[-2]) for row in rows] == sorted((int(r[-2]) for r in rows), reverse=True)
        assert sum(int(row[-2]) for row in rows) == items[0].value[kind].sum()
    sums = items[1].value.groupby("speaker")[["substitutions", "deletions", "insertions"]].sum()
    by_speaker = {row[0]: list(map(int, row[6:9])) for row in browser.rows("speakers")}
    assert by_speaker == sums.T.to_dict("list")
    assert not browser.complaints()


def test_every_linked_error_rate_is_that_of_the_utterances_it_leads_to(browser, tmp_path):
    spoken, seeds = sentences(0, 12), iter(range(1, 99))
    errors = [
        decoded(system, spoken, sentences(next(seeds), 12), condition, **labels)
        for condition in ("clean", "car_5dB", "a&b #1_5dB")
        for system, labels in [
            ("old", {}),
            *(("new", {"size": size, "seed": seed}) for size in (1, 2) for seed in (0, 1)),
        ]
    ]
    curve = [
        Item(item.labels, item.value.assign(epoch=epoch))
        for epoch, item in enumerate(decoded("old", spoken, sentences(n, 12)) for n in (7, 8))
    ]
    tables = {
        "by_snr": {"rows": "system", "columns": "snr", "against": "old"},
        "by_seed": {"rows": ["size", "seed"], "where": {"system": "new", "noise": "a&b #1"}},
        "by_speaker": {"rows": "speaker", "where": {"system": "old"}},
        "curve": {"from": "curve", "rows": "epoch"},
        "some": {"rows": "system", "where": {"id": ["u1", "u2"]}},
    }
    spec = {"tables": {name: entry | {"digits": 2} for name, entry in tables.items()}}
    results = Results("run", {"errors": errors, "curve": curve}, repeat_axes=REPEATS)
    build_report(results, spec, tmp_path)
    browser.open(tmp_path / "report.html")
    links = browser.js("return [...document.querySelectorAll('td a')].map(a => [a.text, a.hash])")
    assert len(links) == 4 + 4 + 3 + 2  # no filter selects the last table's utterances
    browser.click("td a")
    for rate, fragment in links:
        browser.js("location.hash = arguments[0]", fragment)
        browser.settle()
        assert browser.rows("totals")[0][-1] == rate


def test_a_claim_leads_to_both_systems_which_can_be_sorted_searched_and_filtered(browser, tmp_path):
    claim = {"text": "New is better.", "system": "new", "baseline": "old"}
    build_report(two_systems(old=range(20), new=[3, 98]), {"claims": {"it": claim}}, tmp_path)
    browser.open(tmp_path / "report.html")
    browser.click(".claims a")

    def listed():
        return [row[0] for row in browser.rows("utterances")]

    assert [row[0] for row in browser.rows("totals")] == ["A: new", "B: old"]
    assert listed()[:2] == ["s_3", "s_98"] and len(listed()) == 50
    browser.click("#utterances th button", "Utterance")
    browser.click("#utterances .pager button", "Next")
    assert listed() == [f"s_{number}" for number in range(50, 100)]
    browser.type("#search", "S_9")
    assert listed() == ["s_9", *(f"s_{number}" for number in range(90, 100))]
    browser.click("#show option", "B has fewer errors")
    assert listed() == ["s_98"]
    browser.driver.back()
    browser.settle()
    browser.type("#search", "\b\b\b")
    browser.click("#substitutions td button", "d")
    assert listed() == ["s_3", "s_8", "s_13", "s_18", "s_98"]
    browser.click("nav a", "Report")
    assert browser.texts("h2")[0] == "Claims" and not browser.complaints()


def test_markup_is_shown_as_text_and_arabic_runs_from_the_right(browser, tmp_path):
    markup = ["</script><b>x</b>", "<!--", "&amp;", "__proto__", "{{7*7}}", "<i>"]
    arabic = ["افتح", "الباب", "wifi", "الآن"]
    item = decoded("<u>s</u>", [markup, arabic], [markup[:-1], arabic[:2]])
    browser.open(page_of(tmp_path, Item(item.labels, item.value.assign(speaker="<s>"))))
    assert [[column[0] for column in row] for row in browser.js(SHOWN_WORDS)] == [arabic, markup]
    assert not browser.texts("b, i, u, s") and not browser.complaints()
    assert browser.rows("totals")[0][0] == "A: <u>s</u>"
    right_to_left, left_to_right = browser.js(
        "return [...document.querySelectorAll('.alignment')]"
        ".map(row => [...row.children].map(word => word.getBoundingClientRect().x))"
    )
    assert right_to_left == sorted(right_to_left, reverse=True)
    assert left_to_right == sorted(left_to_right)


def test_a_table_with_only_counts_has_a_page_too(browser, tmp_path):
    item = decoded("x", [["a", "b"], ["c"]], [["a"], ["d"]])
    counts = item.value.drop(columns=["speaker", "reference", "hypothesis"])
    build_report(Results("run", {"counted": [Item(item.labels, counts)]}), {}, tmp_path)
    browser.open(tmp_path / "errors.html")
    assert browser.rows("totals") == [["A: x", "2", "3", "1", "1", "0", "66.67"]]
    assert not browser.complaints()


def test_hundreds_of_decodings_take_less_than_a_byte_for_each_row(tmp_path):
    results = two_systems(size=500)
    items = [
        replace(item, labels=item.labels | {"seed": seed})
        for seed in range(100)
        for item in results.outputs["errors"]
    ]
    assert page_of(tmp_path, *items).stat().st_size < 200 * 500


def test_a_run_without_word_errors_has_no_such_page(tmp_path):
    build_report(Results("run", {"times": numbers_by_seed(old=[1, 2])}), {}, tmp_path)
    assert not (tmp_path / "errors.html").exists()
    assert not any("errors.html" in page.read_text() for page in tmp_path.glob("report.*"))


def test_what_is_published_has_no_utterance_no_time_and_no_dead_link(tmp_path):
    published = []
    for status, seconds in [("computed", 3.0), ("cached", 0.0)]:
        calls = (StageCall("model", "k", "train", (), status, seconds),)
        results = replace(two_systems(), details=RunDetails(calls, "index", tracked=True))
        publish([Paper(results, {})], folder := tmp_path / status)
        files = [file for file in folder.rglob("*") if file.is_file()]
        published.append({file.relative_to(folder): file.read_bytes() for file in files})
    assert published[0] == published[1] and not list(folder.rglob("*.html"))
    pages = folder.rglob("*.md")
    links = [p.parent / to for p in pages for to in re.findall(r"\]\(([^#)]+)", p.read_text())]
    assert folder / "example" / "graph.svg" in links and all(link.exists() for link in links)
