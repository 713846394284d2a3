"""The released decoders, tuners, choosers and classes of recogniser."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from ....stages.decoding.decode import decode, recognize
from ....stages.decoding.fmllr import FmllrSearch
from ....stages.decoding.lattices import SplitLattices
from ....stages.decoding.recognizer import Recognizer
from ....stages.decoding.rescoring import AcousticRescorer, MllrRescorer
from ....stages.decoding.selection import Selection, select_on_dev
from ....stages.decoding.tuning import tune
from ....stages.features.features import Features
from ....stages.graph.grammar import Grammar
from ....stages.hmm.model import Model
from ....stages.methods.cmhmm.rescoring import CmhmmRescorer, make_fmllr_cmhmm
from ....stages.methods.cmhmm.search import Cmhmm

Evidence = tuple[np.ndarray, np.ndarray, np.ndarray]
Tables = Mapping[Any, pd.DataFrame]
make_adaptive_recognizer = make_fmllr_cmhmm

_ADAPTIVE = ("unadapted", "target", "adapt_means", "later_steps", "cmhmm")
_CMHMM = {"memory": "weight_model", **{k: k for k in ("acoustic_scale", "dependence", "beam")}}


def _rescorer_fields(rescorers: Sequence[Any]) -> dict[str, Any]:
    return {
        "adapt_means": any(isinstance(part, MllrRescorer) for part in rescorers),
        "later_steps": sum((getattr(part, "steps", ()) for part in rescorers), ()),
        "cmhmm": next((part for part in rescorers if isinstance(part, CmhmmRescorer)), None),
    }


adapt_means = property(lambda self: _rescorer_fields(self.rescorers)["adapt_means"])
later_steps = property(lambda self: _rescorer_fields(self.rescorers)["later_steps"])
cmhmm = property(lambda self: _rescorer_fields(self.rescorers)["cmhmm"])
itself = property(lambda self: self)


def recognizer_fields(**fields: Any) -> dict[str, Any]:
    """The fields of the released subclasses become a first pass and rescorers."""
    first: Any = fields.get("first_pass")
    if given := {new: fields.pop(old) for old, new in _CMHMM.items() if old in fields}:
        fields["first_pass"] = replace(first, **given) if first else Cmhmm(**given)
    if given := {old: fields.pop(old) for old in _ADAPTIVE if old in fields}:
        models = {"unadapted": first.si_model, "target": first.sat_model} if first else {}
        given = models | _rescorer_fields(fields.get("rescorers", ())) | given
        if given["adapt_means"] and (given["later_steps"] or given["cmhmm"]):
            raise ValueError("adapt_means needs a model of the target's features, and no CMHMM")
        rescorer = replace(given["cmhmm"] or AcousticRescorer(), steps=given["later_steps"])
        fields["first_pass"] = FmllrSearch(given["unadapted"], given["target"])
        fields["rescorers"] = (MllrRescorer(given["target"]) if given["adapt_means"] else rescorer,)
    return fields


class _ByFirstPass(type):
    def __instancecheck__(cls, value: Any) -> bool:
        if (kind := vars(cls).get("_first_pass")) and isinstance(value, Recognizer):
            return value.makes_lattices if kind is object else isinstance(value.first_pass, kind)
        return super().__instancecheck__(value)


class BeamRecognizer(Recognizer, metaclass=_ByFirstPass):
    _first_pass: Any = object


class AdaptiveRecognizer(BeamRecognizer):
    _first_pass = FmllrSearch

    def __init__(self, model: Model, grammar: Grammar, *values: Any, **fields: Any) -> None:
        fields |= dict(zip(_ADAPTIVE, values, strict=False))
        super().__init__(model, grammar, **recognizer_fields(**fields))


class CmhmmRecognizer(Recognizer, metaclass=_ByFirstPass):
    _first_pass = Cmhmm


@dataclass(frozen=True)
class Chosen:
    recognizer: Recognizer
    notes: tuple[str, ...]


def recognise_with(recognizer: Recognizer, features: Features, split: str = "test") -> list:
    return recognize(recognizer, features, split=split)


def decode_with(recognizer: Recognizer, features: Features, split: str = "test") -> pd.DataFrame:
    return decode(recognizer, features, split=split)


def decode_searched(
    recognizer: Recognizer, features: Features, searched: SplitLattices
) -> pd.DataFrame:
    return decode(recognizer, features, split=searched.split, lattices=searched)


def decode_checkpoints(
    model: Model, features: Features, grammar: Grammar, split: str = "test", every: int = 1
) -> pd.DataFrame:
    return decode(model, features, grammar, split, every=every)


def tune_recognizer(
    recognizer: Recognizer,
    features: Features,
    searched: SplitLattices | None = None,
    penalties: Sequence[float] | None = None,
    scales: Sequence[float] | None = None,
) -> Recognizer:
    return cast(Recognizer, tune(recognizer, features, None, penalties, scales, None, searched))


def best_on_dev(models: Mapping[Any, Model], features: Features, grammar: Grammar) -> Model:
    return cast(Model, select_on_dev(models, None, features, grammar))


def best_recognizer(recognizers: Mapping[Any, Recognizer], features: Features) -> Recognizer:
    return cast(Recognizer, select_on_dev(recognizers, None, features))


def choose_system(dev: Tables, test: Tables, recognizers: Mapping[Any, Recognizer]) -> Selection:
    return cast(Selection, select_on_dev(recognizers, dev, role="best", test=test))


def choose_recognizer(
    dev: Tables,
    recognizers: Mapping[Any, Recognizer],
    among: Sequence[str] = (),
    role: str = "best",
) -> Chosen:
    chosen: Any = select_on_dev(recognizers, dev, among=among, role=role)
    return Chosen(chosen, getattr(chosen, "notes", ()))


def choose_model(
    dev: Tables, models: Mapping[Any, Model], among: Sequence[str] = (), role: str = "best"
) -> Model:
    return cast(Model, select_on_dev(models, dev, among=among, role=role))
