"""Makes the checked plan of an experiment from its settings."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from ...conf.compat.table import UNDECLARED_REPEAT_AXES
from ...reports.names import as_key, as_list
from ...reports.results.items import QUICK_NOTE, Omitted
from ...reports.results.named_test_sets import TEST_SET_ERRORS
from ...reports.results.selection_metric import DEV_ERRORS
from ...reports.spec import check_report_spec
from ...stages.corpora import synthetic
from ...stages.monitor import setting
from ..execution.threads import available_cores
from ..graph.code import refresh_user_code
from ..graph.content import hashing_threads
from ..graph.expansion import ExperimentGraph, expand
from ..graph.functions import Stage, find_stage
from ..graph.instances import Instance
from ..graph.plan import Plan, Planner
from ..graph.recipes import recipe_nodes
from ..messages import say, say_each
from ..modules import PROJECT, add_import_folders
from ..storage.workspace import Workspace
from .composing.settings import Settings
from .composing.unused_keys import unused_key_warnings
from .corpus_parts import divide_corpora
from .dev_errors import add_dev_errors, is_derived
from .evidence import is_quick, keep_first_repeats
from .named_test_sets import add_test_sets, require_readable_test_sets
from .omission import Omission
from .report_check import check_report

_LIBRARIES = f"{PROJECT}.stages", f"{PROJECT}.pipeline.recipes"


@dataclass(frozen=True)
class Planned:
    """An experiment's plan, with the notes that planning has for the report.

    `no_dev_errors` says why the plan has none, if it has test errors. `omitted` are the items that
    its outputs lack, and `left_out` says what the report cannot show without them. `unreadable` are
    the optional roles whose corpora could not be read.
    """

    plan: Plan
    no_dev_errors: str = ""
    notes: tuple[str, ...] = ()
    omitted: tuple[Omitted, ...] = ()
    left_out: tuple[str, ...] = ()
    unreadable: tuple[str, ...] = ()


def new_planner(workspace: Workspace, earlier: Planner | None = None) -> Planner:
    """Make a planner for hmmlab's stages. The jobs that share one also share their steps."""
    return Planner(f"{PROJECT}.stages", workspace.memos, earlier)


def plan_experiment(settings: Settings, planner: Planner) -> Planned:
    """Expand and check the experiment's graph, and print the warnings about its settings."""
    say_each("warning", settings.warnings)  # first, since they may explain an error
    omission, reason = select_outputs(settings)
    with setting(hashing_threads, settings.config["workers"] or available_cores()):
        plan = planner.plan(omission.graph)
    if unreadable := _unreadable_corpora(settings, plan):
        corpora = readable_corpora(settings, unreadable)
        omission, reason = select_outputs(replace(settings, corpora=corpora))
        plan = planner.plan(omission.graph)
    require_readable_test_sets(plan)
    left_out = check_report(omission, settings)
    own = [instance for instance in plan.steps if not is_derived(instance)]
    needed = {name for i in own for name in (i.node.partition("/")[0], i.recipe)}
    say_each("warning", unused_key_warnings(settings, needed))
    return Planned(
        plan,
        reason,
        tuple(unreadable.values()),
        tuple(omission.omitted),
        tuple(left_out),
        (*unreadable,),
    )


def _unreadable_corpora(settings: Settings, plan: Plan) -> dict[str, str]:
    """Each optional role whose corpus cannot be read, with a note for the report."""
    optional, notes = settings.config.get("optional_corpora") or (), {}
    failures = {
        instance.labels["task"]: step.failure[0]
        for instance, step in plan.steps.items()
        if instance.node == "corpus" and instance.labels.get("task") in optional and step.failure
    }
    if not any((corpora := readable_corpora(settings, failures)).values()):
        return {}  # so the run fails, with the cause
    for role, cause in failures.items():
        corpus = corpora[role]
        outcome = f"{corpus[0]} takes its place" if corpus else "verdicts rest on the others"
        notes[role] = f"The corpus of {role} could not be read; {outcome}."
        say(
            f"warning: the corpus of {role} is left out{f', and {outcome}' * bool(corpus)}: {cause}"
        )
    return notes


def readable_corpora(settings: Settings, unreadable: Collection[str]) -> dict[str, Any]:
    """Leave out these roles' corpora. The first role takes the next corpus in place of its own."""
    corpora = settings.corpora | dict.fromkeys(unreadable)
    first, *others = corpora or [""]
    if first in unreadable and (other := next(filter(corpora.get, others), None)):
        corpora[first], corpora[other] = corpora[other], None
    return corpora


def reload_stages(settings: Settings, workspace: Workspace) -> None:
    """Import the user's recipes and stages again if they were edited, as happens in a notebook."""
    add_import_folders(settings.import_folders)
    graph = settings.config.get("graph")
    recipes = recipe_nodes(graph).values() if isinstance(graph, dict) else ()
    modules = {str(node["recipe"]).rpartition(".")[0] for node in recipes}
    refresh_user_code(filter(None, modules), workspace.memos)
    modules = {instance.stage.rpartition(".")[0] for instance in _expanded(settings).instances}
    refresh_user_code(filter(None, modules), workspace.memos)


def expand_experiment(settings: Settings) -> tuple[ExperimentGraph, str]:
    """Expand the experiment's graph, with the settings that reduce it and the dev errors.

    Also returns the reason why it has no dev errors, if it has none.
    """
    omission, reason = select_outputs(settings)
    return omission.graph, reason


