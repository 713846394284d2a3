"""What else the manual quotes of the runs that `make publish` leaves in the workspace."""

import gzip
import os
from pathlib import Path

import numpy as np

from hmmlab.pipeline import load_run
from hmmlab.pipeline.jobs.reproduction import packaged_experiments
from hmmlab.pipeline.storage.records import all_records
from hmmlab.pipeline.storage.seconds import seconds_of
from hmmlab.pipeline.storage.workspace import Workspace
from hmmlab.stages.significance.counts import row_errors
from hmmlab.stages.significance.errors import error_table
from hmmlab.stages.significance.jackknife import Counts, compare_rates

from .accuracy import boundaries_by
from .robustness import robustness
from .saved import Figure


def published(data, _):
    workspace = Workspace.from_environment()
    latest = {one.name: one for one in all_records(workspace) if _is_whole(one)}
    papers = packaged_experiments(False)
    for name in packaged_experiments(True):
        if name in latest:
            yield from _cost(name, [latest[name]], workspace)
    if latest.keys() >= set(papers):
        yield from _cost("papers", [latest[name] for name in papers], workspace)
    if "triphone" in latest:
        yield from _ladder(load_run(latest["triphone"].id), data)
    if "at_scale" in latest:
        yield from robustness(latest["at_scale"], workspace)


def _is_whole(record):
    """A finished run on the experiment's own open corpora, with all its folds and seeds."""
    config = record.config
    usual = config["data"]["name"] == "open" and config.get("evidence") != "quick"
    return record.status == "finished" and usual and not config.get("corpus")


def _cost(name, records, workspace):
    """Of their stages from an empty store. What they share counts once."""
    keys, kept = {key for record in records for key in record.keys}, set()
    for record in records:
        dropped = {
            n for n, node in record.config["graph"].items() if (node or {}).get("keep") is False
        }
        nodes = (
            (row["stage"].removeprefix("dev/").partition("[")[0], row) for row in record.stages
        )
        kept |= {row["key"] for node, row in nodes if node not in dropped}
    seconds = np.nansum([seconds_of(workspace, key) for key in keys])
    yield Figure("open", name, "processor_minutes", seconds / 60)
    places = (workspace.store.file(key) for key in kept)
    files = (file.stat() for place in places for file in place.parent.glob(f"{place.stem}.*"))
    sizes = {file.st_ino: file.st_size for file in files}
    yield Figure("open", name, "stored_gigabytes", sum(sizes.values()) / 1e9)


def _ladder(done, data):
    errors, sat = done.table(), done.models["sat"]
    size = (done.folder / "models/sat.hmmlab").stat().st_size
    yield Figure("librispeech", "sat", "file_megabytes", size / 1e6)
    said, known = " ".join(errors.reference[errors.system == "sat"]).split(), set(sat.grammar.words)
    yield Figure(
        "librispeech", "sat", "unknown_words", 100 * np.mean([w not in known for w in said])
    )
    yield from boundaries_by(sat, "librispeech", data)
    file = Path(os.environ.get("HMMLAB_REFERENCE", ""), "librispeech/kaldi-test.txt.gz")
    if file.exists():
        lines = (line.split() for line in gzip.decompress(file.read_bytes()).decode().splitlines())
        yield from _against_kaldi(errors, {name: words for name, *words in lines})


def _against_kaldi(errors, heard):
    """By the test of every claim, over speakers."""

    def counts(table, speakers):
        owners = np.unique(speakers, return_inverse=True)[1]
        return Counts(
            *(np.bincount(owners, own)[None] for own in (row_errors(table), table.tokens))
        )

    for system in ("sat", "best"):
        ours = errors[errors.system == system]
        said = [text.upper().split() for text in ours.reference]
        theirs = error_table(list(ours.id), said, [heard[name] for name in ours.id])
        rates = compare_rates(counts(theirs, ours.speaker), counts(ours, ours.speaker))
        leads = rates.shares[0] - rates.shares[1], *rates.interval()
        for measure, value in zip(("lead", "lead_low", "lead_high"), leads, strict=True):
            yield Figure("librispeech", system, measure, 100 * value)
    yield Figure("librispeech", "kaldi", "word_error", 100 * rates.shares[0])
