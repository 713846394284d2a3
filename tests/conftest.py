import gc
import os
import signal
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import settings

from hmmlab.pipeline.execution.system import reuse_freed_memory

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# As the command line does: imports and Numba make many lasting objects, and arrays come and go.
gc.set_threshold(200_000, 10, 100)
reuse_freed_memory()

# A shell's background job ignores Ctrl-C, and so would the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection(session):
    """Every second worker imports the tests in reverse, so that each file is compiled only once."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    if worker % 2 and not session.config.option.file_or_dir:
        for file in sorted(Path(__file__).parent.rglob("test_*.py"), reverse=True):
            with suppress(Exception, pytest.skip.Exception):  # collecting it will tell
                import_module(".".join(file.relative_to(session.path).with_suffix("").parts))


def pytest_sessionfinish():
    """After the tests, pytest would scan all the libraries' objects for garbage ten times."""
    gc.freeze()


def skip_outside_ci(reason):
    """In CI, a test whose input is missing must not pass for a success."""
    (pytest.fail if os.environ.get("HMMLAB_CI") else pytest.skip)(reason)


def _folder_from(variable, name):
    root = os.environ.get(variable)
    if not root or not (Path(root) / name).exists():
        pytest.skip(f"needs {name} in the folder that {variable} names")
    return Path(root) / name


@pytest.fixture(scope="session")
def real_data():
    """real_data("fsdd") is that corpus's folder."""
    return lambda name: _folder_from("HMMLAB_DATA", name)


@pytest.fixture(scope="session")
def reference():
    """reference("htk-digits") is that folder of another toolkit's output."""
    return lambda name: _folder_from("HMMLAB_REFERENCE", name)
