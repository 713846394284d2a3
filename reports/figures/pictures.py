"""Figures of coloured cells: heatmaps, confusion matrices and panels of arrays."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...stages.corpora.texts.case import lower_case
from ..claims.effects import CellMeasure
from ..names import as_key, as_list, format_number
from ..results.items import Item
from ..results.measures import published_values
from ..results.selection import Entry, Outputs, Rows
from ..tables.pivots import pooling_remarks
from .style import COLORS, panel_grid

_MAX_TOKENS = 42
"""A set of phones fits. Of a larger vocabulary, only the most confused tokens are shown."""
_MOST_CONFUSED = 30
_MAX_TOKENS_ABREAST = 28
_MAX_LABEL = 16
_MAX_IMAGES = 48
_NO_TOKEN = "(none)"
_OTHERS = "(all others)"  # no token holds a space

_Confusions = Counter[tuple[str | None, str | None]]
"""Counts of aligned (reference, hypothesis) tokens. None marks an insertion or a deletion."""


def heatmap(figure: Figure, rows: Rows, entry: Entry) -> list[str]:
    """Draw a measure as a heatmap over `rows` and `columns`."""
    down, across, outer = (as_list(entry.get(key)) for key in ("rows", "columns", "panels"))
    (measure,), names = CellMeasure.all_of(entry, rows, outer + down + across), rows.names
    row_keys, column_keys, panels = (list(rows.groups(each)) for each in (down, across, outer))
    cells = rows.groups(outer + down + across)
    values = {key: measure.at(cell, key).value for key, cell in cells.items()}
    paper, digits = published_values(entry.get("paper")), measure.digits
    scale = Normalize()
    scale.autoscale(np.ma.masked_invalid(list(values.values())))
    size = (2.2 + 0.55 * len(column_keys), 0.9 + 0.42 * len(row_keys))
    grid = panel_grid(figure, len(panels), size, columns=2)
    for axes, panel in zip(grid, panels, strict=True):
        shown = np.full((len(row_keys), len(column_keys)), np.nan)
        for row, column in np.ndindex(shown.shape):
            key = panel + row_keys[row] + column_keys[column]
            if np.isfinite(values.get(key, np.nan)):
                shown[row, column] = values[key]
                text = format_number(values[key], digits)
                text += f"\n({paper[key]})" if key in paper else ""
                _annotate(axes, row, column, text, scale(values[key]) < 0.55, 9)
        image = axes.imshow(shown, norm=scale, aspect="auto")
        for axis, columns, keys, label in [
            (axes.xaxis, across, column_keys, "x_label"),
            (axes.yaxis, down, row_keys, "y_label"),
        ]:
            texts = [", ".join(map(names.label, columns, key)) for key in keys]
            axis.set_ticks(range(len(keys)), texts)
            axis.set_label_text(entry.get(label, ", ".join(map(names.heading, columns))))
        if max(len(text.get_text()) for text in axes.get_xticklabels()) > 6:
            axes.tick_params(axis="x", labelrotation=45)
        axes.set_title(names.describe(outer, panel))
    figure.colorbar(image, ax=grid, label=measure.heading)
    remarks = ["In brackets: the paper's values."] if set(paper) & set(values) else []
    return remarks + measure.remarks + pooling_remarks(rows, outer + down + across)


def confusion(figure: Figure, rows: Rows, entry: Entry) -> list[str]:
    """Draw confusion matrices from the aligned references and hypotheses."""
    outer = as_list(entry.get("panels"))
    counts = {key: _confusions(part) for key, part in rows.groups(outer).items()}
    tokens, marked, remarks = _confusion_tokens(sum(counts.values(), Counter()), entry)
    side = 1.6 + 0.2 * max(len(tokens), 10)
    is_large = len(tokens) > _MAX_TOKENS_ABREAST
    grid = panel_grid(figure, len(counts), (side + 0.6, side - 0.4), columns=1 if is_large else 2)
    cell_points = 72 * (side - 1) / len(tokens)
    labels = [_NO_TOKEN if token is None else _shortened(token) for token in tokens]
    for axes, (panel, pairs) in zip(grid, counts.items(), strict=True):
        joined = _with_others_joined(pairs, tokens)
        matrix = np.array([[joined[ref, hyp] for hyp in tokens] for ref in tokens])
        totals: Counter[str | None] = Counter()
        for (reference, _), count in pairs.items():
            totals[reference if reference in tokens else _OTHERS] += count
        shares = 100 * matrix / np.array([[totals[reference] or 1] for reference in tokens])
        image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=100)
        for row, column in zip(*np.nonzero(matrix), strict=True):
            text = str(matrix[row, column])
            size = min(9, 1.3 * cell_points / max(2.4, len(text)))
            _annotate(axes, row, column, text, shares[row, column] > 55, size)
        if is_large:  # lines lead the eye from a lone cell to its labels
            edges = np.arange(2.5, len(tokens) - 1, 3)
            axes.hlines(edges, -0.5, len(tokens) - 0.5, "#c5cbd2", linewidth=0.5)
            axes.vlines(edges, -0.5, len(tokens) - 0.5, "#c5cbd2", linewidth=0.5)
        if marked:
            frame = Rectangle((-0.5, -0.5), marked, marked, fill=False, zorder=3, clip_on=False)
            frame.set(edgecolor=COLORS[1], linewidth=2)
            axes.add_patch(frame)
        axes.set_xticks(range(len(tokens)), labels, rotation=90 * (max(map(len, labels)) > 2))
        axes.set_yticks(range(len(tokens)), labels)
        axes.set_xlabel(entry.get("x_label", "Recognised"))
        axes.set_ylabel(entry.get("y_label", "Spoken"))
        axes.set_title(rows.names.describe(outer, panel))
    figure.colorbar(image, ax=grid, label="Share of the row (%)", shrink=0.7, aspect=35, pad=0.02)
    if marked:
        framed = " and ".join(_framed_errors(pairs, tokens[:marked]) for pairs in counts.values())
        name = entry.get("mark_label", "the marked tokens")
        remarks.append(f"Framed: {name}, with {framed} errors.")
    return remarks + pooling_remarks(rows, outer)


def images(figure: Figure, outputs: Outputs, entry: Entry) -> list[str]:
    """Draw an output's arrays in a grid of panels, as features over time or as pictures."""
    items = _arrays(outputs, entry["from"])
    rows = outputs.item_rows(items, entry)
    if len(rows.index) > _MAX_IMAGES:
        raise ValueError(f"{len(rows.index)} images are selected; at most {_MAX_IMAGES} fit")
    is_picture = entry.get("style") == "picture"
    down, across = as_list(entry.get("rows")), as_list(entry.get("columns"))
    labels = dict.fromkeys(label for index in rows.index for label in items[index].labels)
    varying = [label for label in labels if len(rows.keys(label)) > 1]
    if not down and not across:
        down, across = ([], varying) if is_picture else (varying, [])
    row_keys, column_keys = list(rows.groups(down)), list(rows.groups(across))
    width, height = (1.8, 1.9) if is_picture else (max(3.2, 7 / len(column_keys)), 1.6)
    figure.set_size_inches(width * len(column_keys) + 0.4, height * len(row_keys) + 0.4)
    grid = figure.subplots(len(row_keys), len(column_keys), squeeze=False)
    shared = entry.get("shared_scale", not is_picture)
    arrays = [items[index].value for index in rows.index]
    scale = Normalize()
    scale.autoscale(np.ma.masked_invalid(np.concatenate([array.ravel() for array in arrays])))
    cells, image = rows.groups(down + across), None
    for (row, column), axes in np.ndenumerate(grid):
        key = row_keys[row] + column_keys[column]
        if key not in cells:
            axes.set_axis_off()
            continue
        if len(cells[key].index) > 1:
            others = [label for label in varying if label not in down + across]
            raise ValueError(f"several images fall in one panel: select by {', '.join(others)}")
        array = items[cells[key].index[0]].value
        drawn = _draw_array(axes, array, entry, scale if shared else None)
        image = drawn or image
        if drawn and not shared and (not is_picture or "value_label" in entry):
            figure.colorbar(drawn, ax=axes, label=entry.get("value_label", "Value"))
        axes.set_title(rows.names.describe(down + across, key))
        if row == len(row_keys) - 1:
            axes.set_xlabel(entry.get("x_label", "" if is_picture else "Frame"))
        if column == 0:
            axes.set_ylabel(entry.get("y_label", "" if is_picture else "Dimension"))
    if shared and image:
        figure.colorbar(image, ax=grid, label=entry.get("value_label", "Value"))
    return []


