import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from hmmlab.reports.pages import publish as publishing
from hmmlab.reports.pages.build import build_report
from hmmlab.reports.pages.index import write_index
from hmmlab.reports.pages.publish import Paper, needs_demo, publish
from hmmlab.reports.results.items import Item
from tests.reports.examples import shown_text, two_systems

CLAIMS = {
    "better": {"text": "New is better.", "system": "new", "baseline": "old"},
    "worse": {"text": "Old is better.", "system": "old", "baseline": "new"},
}
FRAME = {"kind": "images", "from": "frame", "style": "picture", "publish_from": "demo"}


def with_frame(colour, **changes):
    return replace(two_systems(frame=[Item({}, np.full((4, 4, 3), colour))]), **changes)


def test_the_index_counts_and_lists_every_claim(tmp_path):
    summaries = [
        build_report(replace(two_systems(), name=name), {"claims": claims}, tmp_path / name)
        for name, claims in [("first", CLAIMS), ("plain", {})]
    ]
    page = write_index(summaries, tmp_path, {"third": "No corpus."})
    assert 'href="first/report.html"' in page.read_text()
    assert (
        "| [first](first/report.md) | first | 0 | 0 | 0 | 0 | 0 | 1 supported, 1 contradicted |"
        in (tmp_path / "index.md").read_text()
    )
    assert all(each in shown_text(page)[0] for each in ["Old is better.", "No corpus."])
    claims = pd.read_csv(tmp_path / "claims.csv")[["experiment", "claim", "verdict"]]
    assert claims.to_numpy().tolist() == [
        ["first", "better", "reproduced"],
        ["first", "worse", "contradicted"],
    ]


def test_pages_link_up_and_show_no_content_of_the_corpus(tmp_path):
    (tmp_path / "findings.md").write_text("Why.")
    spec = {
        "findings": "findings.md",
        "claims": CLAIMS,
        "tables": {"totals": {}, "utterances": {"kind": "plain"}},
        "figures": {"frame": FRAME},
    }
    red, green = [1.0, 0, 0], [0, 1.0, 0]
    folder = tmp_path / "reports/published"
    assert needs_demo(spec) and not needs_demo({})
    publish([Paper(with_frame(red), spec, with_frame(green, synthetic=True))], folder)

    files = {file.relative_to(folder).as_posix() for file in folder.rglob("*.*")}
    pages = ["README.md", "results.csv", "verdicts.json", "tables/totals.csv", "figures/frame.png"]
    assert files == {
        "README.md",
        "claims.csv",
        "forest.png",
        *(f"example/{name}" for name in pages),
    }
    pixels = imread(folder / "example/figures/frame.png")[..., :3]
    assert (pixels == green).all(axis=2).any() and not (pixels == red).all(axis=2).any()
    links = {
        (page.parent / unquote(link)).resolve()
        for page in folder.rglob("*.md")
        for link in re.findall(r"\]\(([^#)]+)\)", page.read_text())
    }
    assert tmp_path / "findings.md" in links and all(link.exists() for link in links)


@pytest.mark.parametrize("demo", [None, with_frame(0.5)])
def test_a_demo_figure_needs_a_synthetic_run(tmp_path, demo):
    with pytest.raises(ValueError, match="example: the figure 'frame' needs a run with data=demo"):
        publish([Paper(with_frame(0.5), {"figures": {"frame": FRAME}}, demo)], tmp_path)
    assert not list(tmp_path.iterdir())


def test_local_paths_are_replaced(tmp_path):
    results = replace(
        two_systems(),
        notes=(
            r"Skipped /data/my_corpora/an4/a.sph and C:\Users\me\b.wav, 1/2 of https://a.org/b/c.",
        ),
        provenance={"Command": "hmmlab run output=/home/me/out"},
    )
    spec = {"summary": "Read from /data/my_corpora. Confuses /b/ and /d/."}
    publish([Paper(results, spec)], tmp_path, {"/data/my_corpora": "$HMMLAB_DATA"})
    text, _ = shown_text(tmp_path / "example/README.md")
    assert "Skipped $HMMLAB_DATA/an4/a.sph and .../b.wav, 1/2 of https://a.org/b/c." in text
    assert "hmmlab run output=.../out" in text
    assert "Read from $HMMLAB_DATA. Confuses /b/ and /d/." in text


def test_a_local_path_in_a_table_or_too_many_bytes_are_refused(tmp_path, monkeypatch):
    results = two_systems(files=[Item({}, {"file": "/data/a.wav"})])
    paper = Paper(results, {"tables": {"files": {"kind": "plain", "from": "files"}}})
    with pytest.raises(ValueError, match="would show the local path /data"):
        publish([paper], tmp_path, {"/data": "DATA"})
    monkeypatch.setattr(publishing, "_MAX_BYTES", 500)
    with pytest.raises(ValueError, match="the largest file is"):
        publish([paper], tmp_path)


def test_publishing_again_replaces_only_what_it_made(tmp_path):
    publish([Paper(replace(two_systems(), name="earlier"), {})], tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/README.md").write_text("Mine.")
    publish([Paper(two_systems(), {})], tmp_path)
    assert {each.name for each in tmp_path.iterdir()} == {
        "README.md",
        "claims.csv",
        "example",
        "mine",
    }
    with pytest.raises(ValueError, match="was not made by publishing"):
        publish([Paper(two_systems(), {})], tmp_path / "mine")
    assert (tmp_path / "mine/README.md").read_text() == "Mine."


def test_publishing_in_parts_gives_the_bytes_of_publishing_at_once(tmp_path):
    claims = CLAIMS | {
        "sized": {**CLAIMS["better"], "size": {"reduction": 40}, "follows": "z.worse"}
    }
    z, a, new = (
        Paper(replace(two_systems(), name=name), {"claims": claims}) for name in ("z", "a", "new")
    )
    publish([z, a, new], tmp_path / "whole")
    publish([replace(z, spec={}), a], tmp_path / "parts")
    for paper in (z, new):
        publish([paper], tmp_path / "parts", keep_others=True)
    whole, parts = (
        {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*.*")}
        for folder in (tmp_path / "whole", tmp_path / "parts")
    )
    assert whole == parts
    (tmp_path / "parts/a/verdicts.json").unlink()
    with pytest.raises(ValueError, match="a cannot be kept"):
        publish([z], tmp_path / "parts", keep_others=True)
