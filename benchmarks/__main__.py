"""Prints the rows of docs/performance.md and docs/measured.csv. Name groups to run only those."""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

from threadpoolctl import threadpool_limits

from . import (
    accuracy,
    aligner,
    htk_peer,
    jobs,
    kaldi_peer,
    kernels,
    librispeech,
    published,
    recognizer,
    release,
    scale,
)
from .measurements import Measurement
from .tasks import prepare
from .timing import HEADER

PAGE = Path(__file__).parents[1] / "docs/performance.md"


def _task_and_htk(name, data, folder):
    task = prepare(name, data, folder)
    return task, htk_peer.Htk(task) if htk_peer.installed() else None


def fsdd(data, folder):
    """Benchmark whole-word models on FSDD."""
    task, htk = _task_and_htk("fsdd", data, folder)
    if htk:
        htk.features()
    yield from recognizer.word_pass(task, htk)
    yield from recognizer.scaling(task)
    yield from jobs.whole_job("fsdd", folder, htk, at_least=3)


def an4(data, folder):
    """Benchmark monophones on AN4."""
    task, htk = _task_and_htk("an4", data, folder)
    yield from recognizer.features(task, htk)
    yield from recognizer.embedded_pass(task, htk)
    yield from recognizer.decoding(task, htk)
    yield from jobs.whole_job("an4", folder, htk, at_least=5, flac_root=data)


GROUPS = {
    "fsdd": fsdd,
    "an4": an4,
    "kernels": lambda data, folder: kernels.fractions_of_peak(prepare("an4", data, folder)),
    "workers": lambda data, folder: jobs.two_workers(folder),
    "rerun": lambda data, folder: jobs.cached_rerun(folder),
    "start_up": lambda data, folder: jobs.start_up(folder),
    "compilation": lambda data, folder: jobs.compilation(folder),
    "an4_triphone": accuracy.an4_triphone,
    "boundaries": accuracy.boundaries,
    "fitting": accuracy.fitting,
}
LIBRISPEECH_GROUPS = {
    "kaldi": librispeech.against_kaldi,
    "sizes": librispeech.stored_sizes,
    "shards": scale.two_workers,
    "scale": scale.ten_times,
    "perplexity": accuracy.perplexity,
    "aligner": aligner.aligner,
    "published": published.published,
}
LONG_GROUPS = LIBRISPEECH_GROUPS | {"release": release.against_release}


def _write_row(row):
    """Replace the page's row for the same work."""
    lines, start = PAGE.read_text("utf-8").split("\n"), f"| {row.work} |"
    (position,) = (number for number, line in enumerate(lines) if line.startswith(start))
    lines[position] = str(row)
    PAGE.write_text("\n".join(lines), "utf-8")


def main():
    """Run the groups that the command line names."""
    known = GROUPS | LONG_GROUPS
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=", ".join(known))
    parser.add_argument("--keep", type=Path, help="a folder in which the long groups resume")
    parser.add_argument("--write", action="store_true", help="put the results into docs/")
    options = parser.parse_args()
    data = Path(os.environ.get("HMMLAB_DATA", "~/.cache/hmmlab/data")).expanduser().resolve()
    groups = options.groups or [*GROUPS, *["kaldi"] * kaldi_peer.installed()]
    if unknown := set(groups) - known.keys():
        parser.error(f"there is no group {', '.join(unknown)}")
    corpora = (["librispeech"] if g in LIBRISPEECH_GROUPS else ["fsdd", "an4"] for g in groups)
    needed = set() if groups == ["published"] else set().union(*corpora)
    if missing := sorted(name for name in needed if not (data / name).is_dir()):
        parser.error(f"{data} lacks {' and '.join(missing)}: see `hmmlab data download`")
    print(HEADER)
    for group in groups:
        with tempfile.TemporaryDirectory() as temporary, threadpool_limits(1):
            kept = options.keep and group in LONG_GROUPS
            folder = options.keep.resolve() if kept else Path(temporary)
            folder.mkdir(parents=True, exist_ok=True)
            for row in known[group](data, folder):
                print(row, flush=True)
                if options.write and isinstance(row, Measurement):
                    row.save()
                elif options.write and row.figure is not None:
                    _write_row(row)
            for figure in folder.glob("*.png") if options.write else ():
                shutil.copy(figure, PAGE.parent)


if __name__ == "__main__":
    main()
