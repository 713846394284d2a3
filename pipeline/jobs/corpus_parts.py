"""Gives each stage only those parts of a corpus that it declares (stages/declarations.py).

An experiment has one node for a step such as `cepstra`. Here it becomes `cepstra/train_dev` and
`cepstra/test`, which have no transcripts. A stage that needs those gets `.../with_text`. The node
`cepstra` itself holds all sets with their text, for the stages that declare nothing.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from ...stages.corpora import parts
from ...stages.corpora.media.speech import load_speech, split_corpus
from ...stages.corpora.parts import Part
from ...stages.declarations import Uses, uses_of
from ...stages.typecheck import annotations_of
from ..graph.expansion import ExperimentGraph, OutputItem
from ..graph.functions import Stage, find_stage
from ..graph.instances import Instance, Link, map_links
from ..graph.plan import ancestors
from ..modules import PROJECT
from ..storage.seconds import SECONDS
from .value_types import is_by_position, is_dataset

_PARTS: tuple[Part, ...] = ("train_dev", "test")
_COMMON = ("front_end", "rate", "streams", "dimensions")


class _Value(NamedTuple):
    """A dataset's samples or frames, and its text unless `audio` has that too."""

    audio: Link
    text: Link | None


def divide_corpora(graph: ExperimentGraph) -> ExperimentGraph:
    """Return the graph with each loaded corpus in parts. Its instances are changed.

    A corpus that a stage computes, such as the demo's, stays whole: all its parts would depend on
    that one stage.
    """
    division = _Division()
    for instance in graph.instances:
        division.add(instance)
    outputs = {name: list(map(division.output, items)) for name, items in graph.outputs.items()}
    needed = ancestors(item.link.instance for items in outputs.values() for item in items)
    for whole, training in division.repeated():
        whole.keep &= training not in needed
    return replace(graph, instances=division.instances, outputs=outputs)


