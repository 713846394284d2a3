"""The graph, the audio and the links of real runs' pages."""

import json
import re
import shutil
from html import unescape
from itertools import product
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from hmmlab.pipeline import load_run
from hmmlab.pipeline.cli.main import main
from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.corpora.noise.mixing import add_noise
from tests.browser import chromium
from tests.pipeline.conftest import TOY
from tests.stages.corpora.trees import RATE, tones, write

WORDS = ["007", "null", "café"]
IN_NOISE = """# @package _global_
defaults: [baseline, _self_]
graph:
  noisy:
    stage: decoding.noise.decode_in_noise
    inputs: {speech: speech}
    gather: {recognizers: {from: named, over: [system]}}
    params: {noise: white, snr: [-20, 10], seed: 3}
  named:
    for_each: {system: [noisy]}
    stage: decoding.recognizer.make_recognizer
    inputs: {model: final, grammar: tuned}
outputs:
  errors: [{from: decoded, labels: {system: baseline}}, {from: noisy}]
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def boxes(file):
    """Each box's lines of text, under the first."""
    groups = ElementTree.parse(file).iterfind("{*}g")
    lines = [[text.text for text in group.iterfind("{*}text")] for group in groups]
    return {name: rest for name, *rest in lines}


def dead_links(folder):
    links = [
        page.parent / unquote(unescape(target))
        for page in folder.rglob("*.html")
        for target in re.findall(
            r'<(?:a|object) [^>]*?(?:href|data)="([^"#:]+)["#]', page.read_text()
        )
    ]
    assert links
    return [link for link in links if not link.exists()]


def test_the_graph_shows_what_each_run_computed_and_the_report_stays_the_same(lab):
    graph, plan = lab.output / "graph.svg", lab.folder / "plans" / "plan.svg"
    assert lab.run("--graph", str(plan), command="plan") == 0 and not lab.calls()
    assert boxes(plan)["fitted ×2"] == ["fit", "to run"]
    assert lab.run() == 0
    first = (lab.output / "report.html").read_bytes()
    assert re.fullmatch(r"computed <?[\d.]+ s", boxes(graph)["fitted ×2"][1])
    assert lab.run() == 0
    assert {state for _, state in boxes(graph).values()} == {"cached"}
    assert (lab.output / "report.html").read_bytes() == first
    assert lab.run("model.mixtures=4", f"--graph={plan}", command="plan") == 0
    assert boxes(plan)["fitted ×2"][1].startswith("1/2 to run")

    lab.flag("break-fit4")
    assert lab.run("model.mixtures=4") == 1
    states = {name: state for name, (_, state) in boxes(graph).items()}
    assert states == {"data": "cached", "fitted ×2": "1/2 failed", "judged ×2": "1/2 skipped"}


@pytest.mark.parametrize(("name", "start"), [("g.png", b"\x89PNG"), ("g.PDF", b"%PDF")])
def test_a_plan_is_drawn_in_the_format_of_its_file(lab, name, start, capsys):
    assert lab.run("--graph", name, "model.mixtures=4,8", "-m", command="plan") == 0
    assert (lab.folder / name).read_bytes().startswith(start)
    *jobs, last = capsys.readouterr().out.splitlines()
    assert len(jobs) == 2 and last == f"Graph: {lab.folder / name}"
    assert re.search(r"model.mixtures=8.*: (\d+) stages: 0 cached, \1 to run$", jobs[1])


def test_an_unknown_format_is_refused_before_planning(lab, capsys):
    assert lab.run("--graph", "g.dot", command="plan") != 0
    printed = capsys.readouterr()
    assert ".svg, .png, .pdf" in printed.err and not printed.out


def test_a_record_without_connections_is_drawn_as_boxes(lab):
    assert lab.run() == 0
    record = json.loads((lab.output / "run.json").read_text())
    del record["graph"], record["index"]
    record["config"]["tracking"] = True  # and there is no mlflow.html
    (lab.output / "run.json").write_text(json.dumps(record))
    assert main(["report", str(lab.output), "--output", "again"]) == 0
    assert list(boxes(lab.folder / "again" / "graph.svg")) == ["data", "fitted ×2", "judged ×2"]
    assert not dead_links(lab.folder / "again")


