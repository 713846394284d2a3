"""Measures the runs that `make publish` leaves in the workspace, beyond what their reports say."""

import gzip
import os
from functools import cache
from pathlib import Path

import numpy as np

from hmmlab.pipeline import load_run
from hmmlab.pipeline.jobs.composing.compose import compose
from hmmlab.pipeline.jobs.planning import expand_experiment
from hmmlab.pipeline.jobs.reproduction import packaged_experiments
from hmmlab.pipeline.storage.records import all_records
from hmmlab.pipeline.storage.seconds import seconds_of
from hmmlab.pipeline.storage.workspace import Workspace
from hmmlab.stages.significance.counts import row_errors
from hmmlab.stages.significance.errors import error_table
from hmmlab.stages.significance.jackknife import ErrorCounts, compare_rates

from .accuracy import boundary_accuracy
from .measurements import Measurement
from .robustness import robustness


def published(data, _):
    """Measure the latest complete run of each experiment."""
    workspace = Workspace.from_environment()
    latest = {record.name: record for record in all_records(workspace) if _is_complete(record)}
    papers = packaged_experiments(False)
    for name in packaged_experiments(True):
        if name in latest:
            sweep = latest[name].sweep
            jobs = [each for each in all_records(workspace) if sweep and each.sweep == sweep]
            yield from _cost(name, jobs or [latest[name]], workspace)
    if latest.keys() >= set(papers):
        yield from _cost("papers", [latest[name] for name in papers], workspace)
    if "triphone" in latest:
        yield from _triphone(load_run(latest["triphone"].id), data)
    if "at_scale" in latest:
        yield from robustness(latest["at_scale"], workspace)


def _is_complete(record):
    """Whether a run finished on the experiment's open corpora, with all its folds and seeds."""
    config = record.config
    is_full = config["data"]["name"] == "open" and config.get("evidence") != "quick"
    return record.status == "finished" and is_full and not config.get("corpus")


@cache
def temporary_stages(experiment):
    """Return the names of the stages whose results leave the store once they have been used."""
    graph, _ = expand_experiment(compose([f"experiment={experiment}", "data=open"]))
    return {instance.name for instance in graph.instances if not instance.keep}


def _cost(name, records, workspace):
    """The CPU time and disk space of these runs from an empty store. Shared stages count once."""
    keys, kept = {key for record in records for key in record.keys}, set()
    for record in records:
        dropped = temporary_stages(record.name)
        kept |= {row["key"] for row in record.stages if row["stage"] not in dropped}
    seconds = np.nansum([seconds_of(workspace, key) for key in keys])
    yield Measurement("open", name, "processor_minutes", seconds / 60)
    paths = (workspace.store.file(key) for key in kept)
    files = (file.stat() for path in paths for file in path.parent.glob(f"{path.stem}.*"))
    sizes = {file.st_ino: file.st_size for file in files}
    yield Measurement("open", name, "stored_gigabytes", sum(sizes.values()) / 1e9)


def _triphone(run, data):
    """The SAT recogniser's OOV rate and alignment accuracy, and its lead over Kaldi."""
    errors, sat = run.table(), run.models["sat"]
    words = " ".join(errors.reference[errors.system == "sat"]).split()
    vocabulary = set(sat.grammar.words)
    oov_rate = 100 * np.mean([word not in vocabulary for word in words])
    yield Measurement("librispeech", "sat", "unknown_words", oov_rate)
    yield from boundary_accuracy(sat, "librispeech", data)
    file = Path(os.environ.get("HMMLAB_REFERENCE", ""), "librispeech/kaldi-test.txt.gz")
    if file.exists():
        lines = (line.split() for line in gzip.decompress(file.read_bytes()).decode().splitlines())
        yield from _against_kaldi(errors, {name: words for name, *words in lines})


def _against_kaldi(errors, kaldi_hypotheses):
    """The WER difference and its interval, by the jackknife over speakers that claims use."""

    def counts(table, speakers):
        speaker_ids = np.unique(speakers, return_inverse=True)[1]
        columns = row_errors(table), table.tokens
        return ErrorCounts(*(np.bincount(speaker_ids, column)[None] for column in columns))

    for system in ("sat", "best"):
        ours = errors[errors.system == system]
        references = [text.upper().split() for text in ours.reference]
        kaldi = error_table(list(ours.id), references, [kaldi_hypotheses[id] for id in ours.id])
        paired = compare_rates(counts(kaldi, ours.speaker), counts(ours, ours.speaker))
        leads = paired.rates[0] - paired.rates[1], *paired.interval()
        for measure, value in zip(("lead", "lead_low", "lead_high"), leads, strict=True):
            yield Measurement("librispeech", system, measure, 100 * value)
    yield Measurement("librispeech", "kaldi", "word_error", 100 * paired.rates[0])
