"""Prints the table of docs/performance.md. Name groups to run only those."""

import argparse
import os
import tempfile
from pathlib import Path

from threadpoolctl import threadpool_limits

from . import htk_peer, jobs, recogniser
from .tasks import prepare
from .timing import HEADER


def _with_peer(name, data, folder):
    task = prepare(name, data, folder)
    return task, htk_peer.Htk(task) if htk_peer.installed() else None


def fsdd(data, folder):
    task, htk = _with_peer("fsdd", data, folder)
    if htk:
        htk.features()
    yield from recogniser.word_pass(task, htk)
    yield from recogniser.scaling(task)
    yield from jobs.whole_job("fsdd", folder, htk, least=3)


def an4(data, folder):
    task, htk = _with_peer("an4", data, folder)
    yield from recogniser.features(task, htk)
    yield from recogniser.embedded_pass(task, htk)
    yield from recogniser.decoding(task, htk)
    yield from jobs.whole_job("an4", folder, htk, least=5)


GROUPS = {
    "fsdd": fsdd,
    "an4": an4,
    "workers": lambda data, folder: jobs.two_workers(folder),
    "rerun": lambda data, folder: jobs.cached_rerun(folder),
    "start_up": lambda data, folder: jobs.start_up(folder),
    "compilation": lambda data, folder: jobs.compilation(folder),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=", ".join(GROUPS))
    groups = parser.parse_args().groups or list(GROUPS)
    if unknown := set(groups) - GROUPS.keys():
        parser.error(f"there is no group {', '.join(unknown)}")
    data = Path(os.environ.get("HMMLAB_DATA", "~/.cache/hmmlab/data")).expanduser().resolve()
    if not all((data / name).is_dir() for name in ("fsdd", "an4")):
        parser.error(f"{data} lacks fsdd or an4: see `hmmlab data download`")
    print(HEADER)
    for group in groups:
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            for row in GROUPS[group](data, Path(folder)):
                print(row, flush=True)


if __name__ == "__main__":
    main()
