"""The summaries and paired tests that `hmmlab score --boundaries` prints."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..corpora.errors import first_few
from ..significance.bootstrap import ratio_interval
from ..significance.jackknife import ErrorCounts, compare_rates
from ..significance.paired import holm
from .boundary_errors import BoundaryErrors, BoundaryMeasure
from .time_files import Times
from .time_ids import join_parts, match_ids

TOLERANCES_MS = (10, 25, 50, 100)

Record = dict[str, Any]


class BoundaryScores(NamedTuple):
    """A record for each system and level (words or phones), and for each pair of systems."""

    systems: list[Record]
    tests: list[Record]
    notes: list[str]


def score_boundaries(
    reference: Mapping[str, Times],
    systems: Mapping[str, Mapping[str, Times]],
    measure: BoundaryMeasure,
    missing: str = "error",
) -> BoundaryScores:
    """Score each system's times, and test each pair of systems for a difference in mean error.

    An utterance that a system lacks is an `error`, is scored as `empty`, or is left out for all
    systems (`skip`). Phones are scored for the systems that have them, if the reference has.
    """
    joins: list[str] = []
    for _ in range(2):  # what one side joins may be the whole that the other's parts need
        for times in systems.values():
            reference = join_parts(reference, times, "the reference", joins)
        systems = {name: join_parts(own, reference, name, joins) for name, own in systems.items()}
    ids, found, notes = _shared_utterances(reference, systems, missing)
    scores = BoundaryScores([], [], joins + notes)
    with_phones = [
        name for name, times in found.items() if any(t.phones is not None for t in times.values())
    ]
    for level, names in (("words", list(found)), ("phones", with_phones)):
        kept = [key for key in ids if level == "words" or reference[key].phones is not None]
        compare = getattr(measure, level)
        errors = {
            name: [compare(reference[key], found[name].get(key, Times(()))) for key in kept]
            for name in names
        }
        if any(len(part.ms) for parts in errors.values() for part in parts):
            _add_level(scores, level, errors, kept, [reference[key].speaker for key in kept])
        elif level == "words":
            raise ValueError("the reference has no words with times")
    return scores


def _shared_utterances(
    reference: Mapping[str, Times], systems: Mapping[str, Mapping[str, Times]], missing: str
) -> tuple[list[str], dict[str, dict[str, Times]], list[str]]:
    ids, found, notes = list(reference), {}, []
    for name, times in systems.items():
        partners = match_ids(reference, times)
        found[name] = {key: times[other] for key, other in partners.items()}
        if reference and not partners:
            raise ValueError(
                f"{name} has none of the reference's utterances: its ids are "
                f"{first_few(times, 2) or 'none'}, and the reference's {first_few(reference, 2)}. "
                "--word-tier names one of several tiers, and a segment is placed in its recording "
                "only if its id begins with the recording's and summary.csv lies beside it"
            )
        if shifted := [key for key, own in found[name].items() if _is_cut(reference[key], own)]:
            notes.append(
                f"The TextGrids of {first_few(shifted, 3)} have the ids of segments, and are taken "
                "to start with the segment rather than with its recording."
            )
        if extra := len(times) - len(partners):
            notes.append(f"{extra} utterances of {name} are not in the reference.")
        if lacking := [key for key in reference if key not in partners]:
            problem = f"{name} lacks {len(lacking)} utterances ({first_few(lacking, 3)})"
            if missing == "error":
                raise ValueError(f"{problem}: --missing skip or --missing empty scores the rest")
            if missing == "skip":
                ids = [key for key in ids if key in partners]
            fate = "left out for all systems" if missing == "skip" else "scored at time 0"
            notes.append(f"{problem}, which are {fate}.")
    return ids, found, notes


def _is_cut(first: Times, second: Times) -> bool:
    return any(a.offset and b.origin is not None for a, b in ((first, second), (second, first)))


def _add_level(
    scores: BoundaryScores,
    level: str,
    errors: Mapping[str, list[BoundaryErrors]],
    ids: Sequence[str],
    speakers: Sequence[str],
) -> None:
    sums = {
        name: np.array([abs(part.ms).sum() for part in parts]) for name, parts in errors.items()
    }
    counts = np.array([part.ms.size for part in next(iter(errors.values()))])
    for name, parts in errors.items():
        summary = summarize(BoundaryErrors.joined(parts))
        interval = list(ratio_interval(sums[name], counts))
        about = {"name": name, "level": level, "utterances": len(ids)}
        scores.systems.append(about | summary | {"interval": interval})
        if level == "words" and not summary["mean_ms"]:
            scores.notes.append(f"{name} has the reference's own word times: is it a copy?")
        if 2 * summary["unmatched"] > summary["items"]:
            advice = "--phone-map gives them common names" if level == "phones" else "check the ids"
            scores.notes.append(f"Most {level} of {name} differ from the reference's: {advice}.")
    tests: list[Record] = []
    for first, second in combinations(errors, 2):
        difference = float((sums[first] - sums[second]).sum() / counts.sum())
        p_value, interval = _paired(sums[first], sums[second], counts, ids)
        test = {"first": first, "second": second, "level": level, "difference": difference}
        tests.append(test | {"interval": interval, "p_value": p_value})
        if all(speakers) and len(set(speakers)) > 1:
            p_value, interval = _paired(sums[first], sums[second], counts, speakers)
            tests[-1] |= {"speaker_p_value": p_value, "speaker_interval": interval}
    for test, adjusted in zip(tests, holm([test["p_value"] for test in tests]), strict=True):
        scores.tests.append(test | {"holm_p_value": float(adjusted)})


def summarize(errors: BoundaryErrors) -> Record:
    """Return the counts, the mean and median absolute error, and the shares within tolerances."""
    sizes = abs(errors.ms).ravel()
    start_bias, end_bias = np.median(errors.ms, axis=0).tolist()
    return {
        "items": len(errors.ms),
        "unmatched": int((~errors.is_matched).sum()),
        "mean_ms": float(sizes.mean()),
        "median_ms": float(np.median(sizes)),
        "within": {str(ms): 100 * float((sizes <= ms).mean()) for ms in TOLERANCES_MS},
        "start_bias_ms": start_bias,
        "end_bias_ms": end_bias,
    }


def _paired(
    first: np.ndarray, second: np.ndarray, counts: np.ndarray, samples: Sequence[str]
) -> tuple[float, list[float]]:
    groups = np.unique(samples, return_inverse=True)[1]
    *sums, trials = (np.bincount(groups, values)[None] for values in (first, second, counts))
    means = compare_rates(ErrorCounts(sums[0], trials), ErrorCounts(sums[1], trials))
    if math.isnan(means.dof):
        return math.nan, [math.nan, math.nan]
    return means.p_value(), list(means.interval())
