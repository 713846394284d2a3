"""`hmmlab score`: error counts and paired tests for any recogniser's output."""

import argparse
import json
import math
from itertools import combinations
from pathlib import Path
from typing import Any

from hmmlab.stages.corpora.layouts.files import short_names
from hmmlab.stages.corpora.texts.transcripts import PARSERS
from hmmlab.stages.significance.matching import Matched, match_transcripts

from ..messages import say

_COUNTS = ("tokens", "substitutions", "deletions", "insertions")

Record = dict[str, Any]


def main(arguments: list[str]) -> int:
    options = _parser().parse_intermixed_args(arguments)
    matched = match_transcripts(
        options.reference,
        options.hypotheses,
        options.missing,
        options.ignore,
        options.case_sensitive,
        options.format,
        options.encoding,
    )
    systems, tests = _score(matched, _names(options.hypotheses))
    for note in matched.notes:
        say(f"note: {note}")
    if options.json:
        content = {"systems": systems, "tests": tests, "notes": matched.notes}
        print(json.dumps(_without_nan(content), indent=2))
    else:
        _print(systems, tests)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hmmlab score",
        description="Count errors as sclite does, and test each pair of systems for a difference.",
    )
    add = parser.add_argument
    add("reference", type=Path, metavar="REF", help="NIST trn, Kaldi text or HTK MLF")
    add("hypotheses", type=Path, metavar="HYP", nargs="+", help="one file for each system")
    add("--json", action="store_true", help="print JSON")
    add(
        "--missing",
        choices=["error", "empty", "skip"],
        default="error",
        help="for an id that a hypothesis file lacks: stop (default), count its words as "
        "deleted, or score only the ids that all files have",
    )
    add(
        "--ignore", action="append", default=[], metavar="WORD", help="leave out a word; repeatable"
    )
    add("--case-sensitive", action="store_true", help="count a change of letter case as an error")
    add("--format", choices=list(PARSERS), help="of all files; by default each one's is detected")
    add("--encoding", help="of files that are not Unicode, such as cp1252")
    return parser


def _names(paths: list[Path]) -> list[str]:
    for names in (short_names([str(path) for path in paths]), [str(path) for path in paths]):
        if len(set(names)) == len(paths):
            return names
    return [f"{path} ({number})" for number, path in enumerate(paths, start=1)]


def _score(matched: Matched, names: list[str]) -> tuple[list[Record], list[Record]]:
    from hmmlab.stages.significance.bootstrap import ratio_interval
    from hmmlab.stages.significance.errors import error_table
    from hmmlab.stages.significance.matched_pairs import matched_pairs
    from hmmlab.stages.significance.paired import holm, mcnemar

    tables = [error_table(matched.ids, matched.references, each) for each in matched.hypotheses]
    errors = [table[list(_COUNTS[1:])].sum(axis=1).to_numpy() for table in tables]
    tokens = tables[0]["tokens"].to_numpy()

    def per_cent(counts: Any) -> tuple[float, list[float]]:
        rate = 100 * int(counts.sum()) / int(tokens.sum()) if tokens.any() else math.nan
        return rate, [100 * bound for bound in ratio_interval(counts, tokens)]

    systems: list[Record] = []
    for name, table, counts in zip(names, tables, errors, strict=True):
        rate, interval = per_cent(counts)
        systems.append(
            {"name": name}
            | {column: int(table[column].sum()) for column in _COUNTS}
            | {"errors": int(counts.sum()), "error_rate": rate, "interval": interval}
            | {"utterances": len(counts), "utterance_errors": int((counts > 0).sum())}
        )
    tests: list[Record] = []
    for first, second in combinations(range(len(names)), 2):
        difference, interval = per_cent(errors[first] - errors[second])
        pairs = matched_pairs(
            matched.references, matched.hypotheses[first], matched.hypotheses[second]
        )
        tests.append(
            {"first": names[first], "second": names[second]}
            | {"difference": difference, "interval": interval}
            | {"segments": pairs.segments, "z": pairs.z, "p_value": pairs.p_value}
            | {"mcnemar_p_value": mcnemar(errors[first], errors[second])}
        )
    for test, adjusted in zip(tests, holm([test["p_value"] for test in tests]), strict=True):
        test["holm_p_value"] = float(adjusted)
    return systems, tests


def _without_nan(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print(systems: list[Record], tests: list[Record]) -> None:
    def estimate(value: float, interval: list[float]) -> list[str]:
        span = "{:.2f} to {:.2f}".format(*interval) if math.isfinite(sum(interval)) else "-"
        return [f"{value:.2f}" if math.isfinite(value) else "-", span]

    _print_table(
        ["system", *_COUNTS, "error %", "95% interval"],
        [
            [s["name"], *(str(s[c]) for c in _COUNTS), *estimate(s["error_rate"], s["interval"])]
            for s in systems
        ],
    )
    if tests:
        print()
        _print_table(
            ["pair", "difference", "95% interval", "matched pairs p", "Holm p", "McNemar p"],
            [
                [f"{t['first']} - {t['second']}", *estimate(t["difference"], t["interval"])]
                + [f"{t[key]:.3g}" for key in ("p_value", "holm_p_value", "mcnemar_p_value")]
                for t in tests
            ],
        )


def _print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for name, *cells in (header, *rows):
        print(name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")
