"""Writes errors.html, in which a browser shows each utterance's word errors.

The page holds its data as compressed columns of integers, with each text stored once. Its script
aligns only the utterances that are asked for, so that hundreds of decodings cost little here.
"""

import base64
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...stages.significance.counts import COUNTS, ERROR_KINDS
from ..claims.verdicts import compared_sides
from ..names import Names
from ..results.items import JOB, Item
from ..results.named_test_sets import TEST_SET_ERRORS
from ..results.output_table import OutputTable
from ..results.selection import Outputs
from ..results.selection_metric import DEV_ERRORS
from ..results.utterance_links import ERRORS_PAGE, subsets_of, utterances_link
from .contents import Contents
from .rendering import write_page

DECODED_AUDIO = "decoded_audio"
"""The output that lists the audio files for an item, which its labels `output` and `item` name."""

_TITLES = {"errors": "Test set", DEV_ERRORS: "Dev set", TEST_SET_ERRORS: "Named test sets"}


def error_outputs(outputs: Outputs) -> list[str]:
    """List the outputs that hold word errors by utterance, the test errors first."""
    names = []
    for name, items in outputs.results.outputs.items():
        frames = [item.value for item in items if isinstance(item.value, pd.DataFrame)]
        has_counts = any(len(frame) and COUNTS[-1] in frame for frame in frames)
        if has_counts and outputs.results.is_table(name) and outputs.source(name).has_errors:
            names.append(name)
    return sorted(names, key=lambda name: name != "errors")


def write_errors_page(outputs: Outputs, title: str, folder: Path) -> bool:
    """Write errors.html if the run has word errors, and tell whether it has."""
    tables = [_table(outputs, name) for name in error_outputs(outputs)]
    if tables:
        values = {"title": title, "tables": tables, "results": outputs.results}
        write_page("errors", folder / ERRORS_PAGE, **values)
    return bool(tables)


def claim_links(contents: Contents) -> dict[str, str]:
    """Link each claim about errors to the utterances of the comparison that decides it."""
    links = {}
    for claim in contents.claims:
        rows = contents.outputs.rows(claim.entry)
        if rows.source.has_errors and claim.entry["kind"] != "trend":
            for label, system, baseline in compared_sides(claim.entry, rows):
                if label == claim.deciding:
                    links[claim.name] = utterances_link(system, baseline)
    return links


def _table(outputs: Outputs, name: str) -> dict[str, Any]:
    source = outputs.source(name)
    subsets = subsets_of(source)
    utterance = source.joint_codes(["corpus", "id", "speaker", "reference", "tokens"])
    first = np.unique(utterance, return_index=True)[1]
    references, hypotheses, texts = _text_codes(source)
    clips, files = _clips(outputs, name)
    content = {
        "systems": _system_names(source, outputs.names),
        "filters": [
            _filter(source, column, subsets.first_rows, outputs.names)
            for column in subsets.filter_columns
        ],
        "speaker": _filter(source, "speaker", first, outputs.names),
        "subsetSystems": subsets.systems.tolist(),
        "ids": _keys_at(source, "id", first),
        "references": references[first].tolist(),
        "tokens": np.nan_to_num(source.array("tokens")[first].astype(float)).tolist(),
        "texts": texts,
        "clips": files,
    }
    columns = {
        "subset": subsets.of_row,
        "utteranceStep": np.diff(utterance, prepend=0),  # mostly 1, which compresses well
        "hypothesis": np.where(hypotheses == references, -1, hypotheses),
        **{kind: np.nan_to_num(source.array(kind).astype(float)) for kind in ERROR_KINDS},
        **({"clip": clips} if files else {}),
    }
    return {
        "name": name,
        "title": _TITLES.get(name, name),
        "content": _packed(json.dumps(content, separators=(",", ":")).encode()),
        "columns": {key: _packed_column(values) for key, values in columns.items()},
    }


def _codes(source: OutputTable, column: str) -> tuple[np.ndarray, list[str]]:
    """A user's table may lack the speakers and the texts."""
    if column in source.frame:
        return source.codes(column)
    return np.zeros(len(source.frame), np.int64), [""]


def _keys_at(source: OutputTable, column: str, rows: np.ndarray) -> list[str]:
    codes, keys = _codes(source, column)
    return [keys[code] for code in codes[rows].tolist()]


def _text_codes(source: OutputTable) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The references and the hypotheses, as indices in one list of texts."""
    if not {"reference", "hypothesis"} <= set(source.frame):
        nothing = np.zeros(len(source.frame), np.int64)
        return nothing, nothing, [""]
    references, spoken = source.codes("reference")
    hypotheses, recognised = source.codes("hypothesis")
    index: dict[str, int] = {}
    places = np.array([index.setdefault(text, len(index)) for text in (*spoken, *recognised)])
    return places[references], places[len(spoken) + hypotheses], list(index)


def _system_names(source: OutputTable, names: Names) -> list[str]:
    subsets = subsets_of(source)
    rows = subsets.first_rows[np.unique(subsets.systems, return_index=True)[1]]
    keys = [_keys_at(source, column, rows) for column in subsets.system_columns]
    return [
        names.describe(subsets.system_columns, (each[system] for each in keys)) or source.name
        for system in range(len(rows))
    ]


def _filter(source: OutputTable, column: str, rows: np.ndarray, names: Names) -> dict[str, Any]:
    """A column's values in the order in which they are shown, and their codes in these rows."""
    codes, keys = _codes(source, column)
    order = {key: place for place, key in enumerate(names.ordered(column, keys))}
    return {
        "column": column,
        "heading": names.heading(column),
        "keys": list(order),
        "labels": [names.label(column, key) for key in order],
        "codes": [order[keys[code]] for code in codes[rows].tolist()],
    }


def _clips(outputs: Outputs, name: str) -> tuple[np.ndarray, list[tuple[str, str]]]:
    """Each row's index in a list of audio files with their descriptions, or -1."""
    listed = {
        (_job_folder(outputs, item), item.labels["item"]): item.value
        for item in outputs.results.outputs.get(DECODED_AUDIO, [])
        if item.labels.get("output") == name
    }
    files: dict[tuple[str, str], int] = {}
    codes: list[int] = []
    numbers: dict[str, Iterator[int]] = defaultdict(count)
    for item in outputs.results.outputs[name] if listed else ():
        folder = _job_folder(outputs, item)
        frame = item.value if isinstance(item.value, pd.DataFrame) else pd.DataFrame(index=[0])
        clips = listed.get((folder, next(numbers[folder])), pd.DataFrame()).itertuples(False, None)
        known = {tuple(key): (f"{folder}files/{file}", sound) for *key, file, sound in clips}
        for key in frame.reindex(columns=["corpus", "condition", "id"]).itertuples(False, None):
            codes.append(files.setdefault(known[key], len(files)) if key in known else -1)
    return np.array(codes), list(files)


def _job_folder(outputs: Outputs, item: Item) -> str:
    """A sweep's page plays the files in its jobs' folders."""
    return f"{item.labels[JOB]}/" if outputs.results.settings else ""


def _packed_column(values: np.ndarray) -> tuple[str, str]:
    """The narrowest of JavaScript's typed arrays that holds the values, and its bytes."""
    for kind in ("int8", "int16", "int32", "float64"):
        if ((narrow := values.astype(np.dtype(kind).newbyteorder("<"))) == values).all():
            break
    return f"{kind.capitalize()}Array", _packed(narrow.tobytes())


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 4)).decode()
