import pytest

from hmmlab.reports.pages.build import build_report
from hmmlab.reports.pages.index import write_index
from hmmlab.reports.results.items import Results
from tests.reports.examples import error_item


@pytest.mark.parametrize("studies", [True, False])
def test_the_index_says_when_the_side_studies_are_left_out(tmp_path, studies):
    results = Results("run", {"errors": [error_item("a", [1])]}, studies=studies)
    write_index([build_report(results, {}, tmp_path / "run")], tmp_path)
    for page in ("index.html", "index.md"):
        assert ("side studies" in (tmp_path / page).read_text()) != studies
