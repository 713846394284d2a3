"""From an experiment's settings to its checked plan."""

from typing import Any

from ...reports.pages.build import check_report_spec
from ..graph.expansion import Graph, expand
from ..graph.instances import Instance
from ..graph.plan import Planner
from ..modules import PROJECT, add_import_folders
from ..storage.workspace import Workspace
from .configuration import Settings


def new_planner(workspace: Workspace) -> Planner:
    return Planner(f"{PROJECT}.stages", workspace.memos)


def experiment_graph(settings: Settings) -> Graph:
    config = settings.config
    add_import_folders(settings.import_folders)
    if settings.corpora and not any(settings.corpora.values()):
        raise ValueError(
            f"{settings.name} has no corpus for data={config['data']['name']}: "
            "choose other data, or give corpus=NAME"
        )
    corpora = [_corpus_instance(role, corpus) for role, corpus in settings.corpora.items()]
    graph = expand(
        config.get("graph"), config.get("outputs"), {"corpus": corpora} if corpora else {}
    )
    if not any(graph.outputs.values()):
        raise ValueError(f"outputs: {settings.name} keeps nothing, so there is nothing to run")
    check_report_spec(config.get("report") or {}, graph.outputs)
    return graph


def is_synthetic(settings: Settings) -> bool:
    return any(name.startswith("demo") for name, _ in filter(None, settings.corpora.values()))


def setting_notes(settings: Settings) -> list[str]:
    config = settings.config
    real_corpus = "corpus" in config and not is_synthetic(settings)
    notes = []
    if real_corpus and settings.sized_by_data and config["data"]["name"] == "demo":
        notes.append("This run has the demo's small sizes. Add data=open for the full design.")
    if "corpus" in config and (config.get("report") or {}).get("departures"):
        notes.append("The departures describe the experiment's usual corpora, not this run's.")
    return notes


def _corpus_instance(role: str, corpus: tuple[str, dict[str, Any]] | None) -> Instance:
    axes = {"task": (role, role)}
    if corpus is None:
        return Instance("corpus", axes, dropped=True)
    name, params = corpus[0], dict(corpus[1])
    stage, source = params.pop("stage", None), params.pop("source", False)
    if not isinstance(stage, str):
        raise ValueError(f"corpus {name}: 'stage' must be the dotted name of a function")
    return Instance("corpus", axes, stage, params, source=bool(source))
