"""`train_fraction`: puts a stage that keeps a part of the training set into an expanded graph.

It goes after the last stage that decides what dev and test hold, so these stay the same.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from ...stages.corpora import splits
from ...stages.corpora.dataset import Dataset
from ...stages.corpora.noise.mixing import add_noise
from ...stages.corpora.noise.multi_condition import mix_multi_condition
from ...stages.corpora.synthetic.strings import concatenate_words
from ...stages.decoding.noise import decode_in_noise
from ...stages.initialization.cutting import cut_words, isolate_words
from ..graph.expansion import ExperimentGraph
from ..graph.functions import Stage, find_stage
from ..graph.instances import Instance, Link, map_links
from ..modules import PROJECT
from .value_types import is_dataset

# What these make of dev and test depends on the training set: babble, for one, is made from it.
_NEED_WHOLE = (
    *(splits.hold_out_speakers, splits.hold_out_repetitions, splits.limit_training),
    *(splits.keep_speaker, concatenate_words, cut_words, isolate_words, add_noise, decode_in_noise),
)
_STAGE = f"{splits.__name__}.{splits.keep_fraction.__name__}"


def with_train_fraction(graph: ExperimentGraph, fraction: float, seed: Any) -> ExperimentGraph:
    """Make all training in the graph use this fraction of its data. The instances are changed."""
    stage = cache(lambda name: find_stage(name, f"{PROJECT}.stages"))
    whole = _whole_datasets(graph, stage)
    instances: list[Instance] = []
    parts: dict[tuple[Link, str], Instance] = {}

    def part_of(dataset: Link, split: str) -> Link:
        if (dataset, split) not in parts:
            source, params = dataset.instance, {"fraction": fraction, "split": split, "seed": seed}
            part = replace(source, stage=_STAGE, params=params, inputs={"dataset": dataset})
            part.node, part.keep = f"{source.node}/{split}_fraction", False
            instances.append(parts.setdefault((dataset, split), part))
        return Link(parts[dataset, split])

    def limited(link: Link) -> Link:
        source = link.instance
        if source not in whole or not _has_training_set(source, stage(source.stage)):
            return link
        return replace(part_of(Link(source), "train"), attributes=link.attributes)

    for instance in graph.instances:
        if instance not in whole and not _needs_whole(instance, stage(instance.stage)):
            instance.inputs = map_links(instance.inputs, lambda _, link: limited(link))
            dataset = instance.inputs.get("dataset")
            if stage(instance.stage).function is splits.train_on_dev and isinstance(dataset, Link):
                instance.inputs["dataset"] = part_of(dataset, "dev")
        instances.append(instance)
    if not parts:
        raise ValueError(
            "train_fraction needs a stage that is annotated to return Speech or Features"
        )
    return replace(graph, instances=instances)


def _whole_datasets(graph: ExperimentGraph, stage: Callable[[str], Stage]) -> set[Instance]:
    """The datasets that are loaded, and those up to the last stage that needs all of one."""
    from_speech: set[Instance] = set()
    whole: set[Instance] = set()
    for instance in graph.instances:
        if any(link.instance in from_speech for link in instance.links()):
            from_speech.add(instance)
        elif is_dataset(stage(instance.stage).annotations.get("return")):
            from_speech.add(instance)
            whole.add(instance)

    def may_be_dataset(instance: Instance, name: str = "return") -> bool:
        return is_dataset(stage(instance.stage).annotations.get(name, Dataset))

    for instance in reversed(graph.instances):
        if instance not in whole and not _needs_whole(instance, stage(instance.stage)):
            continue
        whole.update([instance] if may_be_dataset(instance) else [])
        for argument, links in instance.inputs.items():
            members = [links] if isinstance(links, Link) else links.values()
            for source in (link.instance for link in members):
                if source in from_speech and may_be_dataset(instance, argument):
                    if not may_be_dataset(source):
                        raise ValueError(
                            f"train_fraction would change the test set: {instance.name} needs a "
                            f"whole dataset, and {source.name} is trained"
                        )
                    whole.add(source)
    return whole


def _needs_whole(instance: Instance, stage: Stage) -> bool:
    if stage.function is mix_multi_condition:
        return (stage.defaults | instance.params)["split"] != "train"
    return stage.function in _NEED_WHOLE or getattr(stage.function, "makes_splits", False)


def _has_training_set(instance: Instance, stage: Stage) -> bool:
    """Noisy dev and test sets are large, and need no copy."""
    params = stage.defaults | instance.params
    if stage.function is mix_multi_condition:
        return bool(params["keep_others"]) or params["split"] == "train"
    return stage.function is not add_noise or "train" in params["splits"]