class _Division:
    """Makes the instances for the parts as they are asked for, each after its inputs."""

    def __init__(self) -> None:
        self.instances: list[Instance] = []
        self._stage: Callable[[str], Stage | None] = cache(_find)
        self._is_free: dict[str, bool] = {}
        """`_is_free_of_corpora` for each stage whose declaration has been checked."""
        self._written: dict[Instance, tuple[Instance, Stage]] = {}
        """Each instance that works on parts, as the experiment gave it."""
        self._complete: set[Instance] = set()
        """The datasets whose two parts, once joined, are the whole."""
        self._values: dict[tuple[Link, Part], _Value] = {}
        self._calls: dict[tuple[Instance, Part], Instance] = {}
        self._derived: dict[tuple[Instance, str], Link] = {}

    def add(self, instance: Instance) -> None:
        """Add an instance, after the parts that it needs."""
        stage = self._stage(instance.stage)
        if stage and not instance.source:
            inputs = stage.with_current_names(instance.inputs)
            instance.inputs = map_links(inputs, lambda _, link: self._from_training(link))
            instance.params = stage.with_current_names(instance.params)
            if instance.stage not in self._is_free:
                _check_declaration(instance, stage)
                self._is_free[instance.stage] = _is_free_of_corpora(stage)
            if self._is_loader(instance, stage) or self._works_on_parts(instance, stage):
                self._divide(instance, stage)
            elif not self._is_free[instance.stage]:
                instance.inputs = self._inputs(instance, stage, "all", with_text=True)
        self.instances.append(instance)

    def output(self, item: OutputItem) -> OutputItem:
        """The time of a step on datasets is that of its work, and not of joining its parts."""
        instance = item.link.instance
        if item.link.attributes == (SECONDS,) and self._is_divided(Link(instance)):
            return replace(item, link=Link(self._call(instance, "all"), (SECONDS,)))
        return item

    def repeated(self) -> list[tuple[Instance, Instance]]:
        """The datasets that are computed whole as well as for training."""
        return [
            (call, self._calls[instance, "train_dev"])
            for (instance, part), call in self._calls.items()
            if part == "all"
            and (instance, "train_dev") in self._calls
            and self._is_divided(Link(instance))
        ]

    def _from_training(self, link: Link) -> Link:
        """What all parts of a dataset have in common is taken from `train_dev`."""
        dataset, name = Link(link.instance), next(iter(link.attributes), "")
        if name not in _COMMON or not self._is_divided(dataset):
            return link
        return replace(self._value(dataset, "train_dev").audio, attributes=link.attributes)

    def _is_loader(self, instance: Instance, stage: Stage) -> bool:
        corpus = instance.inputs.get("corpus")
        is_read = isinstance(corpus, Link) and corpus.instance.source
        return stage.function is load_speech and is_read and len(instance.inputs) == 1

    def _works_on_parts(self, instance: Instance, stage: Stage) -> bool:
        """Whether a stage declares what it uses, and all its datasets are in parts."""
        if not (uses := uses_of(stage.function)):
            return False
        if uses.sets == "train_then_test" and _names_test_only(instance, stage):
            return False  # it makes nothing to train on
        if uses.unless and uses.unless(_bound(instance, stage)):
            return False
        found = False
        for argument, link in _links(instance):
            annotation = stage.annotations.get(argument)
            if is_dataset(annotation):
                if not (found := self._is_divided(link)):
                    return False
            elif is_by_position(annotation) and link.instance not in self._written:
                return False
        return found

    def _divide(self, instance: Instance, stage: Stage) -> None:
        """Connect an instance to its part. If it gives a dataset, it goes on giving the whole."""
        _bound(instance, stage)
        written, uses = replace(instance), uses_of(stage.function)
        self._written[instance] = written, stage
        if not is_dataset(stage.annotations.get("return")):
            part = _part_read(written, stage)
            instance.inputs = self._inputs(written, stage, part, not uses or uses.text)
            self._calls[instance, part] = instance
            return
        if uses and not self._keeps_apart(instance, uses, "all"):
            instance.inputs = self._inputs(written, stage, "all", with_text=True)
            self._calls[instance, "all"] = instance
            return
        is_complete = all(link.instance in self._complete for link in self._datasets(instance))
        if is_complete and not (uses and uses.sets == "train_then_test"):
            self._complete.add(instance)
        audio, text = self._value(Link(instance), "all")
        both = self._both_parts(instance)
        instance.stage, instance.params = _name_of(parts.assemble), {}
        instance.inputs = {"parts": both or {"all": audio}} | ({"text": text} if text else {})
        instance.keep &= not both and audio.instance.keep

    def _both_parts(self, instance: Instance) -> dict[str, Link]:
        """The audio of a dataset's two parts, if joining them gives the whole."""
        if instance not in self._complete:
            return {}
        return {part: self._value(Link(instance), part).audio for part in _PARTS}

    def _is_divided(self, link: Link) -> bool:
        return link.instance in self._written and is_dataset(self._type_of(link))

    def _type_of(self, link: Link) -> Any:
        kind = self._written[link.instance][1].annotations.get("return")
        for name in link.attributes:
            kind = annotations_of(kind).get(name) if isinstance(kind, type) else None
        return kind

    def _datasets(self, instance: Instance) -> list[Link]:
        written, stage = self._written[instance]
        given = dict(_links(written))
        return [given[a] for a in stage.arguments if a in given and self._is_divided(given[a])]

    def _inputs(self, instance: Instance, stage: Stage, part: Part, with_text: bool) -> dict:
        """An instance's inputs, for a call on this part."""

        def supply(argument: str, link: Link) -> Link:
            if link.instance not in self._written:
                return link
            if self._is_divided(link):
                if part == "all" and with_text and not link.attributes:
                    return link
                return self._with_text(link, part) if with_text else self._value(link, part).audio
            kinds = self._type_of(link), stage.annotations.get(argument)
            if part == "all" and any(map(is_by_position, kinds)):
                return replace(link, instance=self._call(link.instance, "all"))
            return link

        return map_links(instance.inputs, supply)

    def _value(self, link: Link, part: Part) -> _Value:
        """A part of a dataset. Where it can, the whole is joined and not computed again."""
        if (link, part) not in self._values:
            value = self._new_value(link, part)
            if part == "all" and value.text and (both := self._both_parts(link.instance)):
                joined = self._derive(link.instance, "joined", parts.assemble, {"parts": both})
                joined.instance.keep, value = False, _Value(joined, value.text)
            self._values[link, part] = value
        return self._values[link, part]

    def _new_value(self, link: Link, part: Part) -> _Value:
        instance = link.instance
        written, stage = self._written[instance]
        if not (uses := uses_of(stage.function)):  # load_speech
            return _Value(Link(self._call(instance, part)), self._source(instance, "text", part))
        inputs = self._datasets(instance)
        if part == "test" and uses.sets == "train_then_test":
            audio, text = self._value(link, "all")
            name = "/".join((*link.attributes, "test"))
            tested = self._derive(instance, name, parts.keep_test_set, {"dataset": audio})
            return _Value(tested, text)
        if uses.sets != "each" and part not in ("all", _part_read(written, stage)):
            return self._value(inputs[0], part)  # it passes unchanged
        audio, text = self._value(inputs[0], part)
        result = replace(link, instance=self._call(instance, part))
        if not self._keeps_apart(instance, uses, part):
            return _Value(result, None)
        return _Value(result, text) if uses.audio else _Value(audio, result)

    def _keeps_apart(self, instance: Instance, uses: Uses | None, part: Part) -> bool:
        """Whether a stage can be given just the audio or just the text of this part."""
        is_apart = all(self._value(link, part).text for link in self._datasets(instance))
        return is_apart and uses is not None and not (uses.text and uses.audio)

    def _call(self, instance: Instance, part: Part) -> Instance:
        """The instance's stage, called on one part."""
        if (instance, part) not in self._calls:
            written, stage = self._written[instance]
            call = replace(written, node=f"{written.node}/{part}")
            if not (uses := uses_of(stage.function)):  # load_speech, after split_corpus
                call.params = {"rate": written.params.get("rate"), "dev_fraction": 0}
                call.params["test_fraction"] = 0
                call.inputs = {"corpus": self._source(instance, "audio", part)}
                if part == "test" and call.params["rate"] is None:
                    del call.params["rate"]
                    call.inputs["rate"] = Link(self._call(instance, "train_dev"), ("rate",))
            elif not uses.audio and self._keeps_apart(instance, uses, part):
                (dataset,) = self._datasets(instance)
                text = self._value(dataset, part).text or dataset
                call.inputs = {a: text if v == dataset else v for a, v in written.inputs.items()}
            else:
                with_text = not self._keeps_apart(instance, uses, part)
                call.inputs = self._inputs(written, stage, part, with_text)
            self.instances.append(self._calls.setdefault((instance, part), call))
        return self._calls[instance, part]

    def _source(self, loader: Instance, content: str, part: Part) -> Link:
        """A part's recordings or transcripts. As a source, it is addressed by its content."""
        written = self._written[loader][0]
        params = {name: value for name, value in written.params.items() if name != "rate"}
        corpus = self._derive(loader, "splits", split_corpus, written.inputs, params)
        stage = parts.audio_of if content == "audio" else parts.text_of
        link = self._derive(loader, f"{part}_{content}", stage, {"corpus": corpus}, {"part": part})
        corpus.instance.source = link.instance.source = True
        return link

    def _with_text(self, link: Link, part: Part) -> Link:
        audio, text = self._value(link, part)
        if text is None:
            return audio
        inputs = {"parts": {part: audio}, "text": text}
        return self._derive(link.instance, f"{part}/with_text", parts.assemble, inputs)

    def _derive(
        self,
        origin: Instance,
        name: str,
        stage: Callable[..., Any],
        inputs: Mapping[str, Any],
        params: dict[str, Any] | None = None,
    ) -> Link:
        """Add the instance ORIGIN/NAME, unless it exists."""
        if (origin, name) not in self._derived:
            instance = replace(
                self._written[origin][0], node=f"{origin.node}/{name}", stage=_name_of(stage)
            )
            instance.inputs, instance.params = dict(inputs), params or {}
            self.instances.append(instance)
            self._derived[origin, name] = Link(instance)
        return self._derived[origin, name]