def _annotate(axes: Axes, row: int, column: int, text: str, on_dark: Any, size: float) -> None:
    color = "white" if on_dark else "black"
    axes.text(column, row, text, color=color, size=size, ha="center", va="center", in_layout=False)


def _confusions(rows: Rows) -> _Confusions:
    from ...stages.significance.errors import aligned_pairs

    texts = Counter(zip(rows.values("reference"), rows.values("hypothesis"), strict=True))
    references, hypotheses = ([pair[side].split() for pair in texts] for side in (0, 1))
    counts: _Confusions = Counter()
    for pairs, repeats in zip(aligned_pairs(references, hypotheses), texts.values(), strict=True):
        for pair in pairs:
            counts[pair] += repeats
    return counts


def _shortened(token: str) -> str:
    return token if len(token) <= _MAX_LABEL else f"{token[: _MAX_LABEL - 6]}…{token[-5:]}"


def _with_others_joined(pairs: _Confusions, tokens: list[str | None]) -> _Confusions:
    """Every error keeps a cell. The hidden tokens' correct words would pass for errors there."""
    shown, joined = set(tokens), Counter[tuple[str | None, str | None]]()
    for (spoken, recognised), count in pairs.items():
        if spoken in shown or spoken != recognised:
            row, column = (token if token in shown else _OTHERS for token in (spoken, recognised))
            joined[row, column] += count
    return joined


