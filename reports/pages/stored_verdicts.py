"""Stores a published report's verdicts, so that the index can be drawn without its run."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..claims.comparisons import Comparison
from ..claims.verdicts import Claim, claims_table
from ..results.measures import Estimate
from .build import Summary

FORMAT = 1
_FILE = "verdicts.json"
_SUMMARY_FIELDS = ("name", "title", "synthetic", "caveat")


def write_verdicts(summary: Summary) -> None:
    """Write verdicts.json in the report's folder."""
    content = {"format": FORMAT, **{name: getattr(summary, name) for name in _SUMMARY_FIELDS}}
    content["claims"] = [asdict(claim) for claim in summary.judged]
    text = json.dumps(content, indent=1, ensure_ascii=False, default=lambda number: number.item())
    (summary.folder / _FILE).write_text(f"{text}\n", "utf-8")


def read_verdicts(folder: Path) -> Summary:
    """Read a folder's verdicts.json as a summary, which has no `results`."""
    try:
        content = json.loads((folder / _FILE).read_bytes())
        if content["format"] != FORMAT:
            raise ValueError(f"its format {content['format']} needs a newer hmmlab")
        claims = [
            Claim(**{**c, "outcomes": {k: _comparison(**v) for k, v in c["outcomes"].items()}})
            for c in content["claims"]
        ]
        fields = {name: content[name] for name in _SUMMARY_FIELDS}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{folder} cannot be kept, so publish it again: {error}") from error
    summary = Summary(**fields, folder=folder, results=pd.DataFrame(), claims=claims_table(claims))
    return replace(summary, judged=tuple(claims))


def _comparison(effect: dict, reduction: Any, **others: Any) -> Comparison:
    reduction = reduction and Estimate(**reduction)
    return Comparison(effect=Estimate(**effect), reduction=reduction, **others)
