"""The manual's generated tables. `figures.py` writes each into the block that has its name.

A table is a function that returns its rows, the header first. A cell is text, an integer or a
float, which is shown to one decimal place.
"""

import csv
from pathlib import Path

ROOT = Path(__file__).parents[1]
MEASURED, PUBLISHED = ROOT / "docs/measured.csv", ROOT / "reports/published"
PAPERS = "hernando", "kurimo", "potamianos", "chengalvarayan", "windmann"
KALDI_AN4_WER = "5.95"  # cited, not measured: the best result that Kaldi's AN4 recipe publishes


def csv_value(file, values, column="value"):
    """Return a column's number from the one row that holds all the space-separated `values`."""
    rows = csv.DictReader(file.read_text("utf-8-sig").splitlines())
    matches = [row[column] for row in rows if set(values.split()) <= set(row.values())]
    if len(matches) != 1:
        raise ValueError(f"{file} has {len(matches)} rows for '{values}'")
    return float(matches[0])


def triphone():
    """The WER of each system of the `triphone` experiment, and Kaldi's."""
    dev, test = (PUBLISHED / f"triphone/tables/{name}.csv" for name in ("dev_errors", "errors"))
    rows = [["System", "LibriSpeech dev", "LibriSpeech test", "AN4 test"]]
    for system in ("monophone", "triphone", "lda_mllt", "sat", "sat_mce", "sat_mmi", "best"):
        an4 = csv_value(MEASURED, f"an4 {system} word_error")
        rows.append([f"`{system}`", csv_value(dev, system), csv_value(test, system), an4])
    kaldi = csv_value(MEASURED, "librispeech kaldi word_error")
    return [*rows, ["Kaldi's SAT GMM", "", kaldi, KALDI_AN4_WER]]


def experiment_costs():
    """The CPU time and the disk space of each published experiment."""
    names = {name: f"`{name}`" for name in PAPERS} | {"papers": "All five: `hmmlab reproduce`"}
    names |= {name: f"`{name}`" for name in ("combined", "triphone", "at_scale", "model_size")}
    rows = [["Experiment", "CPU minutes", "Left in the store (GB)"]]
    for name, label in names.items():
        minutes = csv_value(MEASURED, f"{name} processor_minutes")
        rows.append([label, round(minutes), csv_value(MEASURED, f"{name} stored_gigabytes")])
    return rows


TABLES = {"triphone": triphone, "experiment_costs": experiment_costs}
