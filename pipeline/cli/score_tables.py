"""Formats the results of `hmmlab score`."""

import math
from typing import Any

Record = dict[str, Any]


def without_nan(value: Any) -> Any:
    """Replace NaN and infinity, which JSON lacks, by None."""
    if isinstance(value, dict):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_pairs(tests: list[Record], title: str, interval: str, p_values: dict[str, str]) -> None:
    """Print paired tests. `interval` is a key of each, and `p_values` maps headings to others."""
    rows = [
        [f"{test['first']} - {test['second']}", *estimate(test["difference"], test[interval])]
        + ["-" if math.isnan(test[key]) else f"{test[key]:.3g}" for key in p_values.values()]
        for test in tests
    ]
    print()
    print_table([title, "difference", "95% interval", *p_values], rows)


def estimate(value: float, interval: list[float]) -> list[str]:
    """Format a value and its interval."""
    span = "{:.2f} to {:.2f}".format(*interval) if math.isfinite(sum(interval)) else "-"
    return [f"{value:.2f}" if math.isfinite(value) else "-", span]


def print_table(header: list[str], rows: list[list[Any]]) -> None:
    """Print a table whose first column holds names, and the others numbers."""
    lines = [list(map(str, row)) for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for name, *cells in lines:
        print(name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")