def select_outputs(settings: Settings) -> tuple[Omission, str]:
    """Do what `expand_experiment` does, and also tell which outputs are left out."""
    config, options, graph, reason = settings.config, settings.options, _expanded(settings), ""
    if not any(graph.outputs.values()):
        raise ValueError(
            f"outputs: {settings.name} keeps nothing, so there is nothing to run; "
            "the top-level key `outputs` lists the results to keep"
        )
    folds, seeds = repeat_axes(config)
    if is_quick(config):
        graph = keep_first_repeats(graph, folds + seeds)
    check_report_spec(
        spec := config.get("report") or {}, [*graph.outputs, DEV_ERRORS, TEST_SET_ERRORS]
    )
    omission = Omission(graph, [role for role, corpus in settings.corpora.items() if not corpus])
    if not options["studies"]:
        omission.drop_studies(spec)
    if options["systems"] is not None:
        omission.keep_systems([as_key(name) for name in as_list(options["systems"])])
    graph = omission.graph
    if graph.outputs.get("errors") and DEV_ERRORS not in graph.outputs:
        try:
            if config.get("dev_errors", True):
                first_only = folds + seeds if config.get("dev_folds") == "first" else seeds
                graph = add_dev_errors(graph, first_only)
                tests = [item for item in omission.omitted if item.output == "errors"]
                omission.omitted += [replace(item, output=DEV_ERRORS) for item in tests]
            else:
                reason = "dev_errors is false"
        except ValueError as error:
            reason = f"{error}; an output named {DEV_ERRORS} can supply them"
    if options["train_fraction"] < 1:
        from .train_fraction import with_train_fraction  # which imports Numba

        graph = with_train_fraction(graph, options["train_fraction"], config.get("seed", 0))
    omission.graph = divide_corpora(graph)
    if test_sets := options.get("test_sets"):  # which the record of an earlier run lacks
        add_test_sets(omission, test_sets, corpus_instance)
    if options.get("audio"):
        from .decoded_audio import add_decoded_audio  # which imports Numba

        omission.graph = add_decoded_audio(omission.graph)
    return omission, reason


def repeat_axes(config: dict[str, Any]) -> tuple[list[str], list[str]]:
    """The axes that are declared as folds, and as seeds."""
    axes = config.get("repeat_axes", UNDECLARED_REPEAT_AXES)
    if not isinstance(axes, dict) or axes.keys() - {"folds", "seeds"}:
        raise ValueError("repeat_axes must have the form {folds: [AXIS, ...], seeds: [AXIS, ...]}")
    return as_list(axes.get("folds")), as_list(axes.get("seeds"))


def _expanded(settings: Settings) -> ExperimentGraph:
    config = settings.config
    _refuse_conflicts(settings)
    add_import_folders(settings.import_folders)
    if settings.corpora and not any(settings.corpora.values()):
        raise ValueError(
            f"{settings.name} has no corpus for data={config['data']['name']}: "
            "choose other data, or give corpus=NAME"
        )
    corpora = [corpus_instance(role, corpus) for role, corpus in settings.corpora.items()]
    built_in = {"corpus": corpora} if corpora else {}
    return expand(config.get("graph"), config.get("outputs"), built_in, _LIBRARIES)


def _refuse_conflicts(settings: Settings) -> None:
    chosen = {f"{group}={option}" for group, option in settings.choices.items()}
    conflicts = settings.config.get("conflicts")
    for options, reason in conflicts.items() if isinstance(conflicts, dict) else ():
        first, *others = str(options).split()
        if reason and chosen.issuperset([first, *others]):
            raise ValueError(f"{first} cannot work with {' and '.join(others)}: {reason}")


def is_synthetic(settings: Settings) -> bool:
    """Whether any of the run's corpora is synthetic speech.

    It is if a stage of `corpora.synthetic` makes it, unless its file says `synthetic: true|false`.
    """
    return any(
        corpus.get("synthetic", _stage(corpus).module.startswith(f"{synthetic.__name__}."))
        for _, corpus in filter(None, settings.corpora.values())
    )


def _stage(corpus: dict[str, Any]) -> Stage:
    return find_stage(corpus["stage"], f"{PROJECT}.stages")


def setting_notes(settings: Settings) -> list[str]:
    """List the report's notes on settings that weaken the evidence, such as the demo's sizes."""
    config = settings.config
    real_corpus = "corpus" in config and not is_synthetic(settings)
    notes = []
    if is_quick(config):
        notes.append(QUICK_NOTE)
    if systems := as_list(settings.options["systems"]):
        notes.append(f"Only these systems are tested: {', '.join(map(as_key, systems))}.")
    if real_corpus and settings.sized_by_data and config["data"]["name"] == "demo":
        notes.append("This run has the demo's small sizes. Add data=open for the full design.")
    if "corpus" in config and (config.get("report") or {}).get("departures"):
        notes.append("The departures describe the experiment's usual corpora, not this run's.")
    return notes


def corpus_instance(role: str, corpus: tuple[str, dict[str, Any]] | None) -> Instance:
    """Return the node that reads a corpus, given its name and the settings in its file."""
    axes = {"task": (role, role)}
    if corpus is None:
        return Instance("corpus", axes, dropped=True)
    name, params = corpus[0], dict(corpus[1])
    stage, source = params.pop("stage", None), params.pop("source", False)
    if not isinstance(stage, str):
        raise ValueError(f"corpus {name}: 'stage' must be the dotted name of a function")
    if "synthetic" in params and "synthetic" not in _stage(corpus[1]).arguments:
        del params["synthetic"]
    return Instance("corpus", axes, stage, params, source=bool(source))
