"""The section `report.sweep`, whose entries read all of a sweep's jobs at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..names import Names, as_key, task_labels, with_corpus_names
from ..results.items import Omitted, Results, labels_match
from ..results.partial import selections
from ..results.selection import Outputs
from ..results.sweep_jobs import SweptJob, join_jobs, setting_value
from ..spec import SECTIONS, SWEEP, entries
from .contents import Contents

_INHERITED = ("labels", "headings", "smallest_effect")


def sweep_section(reports: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Merge the `sweep` of each job's `report:` section. Of two entries, the first counts."""
    merged: dict[str, Any] = {}
    for section in (report.get(SWEEP) or {} for report in reports):
        for key, value in section.items():
            if key in SECTIONS:
                known = merged.setdefault(key, {})
                known |= {name: entry for name, entry in (value or {}).items() if name not in known}
            else:
                merged.setdefault(key, value)
    return merged


def join_for_section(
    jobs: Sequence[SweptJob], swept: Sequence[str], section: Mapping[str, Any]
) -> Results:
    """Join the jobs' results. A value in `full_sweep` that no job has counts as left out."""
    full = section.get("full_sweep") or {}
    joined = join_jobs(jobs, list(dict.fromkeys([*swept, *full])))
    lacking = [
        {key: as_key(setting_value(value))}
        for key, values in full.items()
        for value in map(str.strip, str(values).split(","))
        if setting_value(value) not in (job.labels(full).get(key) for job in jobs)
    ]
    omitted = (Omitted(output, labels, "sweep") for output in joined.outputs for labels in lacking)
    return replace(joined, omitted=(*joined.omitted, *omitted))


def section_contents(jobs: Sequence[SweptJob], swept: Sequence[str], joined: Results) -> Contents:
    """Start the report of the sweep's own section, with the jobs' display names."""
    reports = [job.report for job in jobs if job.results]
    section, corpora = sweep_section(reports), Outputs(joined).corpus_names()
    names = Names({"task": task_labels(corpora)}, {key: key for key in swept})
    for key in swept:  # a bare True would not say what is true
        values = (setting_value(job.settings.get(key, "")) for job in jobs)
        flags = {as_key(v): f"{key}={v}".lower() for v in values if isinstance(v, bool)}
        names = names.extended({"labels": {key: flags}} if flags else {})
    for each in (*reversed(reports), section):
        names = names.extended(with_corpus_names({k: each.get(k) for k in _INHERITED}, corpora))
    spec = {key: reports[0][key] for key in _INHERITED if key in reports[0]} | section
    contents = Contents(
        Outputs(joined, names), with_corpus_names(spec, corpora), key=f"report.{SWEEP}"
    )
    _leave_out_unfinished(contents, jobs, swept)
    return contents


def _leave_out_unfinished(
    contents: Contents, jobs: Sequence[SweptJob], swept: Sequence[str]
) -> None:
    """A claim is never judged without a job that it reads, which could bias it."""
    finished = [job.settings for job in jobs if job.results]
    lacking = [job for job in jobs if job.settings not in finished]
    claims = {}
    for name, claim in entries(contents.spec, "claims").items():
        wheres = [where for _, where in selections("claims", claim)]
        needed = [j for j in lacking if any(labels_match(j.labels(swept), w) for w in wheres)]
        if needed:
            numbers = ", ".join(str(job.number) for job in needed)
            contents.left_out.append(
                f"The claim '{name}' is left out: job {numbers} did not finish."
            )
        else:
            claims[name] = claim
    contents.spec = {**contents.spec, "claims": claims}
