"""Prints the rows of docs/performance.md and docs/measured.csv. Name groups to run only those."""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

from threadpoolctl import threadpool_limits

from . import (
    accuracy,
    htk_peer,
    jobs,
    kaldi_peer,
    kernels,
    librispeech,
    published,
    recogniser,
    scale,
)
from .saved import Figure
from .tasks import prepare
from .timing import HEADER

PAGE = Path(__file__).parents[1] / "docs/performance.md"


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
    yield from jobs.whole_job("an4", folder, htk, least=5, as_shared=data)


GROUPS = {
    "fsdd": fsdd,
    "an4": an4,
    "kernels": lambda data, folder: kernels.shares_of_peak(prepare("an4", data, folder)),
    "workers": lambda data, folder: jobs.two_workers(folder),
    "rerun": lambda data, folder: jobs.cached_rerun(folder),
    "start_up": lambda data, folder: jobs.start_up(folder),
    "compilation": lambda data, folder: jobs.compilation(folder),
    "an4_ladder": accuracy.an4_ladder,
    "boundaries": accuracy.boundaries,
    "fitting": accuracy.fitting,
}
LIBRISPEECH_GROUPS = {
    "kaldi": librispeech.against_kaldi,
    "shards": scale.two_workers,
    "scale": scale.ten_times,
    "perplexity": accuracy.perplexity,
    "published": published.published,
}


def _write_down(row):
    """The page's row for the same work gives way to this one."""
    lines, start = PAGE.read_text("utf-8").split("\n"), f"| {row.work} |"
    (place,) = (number for number, line in enumerate(lines) if line.startswith(start))
    lines[place] = str(row)
    PAGE.write_text("\n".join(lines), "utf-8")


def main():
    known = GROUPS | LIBRISPEECH_GROUPS
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=", ".join(known))
    parser.add_argument("--keep", type=Path, help="a folder in which LibriSpeech's groups resume")
    parser.add_argument("--write", action="store_true", help="put the results into docs/")
    options = parser.parse_args()
    data = Path(os.environ.get("HMMLAB_DATA", "~/.cache/hmmlab/data")).expanduser().resolve()
    groups = options.groups or [*GROUPS, *["kaldi"] * kaldi_peer.installed()]
    if unknown := set(groups) - known.keys():
        parser.error(f"there is no group {', '.join(unknown)}")
    corpora = (["librispeech"] if g in LIBRISPEECH_GROUPS else ["fsdd", "an4"] for g in groups)
    needed = set() if groups == ["published"] else set().union(*corpora)
    if lacking := sorted(name for name in needed if not (data / name).is_dir()):
        parser.error(f"{data} lacks {' and '.join(lacking)}: see `hmmlab data download`")
    print(HEADER)
    for group in groups:
        with tempfile.TemporaryDirectory() as temporary, threadpool_limits(1):
            kept = options.keep and group in LIBRISPEECH_GROUPS
            folder = options.keep.resolve() if kept else Path(temporary)
            folder.mkdir(parents=True, exist_ok=True)
            for row in known[group](data, folder):
                print(row, flush=True)
                if options.write and isinstance(row, Figure):
                    row.save()
                elif options.write and row.figure is not None:
                    _write_down(row)
            for figure in folder.glob("*.png") if options.write else ():
                shutil.copy(figure, PAGE.parent)


if __name__ == "__main__":
    main()