def _framed_errors(pairs: _Confusions, marked: list[str | None]) -> str:
    errors = {pair: count for pair, count in pairs.items() if pair[0] != pair[1]}
    inside = sum(count for pair, count in errors.items() if set(pair) <= set(marked))
    return f"{inside} of the {sum(errors.values())}"


def _confusion_tokens(pairs: _Confusions, entry: Entry) -> tuple[list[str | None], int, list[str]]:
    """The tokens to show, the marked ones first; how many are marked; and remarks."""
    errors: Counter[str] = Counter()
    for pair, count in pairs.items():
        errors.update({token: count * (pair[0] != pair[1]) for token in pair if token is not None})
    asked = [as_key(token) for token in entry.get("mark", [])]
    lowered = lower_case([*errors, *asked])
    marked = sorted(token for token in errors if lowered[token] in map(lowered.get, asked))
    shown = sorted(errors)
    if len(shown) > _MAX_TOKENS:
        confused = (token for token in shown if errors[token] and token not in marked)
        room = max(_MOST_CONFUSED - len(marked), 0)
        shown = sorted([*marked, *sorted(confused, key=lambda token: -errors[token])[:room]])
    remarks = ["Cells give counts."]
    gaps = [None] if any(None in pair for pair in pairs) else []
    others = [token for token in shown if token not in marked]
    if len(errors) > len(shown):
        others.append(_OTHERS)
        remarks.append(
            f"Of {len(errors)} tokens, the {len(shown)} most confused are shown. "
            f"The cell where '{_OTHERS}' meets itself counts only errors."
        )
    return [*marked, *others, *gaps], len(marked), remarks


def _arrays(outputs: Outputs, output: str) -> list[Item]:
    items = []
    for item in outputs.results.outputs.get(output, []):
        if isinstance(item.value, dict):
            items += [Item({**item.labels, "name": key}, each) for key, each in item.value.items()]
        else:
            items.append(item)
    for item in items:
        if not isinstance(item.value, np.ndarray) or not 1 <= item.value.ndim <= 3:
            raise ValueError(f"output '{output}' must hold arrays of one to three dimensions")
    return items


def _draw_array(axes: Axes, array: np.ndarray, entry: Entry, scale: Normalize | None) -> Any:
    step = entry.get("x_step", 1)
    if array.ndim == 1:
        axes.plot(step * np.arange(len(array)), array)
        return None
    if entry.get("style") == "picture":
        axes.set(xticks=[], yticks=[], frame_on=False)
        return axes.imshow(array, cmap="gray", norm=scale)
    extent = (0, step * array.shape[0], -0.5, array.shape[1] - 0.5)
    return axes.imshow(array.T, norm=scale, origin="lower", aspect="auto", extent=extent)