def _find(name: str) -> Stage | None:
    try:
        return find_stage(name, f"{PROJECT}.stages")
    except ValueError:  # the planner reports it
        return None


def _bound(instance: Instance, stage: Stage) -> dict[str, Any]:
    """The checked parameters. A mistake is reported under the node's own name, not a part's."""
    try:
        return stage.defaults | stage.bind(instance.params, instance.inputs)
    except ValueError as error:
        raise ValueError(f"graph.{instance.name}: {error}") from None


def _check_declaration(instance: Instance, stage: Stage) -> None:
    if uses := uses_of(stage.function):
        datasets = {name for name, kind in stage.annotations.items() if is_dataset(kind)}
        lacks_result = uses.sets == "each" and "return" not in datasets
        if lacks_result or not datasets - {"return"}:
            raise ValueError(
                f"graph.{instance.name}: {stage.name} declares that it uses '{uses.sets}', so its "
                f"{'result' if lacks_result else 'input'} must be annotated as Speech or Features"
            )


def _is_free_of_corpora(stage: Stage) -> bool:
    """Whether it is one of ours that neither takes a dataset nor returns what is tied to one."""
    is_tied = is_by_position(stage.annotations.get("return"))
    is_tied |= any(map(is_dataset, stage.annotations.values()))
    return stage.module.startswith(f"{PROJECT}.") and not is_tied


def _name_of(stage: Callable[..., Any]) -> str:
    return f"{stage.__module__}.{stage.__name__}"


def _links(instance: Instance) -> list[tuple[str, Link]]:
    return [
        (argument, link)
        for argument, links in instance.inputs.items()
        for link in ([links] if isinstance(links, Link) else links.values())
    ]


def _names_test_only(instance: Instance, stage: Stage) -> bool:
    params = stage.defaults | instance.params
    return params.get("split", params.get("splits")) in ("test", ["test"], ("test",))


def _part_read(instance: Instance, stage: Stage) -> Part:
    """The part that a stage works on. What it learns, it learns from `train_dev`."""
    sets = getattr(uses_of(stage.function), "sets", "")
    is_test = sets == "test" or (sets == "split" and _names_test_only(instance, stage))
    return "test" if is_test else "train_dev"
