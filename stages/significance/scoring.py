"""The WERs, paired tests and error details that `hmmlab score` prints."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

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
    """Return a record of the WER of each system, and one of the tests on each pair of systems."""
    references, hypotheses = matched.references, matched.hypotheses
    tables = [error_table(matched.ids, references, system) for system in hypotheses]
    errors, tokens = [row_errors(table) for table in tables], tables[0]["tokens"].to_numpy()
    systems = [
        {"name": name, **_totals(table)}
        | {"interval": [100 * bound for bound in ratio_interval(counts, tokens)]}
        | {"utterances": len(counts), "utterance_errors": int((counts > 0).sum())}
        for name, table, counts in zip(names, tables, errors, strict=True)
    ]
    tests: list[Record] = []
    for first, second in combinations(range(len(names)), 2):
        difference = _percent(errors[first] - errors[second], tokens)
        p_value, interval = _paired(errors[first], errors[second], tokens, matched.ids)
        pairs = matched_pairs(references, hypotheses[first], hypotheses[second])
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


def error_details(
    matched: MatchedTranscripts, system: int, speakers: Sequence[str] | None
) -> Record:
    """Return one system's alignments with errors, its confusions by count, and WER by speaker."""
    hypotheses = matched.hypotheses[system]
    aligned = zip(matched.ids, aligned_pairs(matched.references, hypotheses), strict=True)
    wrong = {name: pairs for name, pairs in aligned if any(a != b for a, b in pairs)}
    counts = Counter(pair for pairs in wrong.values() for pair in pairs if pair[0] != pair[1])
    ranked = sorted(counts, key=lambda pair: (-counts[pair], pair[0] or "", pair[1] or ""))
    by_speaker = []
    if speakers is not None:
        table = error_table(matched.ids, matched.references, hypotheses).assign(speaker=speakers)
        for speaker, rows in table.groupby("speaker"):
            by_speaker.append({"speaker": speaker, "utterances": len(rows), **_totals(rows)})
    return {
        "alignments": [{"id": name, "pairs": list(map(list, wrong[name]))} for name in wrong],
        "confusions": [{"reference": r, "hypothesis": h, "count": counts[r, h]} for r, h in ranked],
        "speakers": by_speaker,
    }


def _percent(errors: np.ndarray, tokens: np.ndarray) -> float:
    return 100 * int(errors.sum()) / int(tokens.sum()) if tokens.any() else math.nan


def _totals(table: pd.DataFrame) -> Record:
    errors, counts = row_errors(table), {column: int(table[column].sum()) for column in COUNTS}
    rate = _percent(errors, table["tokens"].to_numpy())
    return counts | {"errors": int(errors.sum()), "error_rate": rate}


def _paired(
    first: np.ndarray, second: np.ndarray, tokens: np.ndarray, samples: Sequence[str]
) -> tuple[float, list[float]]:
    """The p-value of a difference and its interval in points. `samples` groups the utterances."""
    if not tokens.any():
        return math.nan, [math.nan, math.nan]
    groups = np.unique(samples, return_inverse=True)[1]
    *errors, trials = (np.bincount(groups, counts)[None] for counts in (first, second, tokens))
    rates = compare_rates(ErrorCounts(errors[0], trials), ErrorCounts(errors[1], trials))
    return rates.p_value(), [100 * end for end in rates.interval()]
