"""Takes from a run's record what its report shows besides the results."""

from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any

from ...reports.figures.stage_graph import GRAPH_FILE, graph_svg
from ...reports.results.run_details import RunDetails, StageCall
from ..modules import PROJECT
from ..storage.files import atomic_write
from ..storage.records import RunRecord
from ..tracking.links import LINK_FILE
from .output_manifest import add_to_manifest

_DEV = "dev/"
_CORPORA = f"{PROJECT}.stages.corpora"
_DIVIDING = f"{_CORPORA}.parts.", f"{_CORPORA}.media.speech.split_corpus"
_TEXT = f"{_CORPORA}.parts.text_of"


def run_details(record: RunRecord) -> RunDetails:
    """Collect a run's stages and the pages around it. Nothing but the record is read."""
    return RunDetails(
        stage_calls(record.graph, record.stages),
        "sweep" if record.sweep else "index" if record.index else "",
        bool(record.config.get("tracking")),
    )


def stage_calls(
    graph: Mapping[str, Mapping[str, Any]], rows: Iterable[Mapping[str, Any]]
) -> tuple[StageCall, ...]:
    """Join a described graph with the rows of stages.csv. Earlier releases recorded only those."""
    outcomes = {row["stage"]: row for row in rows}
    described = {
        name: {**outcomes.get(name, {}), **graph.get(name, {})} for name in graph or outcomes
    }
    nodes = {name: call.get("node", name.partition("[")[0]) for name, call in described.items()}
    origins = {node.partition("/")[0] for node in nodes.values()}
    boxes = {name: _whole_node(node, origins) for name, node in nodes.items()}
    # A corpus's transcripts bypass the stages on its audio, which the experiment never shows.
    fed = {boxes[n] for n in described if _other_boxes(n, described, boxes, False)}
    return tuple(
        StageCall(
            boxes[name],
            call["key"],
            "" if "/" in nodes[name] and function.startswith(_DIVIDING) else function,
            _other_boxes(name, described, boxes, with_text=boxes[name] not in fed),
            call.get("status", ""),
            call.get("seconds", 0.0),
        )
        for name, call in described.items()
        for function in [call.get("function", "")]
    )


def _other_boxes(
    name: str, described: Mapping[str, Mapping[str, Any]], boxes: Mapping[str, str], with_text: bool
) -> tuple[str, ...]:
    inputs = described[name].get("inputs", ())
    kept = (each for each in inputs if with_text or described[each]["function"] != _TEXT)
    return tuple(dict.fromkeys(boxes[each] for each in kept if boxes[each] != boxes[name]))


def _whole_node(node: str, origins: set[str]) -> str:
    """`cepstra/test` is a part of `cepstra`, but `dev/decoded` is a node beside `decoded`."""
    origin = node.removeprefix(_DEV).partition("/")[0]
    is_dev_copy = node.startswith(_DEV) and origin in origins
    return _DEV + origin if is_dev_copy else node.partition("/")[0]


def write_graph(record: RunRecord, folder: Path) -> None:
    """Write graph.svg for a run that has ended, when its stages' times are known."""
    add_to_manifest(folder, [GRAPH_FILE])
    with atomic_write(folder / GRAPH_FILE) as stream:
        stream.write(graph_svg(run_details(record).calls).encode())


def provide_mlflow_page(record: RunRecord, owner: str, home: Path | None, folder: Path) -> None:
    """Give a report that is written again the mlflow.html that it links to.

    `owner` is the id of the run or of its sweep, and `home` the report's first folder.
    """
    if not record.config.get("tracking"):
        return
    pages = (each / LINK_FILE for each in (folder, home) if each)
    texts = (page.read_text("utf-8", "replace") for page in pages if page.is_file())
    search = (  # earlier releases wrote no such page
        f'<!doctype html>\n<html lang="en" data-hmmlab-run="{escape(owner)}">\n'
        '<meta charset="utf-8"><title>MLflow run</title>\n'
        f"<p>In MLflow, search for <code>tags.`hmmlab.run` = '{escape(owner)}'</code>.</p>\n"
    )
    text = next((text for text in texts if f'"{escape(owner)}"' in text), search)
    with atomic_write(folder / LINK_FILE) as stream:
        stream.write(text.encode())
