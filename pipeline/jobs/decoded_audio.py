"""audio=true: adds the stages that keep the sound behind the test errors, for errors.html."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, reduce
from typing import Any

import pandas as pd

from ...reports.pages.errors import DECODED_AUDIO
from ...reports.results.named_test_sets import TEST_SET_ERRORS
from ...stages.corpora.dataset import Speech
from ...stages.corpora.media.speech import load_speech
from ...stages.corpora.noise.mixing import add_noise
from ...stages.decoding.corpora import recognize_corpus
from ...stages.decoding.listening import export_audio
from ...stages.decoding.noise import decode_in_noise
from ...stages.typecheck import annotations_of
from ..graph.expansion import ExperimentGraph, OutputItem
from ..graph.functions import find_stage
from ..graph.instances import InputLinks, Instance, Link
from ..messages import say
from ..modules import PROJECT
from .value_types import is_dataset, is_subtype

_MIXING = ("speech", "noise", "snr", "noises", "level", "seed", "subsample")
"""The arguments that `decode_in_noise` passes on to `add_noise`."""


def add_decoded_audio(graph: ExperimentGraph) -> ExperimentGraph:
    """Add the audio to the output `files`, and list it in `decoded_audio`. Call this last."""
    if DECODED_AUDIO in graph.outputs:
        raise ValueError(f"audio=true needs the output {DECODED_AUDIO}: rename the experiment's")
    finder = _SpeechFinder()
    by_speech: dict[tuple[Link, ...], list[tuple[str, int, Link]]] = {}
    for output in ("errors", TEST_SET_ERRORS):
        for number, item in enumerate(graph.outputs.get(output, [])):
            if speech := finder.behind(item.link):
                by_speech.setdefault(speech, []).append((output, number, item.link))
    if not by_speech:
        say("warning: audio=true has no effect: no test errors of this run come from Speech")
        return graph
    instances, files, lists = [*graph.instances, *finder.added], [], []
    for number, (speech, items) in enumerate(by_speech.items()):
        export = _call(DECODED_AUDIO, {"source": (number, number)}, export_audio)
        export.inputs["speech"] = dict(enumerate(speech))
        export.inputs["errors"] = dict(enumerate(link for _, _, link in items))
        instances.append(export)
        files.append(OutputItem({}, Link(export, ("files",))))
        table = Link(export, ("table",))
        lists += [OutputItem({"output": name, "item": item}, table) for name, item, _ in items]
    outputs = {"files": [*graph.outputs.get("files", []), *files], DECODED_AUDIO: lists}
    return replace(graph, instances=instances, outputs=graph.outputs | outputs)


class _SpeechFinder:
    """Follows a table of errors back, through tables and features, to the nearest waveforms."""

    def __init__(self) -> None:
        self.added: list[Instance] = []
        self._stage = cache(lambda name: find_stage(name, f"{PROJECT}.stages"))
        self._found: dict[Link, tuple[Link, ...]] = {}
        self._made: dict[str, Link] = {}

    def behind(self, link: Link) -> tuple[Link, ...]:
        """The Speech values that this result was computed from."""
        if link not in self._found:
            self._found[link] = tuple(dict.fromkeys(self._search(link)))
        return self._found[link]

    def _search(self, link: Link) -> Iterator[Link]:
        instance = link.instance
        function = self._stage(instance.stage).function
        if self._is_speech(link):
            yield link
        elif function is decode_in_noise:  # which keeps none of its audio
            yield from self._mixed(instance)
        elif function is recognize_corpus:
            corpus, params = instance.inputs["corpus"], {"dev_fraction": 0, "test_fraction": 0}
            yield self._temporary("speech", load_speech, params, {"corpus": corpus})
        else:
            datasets = self._inputs(instance, is_dataset)
            tables = self._inputs(instance, lambda kind: is_subtype(kind, pd.DataFrame))
            for each in datasets or tables or instance.links():
                yield from self.behind(each)

    def _is_speech(self, link: Link) -> bool:
        def attribute(kind: Any, name: str) -> Any:
            return annotations_of(kind).get(name) if isinstance(kind, type) else None

        returned = self._stage(link.instance.stage).annotations.get("return")
        kind = reduce(attribute, link.attributes, returned)
        if is_dataset(kind) and hasattr(kind, "__bound__"):  # it returns the kind that it is given
            return any(map(self._is_speech, self._inputs(link.instance, lambda k: k is not None)))
        return is_subtype(kind, Speech)

    def _inputs(self, instance: Instance, accepts: Callable[[Any], bool]) -> list[Link]:
        annotations = self._stage(instance.stage).annotations
        return [
            link
            for argument, links in instance.inputs.items()
            if accepts(annotations.get(argument))
            for link in ([links] if isinstance(links, Link) else links.values())
        ]

    def _mixed(self, instance: Instance) -> Iterator[Link]:
        given = self._stage(instance.stage).defaults | instance.params
        inputs = {name: link for name, link in instance.inputs.items() if name in _MIXING}
        params = {name: given[name] for name in _MIXING if name in given and name not in inputs}
        params["splits"] = [given["split"]]
        levels = params.get("snr")
        for snr in levels if isinstance(levels, list | tuple) else [levels]:
            level = {} if "snr" in inputs else {"snr": snr}
            yield self._temporary("noisy", add_noise, params | level, inputs)

    def _temporary(
        self, name: str, function: Callable, params: dict[str, Any], inputs: dict[str, InputLinks]
    ) -> Link:
        links = [
            (k, id(v.instance), v.attributes) for k, v in inputs.items() if isinstance(v, Link)
        ]
        if (call := repr((name, params, links))) not in self._made:
            number = len(self.added)
            made = _call(f"{DECODED_AUDIO}_{name}", {"source": (number, number)}, function)
            made.params, made.inputs, made.keep = params, dict(inputs), False
            self.added.append(made)
            self._made[call] = Link(made)
        return self._made[call]


def _call(node: str, axes: dict[str, Any], function: Callable) -> Instance:
    return Instance(node, axes, f"{function.__module__}.{function.__name__}")