def test_a_sweep_and_its_jobs_link_to_each_other_and_copies_hide_what_they_lack(lab, browser):
    assert lab.run("model.mixtures=4,8", "-m") == 0
    assert not dead_links(lab.output) and "fitted ×3" in boxes(lab.output / "graph.svg")
    browser.open(lab.output / "report.html")
    links = browser.js(
        "return [...document.querySelectorAll('td a[href^=errors]')].map(a => [a.text, a.hash])"
    )
    browser.click("td a", "1")
    assert browser.driver.current_url.endswith("/1/report.html")
    browser.click("nav a", "Sweep")
    browser.click("nav a", "Errors by utterance")
    assert len(links) == 2 + 4
    for rate, fragment in links:
        browser.js("location.hash = arguments[0]", fragment)
        browser.settle()
        assert float(browser.rows("totals")[0][-1]) == float(rate)
    assert not browser.complaints()

    copy = shutil.copytree(lab.output / "1", lab.folder / "copy")
    browser.open(copy / "report.html")
    assert browser.texts("nav a") == ["Errors by utterance", "Graph"]
    browser.open(shutil.copy(copy / "report.html", lab.folder / "work" / "alone.html"))
    assert browser.texts("a[href]") == ["Graph"]
    assert browser.find("object svg").size["height"] > 100  # the graph without its times
    browser.complaints()

    assert main(["report", str(lab.output / "0"), str(lab.output / "1"), "-o", "both"]) == 0
    assert not dead_links(lab.folder / "both")
    browser.open(lab.folder / "both" / "report.html")
    browser.click("td a", "12.5")
    assert [row[-1] for row in browser.rows("totals")] == ["12.50", "25.00"]


def test_a_report_leads_back_to_its_index(lab, browser):
    arguments = ["-cd", str(TOY), "workers=1", "tracking=false", f"output={lab.output}"]
    assert main(["reproduce", "--only", "toy", *arguments]) == 0
    browser.open(lab.output / "index.html")
    browser.click("td a", "A toy")
    browser.click("nav a", "All reports")
    assert browser.driver.current_url.endswith("/index.html") and not dead_links(lab.output)


def test_the_page_plays_the_segment_that_was_decoded_with_its_noise(lab, browser):
    sentences = list(product(WORDS, repeat=2)) * 2
    waveforms = [tones(words) for words in sentences]
    ends = np.cumsum([0, *map(len, waveforms)]) / RATE
    rows = [
        f"all.wav,<u{n}>,{' '.join(words)},s{n % 6},{ends[n]},{ends[n + 1]}"
        for n, words in enumerate(sentences)
    ]
    files = {
        "corpus.csv": "\n".join(["audio,id,text,speaker,start,end", *rows]),
        "all.wav": wav_bytes(np.concatenate(waveforms), RATE),
        "conf/experiment/in_noise.yaml": IN_NOISE,
    }
    write(lab.folder, files)
    corpus = ["corpus=manifest", "corpus.path=corpus.csv", "model.mixtures=1", "dev_errors=false"]
    settings = ["workers=1", "tracking=false", "output=out", "audio=true"]
    named = "+test_sets.again={corpus:manifest,path:corpus.csv}"
    run = ["run", "-cd", "conf", "experiment=in_noise", *corpus, *settings]
    assert main([*run, named]) == 0
    assert {"cepstra ×2", "decoded_audio ×3"} < set(boxes(lab.output / "graph.svg"))

    def played(folder, fragment):
        browser.open(folder / "errors.html", fragment)
        browser.click("#utterances td button")
        browser.wait("document.getElementById('player').currentTime > 0")
        file = browser.find("#player").get_dom_attribute("src")
        return browser.rows("utterances")[0][1], soundfile.read(folder / file)[0]

    def check_clean(folder, fragment):
        name, clean = played(folder, fragment)
        np.testing.assert_allclose(clean, waveforms[int(name[2:-1])], atol=1e-4)

    check_clean(lab.output, "#a=0")
    check_clean(lab.output, "#from=test_set_errors")
    speech = load_run(lab.output).value("speech")
    for snr in (-20, 10):
        name, noisy = played(lab.output, f"#a=1&where.condition=white_{snr}dB")
        mixed = add_noise(speech, "white", snr, splits=["test"], seed=3)[name]
        np.testing.assert_allclose(noisy, mixed / max(1, abs(mixed).max()), atol=1e-4)
        assert browser.texts("#sound") == [f"Playing {name}: white_{snr}dB, {RATE} Hz."]

    model = str(lab.output / "models" / "baseline.hmmlab")
    assert main(["decode", model, "corpus.csv", "-o", "decoded", *settings[:2], "audio=true"]) == 0
    check_clean(lab.folder / "decoded", "")
    assert main([*run, "graph.noisy.params.seed=3,4", "output=sweep", "-m"]) == 0
    check_clean(lab.folder / "sweep", "#a=0")
    assert not browser.complaints()
