"""Saves a dashboard view of an experiment's runs. The default view shows no results."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

VIEW = "hmmlab"
OVERRIDES_TAG = "hmmlab.overrides"
TRAINING_PAGES = "workflowType=machine_learning"
"""The query without which the dashboard opens on its pages for language models."""

_JOBS_AND_SWEEPS = "tags.`hmmlab.part` = '0'"
_MAX_RUNS, _MAX_SETTINGS, _MAX_DETAILS = 200, 6, 14


def runs_page(experiment: str) -> str:
    """Return the dashboard's path to an experiment's runs, in the saved view."""
    query = f"{TRAINING_PAGES}&viewStateShareKey={VIEW}"
    return f"/#/experiments/{experiment}/runs?{query}"


def save_view(client: Any, experiment: str) -> None:
    """Save the view as a tag of the experiment, where the dashboard finds it."""
    runs = client.search_runs([experiment], _JOBS_AND_SWEEPS, max_results=_MAX_RUNS)
    columns = _columns([run for run in runs if "experiment" in run.data.tags])
    view = {
        "selectedColumns": columns,
        "columnOrder": ["attributes.`Run Name`", *columns],
        "searchFilter": _JOBS_AND_SWEEPS,
        # In order of time the dashboard folds a sweep's jobs away, and a view cannot unfold them.
        # An id begins with the time too.
        "orderByKey": "tags.`hmmlab.run`",
        "orderByAsc": False,
    }
    client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{VIEW}", json.dumps(view))


def _columns(runs: Sequence[Any]) -> list[str]:
    """The settings that vary, or else those given, then the errors, effects and outcomes."""
    given = [key for run in runs for key in run.data.tags.get(OVERRIDES_TAG, "").split()]
    keys = dict.fromkeys(given or (key for run in runs for key in run.data.params))
    varying = [key for key in keys if len({run.data.params.get(key) for run in runs}) > 1]
    settings = (varying or list(dict.fromkeys(given)))[:_MAX_SETTINGS]
    metrics = Counter(key for run in runs for key in run.data.metrics)
    # A measure has a value on the dev set, or one for each system, as in error_rate/SYSTEM.
    stems = (key.partition("/")[0] for key in metrics if "/" in key or key.startswith("dev_"))
    measures = list(dict.fromkeys(stem.removeprefix("dev_") for stem in stems if stem in metrics))
    measures = measures or ["error_rate"]
    by_system = [key for key in metrics if key.startswith(tuple(f"{m}/" for m in measures))]
    if len(by_system) == 1 and metrics[measures[0]] == metrics[by_system[0]]:
        by_system = []
    effects = [key for key in metrics if key.startswith("claim/") and key.endswith("/effect")]
    claims = dict.fromkeys(key for run in runs for key in run.data.tags if key.startswith("claim."))
    return [
        *(f"params.`{key}`" for key in settings),
        *(f"metrics.`{key}`" for measure in measures for key in (f"dev_{measure}", measure)),
        *(f"tags.`{key}`" for key in ("chosen", "outcomes")),
        *(f"metrics.`{key}`" for key in by_system[:_MAX_DETAILS]),
        *(f"metrics.`{key}`" for key in effects[:_MAX_DETAILS]),
        *(f"tags.`{key}`" for key in list(claims)[:_MAX_DETAILS]),
    ]
