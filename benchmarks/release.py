"""Compares the CPU time of whole commands with that of an earlier release, on one worker."""

import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd

from .jobs import HMMLAB, LARGEST_EXPERIMENT, RELEASED_DESIGNS
from .tables import PAPERS, ROOT
from .timing import MeasurementCache, Row, Timing, call

RELEASE = "7d6187f"
CHEAP_JOB = "run", "experiment=baseline", "data=open", "corpus=fsdd"
# The release's name for the insertion penalty. Only the grammar and the decoding depend on it.
CHEAP_SWEEP = "--multirun", "+graph.grammar.params.penalty=range(1,101)"
RERUN = "run", f"experiment={LARGEST_EXPERIMENT}", "data=open", "tracking=false"


def install_release(folder):
    """Install the release from git's history, with today's libraries, and return its command."""
    environment, source = folder / "release-env", folder / "release-source"
    if not (command := environment / "bin/hmmlab").exists():
        call("git", "clone", ROOT, source)
        call("git", "checkout", RELEASE, folder=source)
        venv.create(environment)
        packages = Path(sysconfig.get_path("purelib", vars={"base": environment}))
        (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
        pip = sys.executable, "-m", "pip", "--python", command.with_name("python")
        call(*pip, "install", "--no-deps", "--ignore-installed", source)
    return command


class Version:
    """One version's commands, each measured once in `folder`. The first compiles the kernels."""

    def __init__(self, command, folder, designs=()):
        self.designs = designs
        self.command, self.folder, self.cache = command, folder, MeasurementCache(folder)

    def seconds(self, name, *arguments, workspace=None, output=None):
        """Return a command's CPU time. Its workspace is a new one, or that of an earlier name."""
        variables = (
            f"HMMLAB_WORK={self.folder}/{workspace or name}-work",
            f"NUMBA_CACHE_DIR={self.folder}/kernels",
            "PYTHONDONTWRITEBYTECODE=",
        )
        settings = "workers=1", f"output={self.folder / (output or name)}"
        return self.cache.cost(name, "env", *variables, self.command, *arguments, *settings).seconds

    def papers(self):
        """Return the time of the five papers on the open corpora."""
        return self.seconds("papers", "reproduce", "data=open", *self.designs)

    def verdicts(self, name="papers"):
        """Return the verdicts of a run of the papers, by paper and claim."""
        files = {paper: self.folder / name / paper / "claims.csv" for paper in PAPERS}
        tables = {paper: pd.read_csv(file, index_col="claim") for paper, file in files.items()}
        return pd.concat(tables).verdict

    def cached_rerun(self):
        """Run one command four times in the workspace of `papers`, which has all its results.

        Return the time of the first, and the shortest of the others.
        """
        same = {"workspace": "papers", "output": "rerun"}
        first, *others = (
            self.seconds(f"rerun {n}", *RERUN, *self.designs, **same) for n in range(4)
        )
        return first, min(others)

    def sweep(self):
        """Return the time of the sweep, in a workspace where its model has been trained."""
        self.seconds("job", *CHEAP_JOB)
        return self.seconds("sweep", *CHEAP_JOB, *CHEAP_SWEEP, workspace="job")


def against_release(_, folder):
    """Time the demo, the papers, a cached rerun and a sweep, today and in the release."""
    today = Version(HMMLAB, folder / "today", RELEASED_DESIGNS)
    release = Version(install_release(folder), folder / "release")

    def row(work, ours, theirs, at_most):
        times = [Timing("today", ours), Timing(RELEASE, theirs)]
        return Row(work, times, ours / theirs, "of its time", None, at_most)

    demo = (
        today.seconds("demo", "reproduce", "studies=false", *today.designs),
        release.seconds("demo", "reproduce"),
    )
    yield row("The demo, with kernels not yet compiled", *demo, 0.333)
    papers = today.papers(), release.papers()
    changed = today.verdicts().ne(release.verdicts())
    for paper, claim in changed.index[changed]:
        print(f"The verdict on {paper}'s claim {claim} differs from the release's", file=sys.stderr)
    yield row("The five papers: `reproduce data=open`", *papers, 0.5)
    work = "The papers' verdicts that differ from the release's"
    yield Row(work, [], changed.sum(), f"of {len(changed)}", at_most=0)
    main_claims = today.seconds("claims", "reproduce", "data=open", "studies=false", *today.designs)
    yield row("The five papers with `studies=false`", main_claims, papers[1], 0.25)
    work = f"A cached rerun of `{LARGEST_EXPERIMENT}`, with `tracking=false`"
    first, repeated = zip(today.cached_rerun(), release.cached_rerun(), strict=True)
    yield row(work, *repeated, 0.333)
    yield row("That rerun, if its command is not the last one", *first, None)
    yield row("A sweep of 100 cheap jobs, tracked", today.sweep(), release.sweep(), 0.333)
