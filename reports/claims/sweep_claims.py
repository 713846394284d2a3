"""Each claim's effect at each setting of a sweep, and the sweep's claims.csv."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ..results.items import JOB
from ..results.sweep_jobs import SweptJob, setting_column
from .verdicts import Claim, claims_table


@dataclass(frozen=True)
class SweptClaim:
    """A claim that was judged at one value of each swept key, on one job or on several seeds'."""

    settings: Mapping[str, str]
    claim: Claim
    jobs: tuple[int, ...]


def by_claim(effects: Sequence[SweptClaim]) -> list[list[SweptClaim]]:
    """Group the effects by claim. Two experiments' claims of one name must measure alike."""
    groups: dict[tuple[str, ...], list[SweptClaim]] = {}
    for each in effects:
        claim = each.claim
        key = claim.name, claim.entry["kind"], claim.measure, claim.outcome.unit
        groups.setdefault(key, []).append(each)
    return list(groups.values())


def sweep_claims_table(
    jobs: Sequence[SweptJob],
    swept: Sequence[str],
    job_claims: Mapping[int, Sequence[Claim]],
    spanning: Sequence[Claim] = (),
) -> pd.DataFrame:
    """Tabulate each job's claims beside its settings, and then those that span jobs."""
    rows = [(job, claim) for job in jobs for claim in job_claims.get(job.number, ())]
    table = claims_table([*(claim for _, claim in rows), *spanning])
    blank = [None] * len(spanning)
    front = {JOB: pd.Series([*(job.number for job, _ in rows), *blank], dtype="Int64")}
    for key in swept:
        values = [job.labels([key]).get(setting_column(key, [JOB])) for job, _ in rows]
        front[setting_column(key, [JOB, *table])] = pd.Series([*values, *blank], dtype=object)
    return pd.concat([pd.DataFrame(front).infer_objects(), table], axis=1)
