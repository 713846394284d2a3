import re

import pytest

from tests.figures import FIGURE, PAGES, ROOT, refreshed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_figures_are_those_of_their_sources_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert text == refreshed(page), "run python -m tests.figures"
    prose = re.sub(r"```.*?```|`[^`]*`", "", text, flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^\s#)]+)", prose)
    assert not [target for target in targets if not (page.parent / target).exists()]


def test_a_stale_figure_is_noticed(tmp_path):
    (tmp_path / "a.csv").write_text("system,rate\nold,-1.26\nnew,2\n")
    (page := tmp_path / "page.md").write_text('From [3.0](a.csv "old: rate")%.')
    assert refreshed(page) == 'From [−1.3](a.csv "old: rate")%.'


def test_the_readme_types_no_share_and_no_ratio():
    text = FIGURE.sub("", (ROOT / "README.md").read_text("utf-8"))
    assert not re.findall(r"(?<![\d.])(?!95%)[\d.]+(?:%| times)", text)
