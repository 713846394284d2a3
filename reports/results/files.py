"""Writes a run's test results: the totals of results.csv, and the hypotheses as trn files."""

import re
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from ...stages.corpora.grouping import group_by
from ...stages.significance.counts import COUNTS
from ..escaping import file_name
from ..names import Names, system_name
from .error_measures import ERROR_RATE, ErrorMeasure, result_measures
from .measures import estimate, runs
from .output_table import RESULT_KEYS, OutputTable
from .selection import Outputs, Rows

_SIZES = ["utterances", "runs"]
_AXIS = " (axis)"  # keeps an axis apart from a measure of the same name
_BREAKS_TRN = re.compile(r"[\s()%]")


def result_groups(outputs: Outputs, output: str = "errors") -> dict[tuple[str, ...], Rows]:
    """Group an output's rows by corpus, system, condition and the variant axes."""
    if not outputs.has(output):
        return {}
    source = outputs.source(output)
    for column in [] if source.measures else ["id", *COUNTS]:  # each must be there
        source.column(column)
    return Rows.select(source, {}, Names()).groups([*RESULT_KEYS, *source.variant_axes])


def results_table(groups: dict[tuple[str, ...], Rows]) -> pd.DataFrame:
    """Total the counts of each group, with each measure and its interval, as in results.csv."""
    if not groups:
        return _no_results().copy()
    source = next(iter(groups.values())).source
    measures = result_measures(source.frame)
    measured, records = _measured_columns(measures), []
    axes = [axis + _AXIS * (axis in measured) for axis in source.variant_axes]
    for key, rows in groups.items():
        record: list[object] = [*key]
        for measure in measures:
            totals = [pd.Series(rows.values(column)).sum() for column in measure.columns]
            record += [int(total) if measure.is_count else total for total in totals]
            record += vars(estimate(rows, measure.name)).values()
        counted = max((rows.having(each) for each in measures), key=lambda part: len(part.index))
        repeats = runs(counted)
        records.append([*record, round(len(counted.index) / repeats), repeats])
    return pd.DataFrame(records, columns=[*RESULT_KEYS, *axes, *measured])


@cache
def _no_results() -> pd.DataFrame:
    return pd.DataFrame([], columns=[*RESULT_KEYS, *_measured_columns([ERROR_RATE])])


def _measured_columns(measures: list[ErrorMeasure]) -> list[str]:
    columns = ([*each.columns, each.name, *each.interval_columns] for each in measures)
    return [*chain.from_iterable(columns), *_SIZES]


def system_labels(totals: pd.DataFrame) -> list[dict[str, str]]:
    """List, for each row of a `results_table`, its labels of `system` and of the variant axes."""
    others = {"corpus", "condition", *_measured_columns(result_measures(totals))}
    names = [name for name in totals.columns.tolist() if name not in others]
    labels = [(str(name).removesuffix(_AXIS), totals[name].tolist()) for name in names]
    return [{name: keys[row] for name, keys in labels if keys[row]} for row in range(len(totals))]


def write_hypotheses(groups: dict[tuple[str, ...], Rows], folder: Path) -> None:
    """Write NIST trn files: one for each system and training run, and their shared references."""
    decoded = {
        key: rows.having(ERROR_RATE) for key, rows in groups.items() if rows.source.has_errors
    }
    if not (groups := {key: rows for key, rows in decoded.items() if len(rows.index)}):
        return
    folder.mkdir(parents=True, exist_ok=True)
    source = next(iter(groups.values())).source
    codes, ids = source.codes("id")
    endings = np.array([f"({_BREAKS_TRN.sub(_percent, each)})\n" for each in ids], object)[codes]
    taken: set[str] = set()

    def write(name: str, column: str, index: np.ndarray) -> None:
        text_codes, texts = source.codes(column)
        lines = (
            f"{texts[code]} {ending}".lstrip()
            for code, ending in zip(text_codes[index].tolist(), endings[index], strict=True)
        )
        (folder / f"{file_name(name, taken)}.trn").write_text("".join(lines), encoding="utf-8")

    test_sets: dict[str, list[np.ndarray]] = {}
    for (corpus, _, condition, *_), rows in groups.items():
        test_sets.setdefault(f"{corpus}.{condition}", []).append(rows.index)
    for name, indices in test_sets.items():
        index = np.concatenate(indices)
        write(f"{name}.reference", "reference", index[~pd.Index(codes[index]).duplicated()])
    if "speaker" in source.frame:
        _write_speakers(source, folder, taken)
    for (corpus, _, condition, *_), rows in groups.items():
        system, index, run = system_name(rows.system_labels(), "."), rows.index, 1
        while len(index):
            again = pd.Index(codes[index]).duplicated()
            suffix = f".run{run}" if run > 1 else ""
            write(f"{corpus}.{condition}.{system}{suffix}", "hypothesis", index[~again])
            index, run = index[again], run + 1


def _write_speakers(source: OutputTable, folder: Path, taken: set[str]) -> None:
    """Kaldi's utt2spk, which `hmmlab score` finds beside the references."""
    columns = ["corpus", "id", "speaker"]
    first = np.unique(source.joint_codes(columns), return_index=True)[1]
    keys = ([keys[c] for c in codes[first].tolist()] for codes, keys in map(source.codes, columns))
    for corpus, rows in group_by(zip(*keys, strict=True), lambda row: row[0]).items():
        if all(speaker for _, _, speaker in rows):
            lines = (" ".join(_BREAKS_TRN.sub(_percent, key) for key in row[1:]) for row in rows)
            file = folder / f"{file_name(corpus, taken)}.utt2spk"
            file.write_text("".join(f"{line}\n" for line in lines), "utf-8")


def _percent(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode())
