import io
import subprocess
import tarfile
from pathlib import Path

import pytest

from tests.conftest import skip_outside_ci
from tests.pipeline.conftest import blank_figures, cache_home, lab  # noqa: F401

RELEASES = ["652d882", "7d6187f"]


def pytest_itemcollected(item):
    """Everywhere else, a former name is an error."""
    item.add_marker(pytest.mark.filterwarnings("ignore::PendingDeprecationWarning"))


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """A folder with that commit's code and configuration."""
    command = ["git", "archive", request.param, "conf", "pipeline", "stages", "reports/*.py"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        skip_outside_ci("needs the repository's history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder
