"""The summaries and paired tests that `hmmlab score --boundaries` prints."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..corpora.errors import first_few
from ..significance.bootstrap import ratio_interval
from ..significance.jackknife import ErrorCounts, compare_rates
from ..significance.paired import holm
from .boundary_errors import BoundaryErrors, BoundaryMeasure
from .time_files import Times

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
    ids, found, notes = _shared_utterances(reference, systems, missing)
    scores = BoundaryScores([], [], notes)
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
                f"{first_few(times, 2) or 'none'}, and the reference's {first_few(reference, 2)}"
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


def match_ids(reference: Collection[str], hypothesis: Collection[str]) -> dict[str, str]:
    """Pair equal ids, and then those of which one ends in the other, such as `a/b` and `x_a-b`.

    Case and separators do not count there, and an id with two such partners gets none.
    """
    pairs = {key: key for key in reference if key in hypothesis}
    own, other = (
        {key: tuple(re.split(r"[-_/\\ ]+", key.casefold())) for key in side if key not in pairs}
        for side in (reference, hypothesis)
    )
    links = _ending_in(own, other) | {(a, b) for b, a in _ending_in(other, own)}
    of_own, of_other = Counter(a for a, _ in links), Counter(b for _, b in links)
    return pairs | {a: b for a, b in links if of_own[a] == of_other[b] == 1}


def _ending_in(
    longer: Mapping[str, tuple[str, ...]], shorter: Mapping[str, tuple[str, ...]]
) -> set[tuple[str, str]]:
    by_parts = defaultdict(list)
    for key, parts in shorter.items():
        by_parts[parts].append(key)
    endings = ((key, parts[i:]) for key, parts in longer.items() for i in range(len(parts)))
    return {(key, other) for key, ending in endings for other in by_parts.get(ending, ())}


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
