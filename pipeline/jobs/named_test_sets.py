"""`test_sets`: adds the stages with which each of an experiment's models decodes each named set."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...reports.results.named_test_sets import TEST_SET, TEST_SET_ERRORS
from ...reports.spec import naming
from ..graph.expansion import OutputItem
from ..graph.functions import find_stage
from ..graph.instances import Instance, Link
from ..graph.plan import Plan
from ..messages import say
from ..modules import PROJECT
from .omission import Omission
from .saved.outputs import model_names

_CORPUS, _SELECTED, _DECODED = "test_sets/corpus", "test_sets/selected", "test_sets/decoded"
_SELECT = "corpora.splits.select_test_set"
_RECOGNIZE = "decoding.corpora.recognize_corpus"


def add_test_sets(
    omission: Omission,
    test_sets: Mapping[str, dict[str, Any]],
    corpus_instance: Callable[..., Instance],
) -> None:
    """Add the output `test_set_errors` and its stages, given each set's `corpus` and `split`.

    Call this after all that rewrites the graph, which would take a test set for training data.
    """
    graph = omission.graph
    if TEST_SET_ERRORS in graph.outputs:
        raise ValueError(f"test_sets needs the output {TEST_SET_ERRORS}: rename the experiment's")
    omitted = [item for item in omission.omitted if item.output == "models"]
    if not (models := graph.outputs.get("models", [])):
        if not any(item.is_by_choice for item in omitted):
            raise ValueError(
                "test_sets: the experiment keeps no recogniser to decode them with; "
                "list its recognisers under outputs.models"
            )
        say("warning: test_sets has no effect: no system of this run is in the output models")
    systems = dict(zip(model_names([model.labels for model in models]), models, strict=True))
    instances, items = list(graph.instances), []
    for name, test_set in test_sets.items():
        with naming(f"test_sets.{name}"):
            corpus = corpus_instance(name, (name, test_set["corpus"]))
            corpus, selected = _test_set(name, corpus, test_set["split"])
        instances += [corpus, selected]
        for system, model in systems.items():
            axes = selected.axes | {"system": (system, system)}
            inputs = {"recognizer": model.link, "corpus": Link(selected)}
            instances.append(decoded := Instance(_DECODED, axes, _RECOGNIZE, {}, dict(inputs)))
            # Reports tell utterances apart by corpus and id, and two sets may share a corpus.
            items.append(OutputItem(decoded.labels | {"corpus": name}, Link(decoded, ("errors",))))
    outputs = graph.outputs | {TEST_SET_ERRORS: items}
    omission.graph = replace(graph, instances=instances, outputs=outputs)
    omission.omitted += [replace(item, output=TEST_SET_ERRORS) for item in omitted]


def require_readable_test_sets(plan: Plan) -> None:
    """Raise the error of a test set that could not be read, so that no training precedes it."""
    for instance, step in plan.steps.items():
        if instance.node in (_CORPUS, _SELECTED) and step.failure:
            name = instance.labels[TEST_SET]
            raise ValueError(f"test_sets.{name}: {step.failure[0]}{step.failing_lines}")


def _test_set(name: str, corpus: Instance, split: str) -> tuple[Instance, Instance]:
    """The instances that read the corpus and select its test set."""
    axes, params = {TEST_SET: (name, name)}, {"split": split}
    corpus = replace(corpus, node=_CORPUS, axes=axes)
    selected = Instance(_SELECTED, axes, _SELECT, params, {"corpus": Link(corpus)}, corpus.source)
    for instance in (corpus, selected):
        stage = find_stage(instance.stage, f"{PROJECT}.stages")
        stage.bind(stage.with_current_names(instance.params), instance.inputs)
    if key := next((key for key, value in corpus.params.items() if value == "???"), None):
        raise ValueError(f"this corpus needs `{key}`, as in {{corpus: NAME, {key}: ...}}")
    return corpus, selected
