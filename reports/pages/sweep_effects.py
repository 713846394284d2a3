"""Judges each job's claims, and adds their table and figures to a sweep's report."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..claims.sweep_claims import SweptClaim
from ..claims.verdicts import Claim
from ..escaping import file_name
from ..figures.style import COLORS
from ..names import Names, as_key, as_number
from ..results.items import JOB, Results
from ..results.sweep_jobs import SweptJob, join_jobs, seed_keys, setting_value
from ..tables.effects import effect_remarks, effects_table
from .contents import Contents, ReportItem
from .runs import suits_log_axis

EFFECTS = "effects"

_Layout = tuple[tuple[str, ...], tuple[str, ...], bool, bool]


def judge_jobs(jobs: Sequence[SweptJob]) -> dict[int, list[Claim]]:
    """Judge the claims of each job that finished, as its own report does."""
    return {job.number: _judged(job.results, job) for job in jobs if job.results}


def swept_claims(
    jobs: Sequence[SweptJob], swept: Sequence[str], job_claims: Mapping[int, Sequence[Claim]]
) -> list[SweptClaim]:
    """List each claim at each setting. Jobs that differ only in their seed are judged together.

    That is unless nothing else is swept. A setting that a search has drawn twice counts once.
    """
    distinct: dict[tuple[str, ...], SweptJob] = {}
    for job in (job for job in jobs if job.results):
        distinct.setdefault(tuple(_settings(job, swept).values()), job)
    seeds = {key for job in distinct.values() for key in seed_keys(job.outputs.results)}
    kept = [key for key in swept if key not in seeds]
    if len({tuple(_settings(job, kept).values()) for job in distinct.values()}) == 1:
        kept = list(swept)
    groups: dict[tuple[str, ...], list[SweptJob]] = {}
    for job in distinct.values():
        groups.setdefault(tuple(_settings(job, kept).values()), []).append(job)
    effects = []
    for first, *others in groups.values():
        group, joined = [first, *others], []
        if others and job_claims[first.number]:
            joined = _judged(join_jobs(group, [key for key in swept if key in seeds]), first)
        numbers = tuple(job.number for job in group)
        effects += [SweptClaim(_settings(first, kept), claim, numbers) for claim in joined]
        # Seeds cannot be joined in a claim on exact values, or if they change the test set.
        done = {claim.name for claim in joined}
        effects += [
            SweptClaim(_settings(job, swept), claim, (job.number,))
            for job in group
            for claim in job_claims[job.number]
            if claim.name not in done
        ]
    return effects


def effects_table_item(effects: Sequence[SweptClaim], names: Names) -> ReportItem:
    """Build the table `effects`."""
    table = effects_table(effects, list(_values(effects)), names)
    return ReportItem(EFFECTS, EFFECTS, "Effects by setting", " ".join(table.remarks), table)


def add_effect_figures(
    contents: Contents, effects: Sequence[SweptClaim], names: Names, folder: Path
) -> None:
    """Draw the figure `effects`, and after a search one more for each further numeric setting."""
    from ..figures.drawing import drawing
    from ..figures.effects import EffectsLayout, plot_effects

    values = _values(effects)
    if not values:
        effects = [SweptClaim({JOB: str(e.jobs[0])}, e.claim, e.jobs) for e in effects]
        values = {JOB: [each.settings[JOB] for each in effects]}
    seeds = seed_keys(contents.outputs.results)
    for index, arguments in enumerate(_layouts(values, [*seeds, JOB])):
        layout = EffectsLayout(*arguments)
        name = f"{EFFECTS}.{layout.x[0]}" if index else EFFECTS
        stem = file_name(name, {item.stem.casefold() for item in contents.figures})
        remarks = ["Each claim's effect, which is the system's value minus the baseline's."]
        remarks += effect_remarks(effects)
        remarks += ["Series are set slightly apart."] * (layout.connected and bool(layout.series))
        if hidden := [key for key in values if key not in layout.x + layout.series]:
            remarks.append(f"The points also differ in {', '.join(hidden)}.")
        with drawing([folder / f"{stem}.png", folder / f"{stem}.pdf"], remarks) as figure:
            plot_effects(figure, effects, layout, names)
        title, image = f"Effects over {', '.join(layout.x)}", folder / f"{stem}.png"
        contents.figures.append(ReportItem(name, stem, title, " ".join(remarks), image=image))


def _judged(results: Results, job: SweptJob) -> list[Claim]:
    contents = Contents.of(results, job.report)
    contents.add_claims()
    return contents.claims


def _settings(job: SweptJob, keys: Sequence[str]) -> dict[str, str]:
    return {key: as_key(setting_value(job.settings.get(key, ""))) for key in keys}


def _values(effects: Sequence[SweptClaim]) -> dict[str, list[str]]:
    """Each key's value at each distinct setting. Constant keys are dropped, unless all are."""
    keys = list(dict.fromkeys(key for each in effects for key in each.settings))
    points = dict.fromkeys(tuple(each.settings.get(key, "") for key in keys) for each in effects)
    values = {key: [point[index] for point in points] for index, key in enumerate(keys)}
    return {key: texts for key, texts in values.items() if len(set(texts)) > 1} or values


def _layouts(values: Mapping[str, list[str]], seeds: Sequence[str]) -> Iterator[_Layout]:
    """The arguments of each figure's `EffectsLayout`."""

    def count(keys: Sequence[str]) -> int:
        return len(set(zip(*(values[key] for key in keys), strict=True))) if keys else 1

    shown = [key for key in values if key not in seeds] or list(values)
    by_length = sorted(shown, key=lambda key: -count([key]))
    numeric = [key for key in by_length if None not in map(as_number, values[key])]
    if not (numeric := [key for key in numeric if key not in seeds]):
        x, *others = by_length
        fits = count(others) <= len(COLORS)
        yield ((x,), tuple(others), False, False) if fits else (tuple(shown), (), False, False)
    for x in numeric:
        others = [key for key in shown if key != x]
        # A search that draws its values leaves too few jobs with all else equal for a curve.
        is_grid = count(others) <= min(len(COLORS), max(1, (count(shown) + 1) // 2))
        series = others if is_grid else [key for key in others if key not in numeric]
        series = series if count(series) <= len(COLORS) else []
        connected = is_grid and count(shown) == count(list(values))
        yield (x,), tuple(series), suits_log_axis(values[x]), connected
        if is_grid:
            return
