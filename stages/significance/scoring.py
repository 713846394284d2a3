"""Totals, paired tests and details of matched transcripts: what `hmmlab score` shows."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from .bootstrap import ratio_interval
from .counts import COUNTS, row_errors
from .errors import aligned_pairs, error_table
from .jackknife import ErrorCounts, compare_rates
from .matched_pairs import matched_pairs
from .matching import MatchedTranscripts
from .paired import holm, mcnemar

Record = dict[str, Any]


def score_systems(
    matched: MatchedTranscripts, names: list[str], speakers: Sequence[str] | None = None
) -> tuple[list[Record], list[Record]]:
    """A record for each system, and one for each pair of them."""
    tables = [error_table(matched.ids, matched.references, each) for each in matched.hypotheses]
    errors = [row_errors(table) for table in tables]
    tokens = tables[0]["tokens"].to_numpy()

    def per_cent(counts: Any) -> tuple[float, list[float]]:
        rate = 100 * int(counts.sum()) / int(tokens.sum()) if tokens.any() else math.nan
        return rate, [100 * bound for bound in ratio_interval(counts, tokens)]

    systems: list[Record] = []
    for name, table, counts in zip(names, tables, errors, strict=True):
        rate, interval = per_cent(counts)
        systems.append(
            {"name": name}
            | {column: int(table[column].sum()) for column in COUNTS}
            | {"errors": int(counts.sum()), "error_rate": rate, "interval": interval}
            | {"utterances": len(counts), "utterance_errors": int((counts > 0).sum())}
        )
    tests: list[Record] = []
    for first, second in combinations(range(len(names)), 2):
        difference = per_cent(errors[first] - errors[second])[0]
        p_value, interval = _paired(errors[first], errors[second], tokens, matched.ids)
        pairs = matched_pairs(
            matched.references, matched.hypotheses[first], matched.hypotheses[second]
        )
        tests.append(
            {"first": names[first], "second": names[second]}
            | {"difference": difference, "interval": interval, "utterance_p_value": p_value}
            | {"segments": pairs.segments, "z": pairs.z, "p_value": pairs.p_value}
            | {"mcnemar_p_value": mcnemar(errors[first], errors[second])}
        )
        if speakers is not None:
            p_value, interval = _paired(errors[first], errors[second], tokens, speakers)
            tests[-1] |= {"speaker_p_value": p_value, "speaker_interval": interval}
    for test, adjusted in zip(tests, holm([test["p_value"] for test in tests]), strict=True):
        test["holm_p_value"] = float(adjusted)
    return systems, tests


def _paired(
    first: np.ndarray, second: np.ndarray, tokens: np.ndarray, samples: Sequence[str]
) -> tuple[float, list[float]]:
    """The p of a difference and its interval in points, with each utterance in one of `samples`."""
    if not tokens.any():
        return math.nan, [math.nan, math.nan]
    owners = np.unique(samples, return_inverse=True)[1]
    *errors, chances = (np.bincount(owners, each)[None] for each in (first, second, tokens))
    rates = compare_rates(ErrorCounts(errors[0], chances), ErrorCounts(errors[1], chances))
    return rates.p_value(), [100 * end for end in rates.interval()]


def error_details(
    matched: MatchedTranscripts, system: int, speakers: Sequence[str] | None
) -> Record:
    """The alignments that hold an error, the confusions by count, and each speaker's errors."""
    hypotheses = matched.hypotheses[system]
    aligned = zip(matched.ids, aligned_pairs(matched.references, hypotheses), strict=True)
    wrong = {name: pairs for name, pairs in aligned if any(a != b for a, b in pairs)}
    confusions = Counter(pair for pairs in wrong.values() for pair in pairs if pair[0] != pair[1])
    ranked = sorted(confusions, key=lambda pair: (-confusions[pair], pair[0] or "", pair[1] or ""))
    by_speaker = []
    if speakers is not None:
        table = error_table(matched.ids, matched.references, hypotheses).assign(speaker=speakers)
        for speaker, rows in table.groupby("speaker"):
            counts = {column: int(rows[column].sum()) for column in COUNTS}
            errors = int(row_errors(rows).sum())
            rate = 100 * errors / counts["tokens"] if counts["tokens"] else math.nan
            by_speaker.append(
                {"speaker": speaker, "utterances": len(rows), **counts}
                | {"errors": errors, "error_rate": rate}
            )
    return {
        "alignments": [{"id": name, "pairs": list(map(list, wrong[name]))} for name in wrong],
        "confusions": [
            {"reference": pair[0], "hypothesis": pair[1], "count": confusions[pair]}
            for pair in ranked
        ],
        "speakers": by_speaker,
    }
