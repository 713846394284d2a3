import dataclasses
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import hmmlab.stages
from hmmlab.pipeline.jobs.tools.stage_list import list_stages
from hmmlab.stages.corpora.corpus import Corpus, Recording, Utterance
from hmmlab.stages.hmm.topology import Topology
from hmmlab.stages.reprs import MAX_LENGTH, ShortRepr

UNBOUNDED = re.compile(r"ndarray|DataFrame|bytes|\.\.\.|dict|list|Sequence|Mapping|Model|Features")


@dataclasses.dataclass(frozen=True)
class Holder(ShortRepr):
    first: object
    second: object = None


def test_every_value_that_a_stage_returns_or_that_scores_frames_has_a_short_repr():
    returned = {word for info in list_stages() for word in re.findall(r"\w+", info.result)}
    names = pkgutil.walk_packages(hmmlab.stages.__path__, "hmmlab.stages.")
    kinds = {
        kind
        for module in names
        for kind in vars(import_module(module.name)).values()
        if isinstance(kind, type) and dataclasses.is_dataclass(kind)
        if kind.__name__ in returned or hasattr(kind, "log_likelihoods")
        if any(UNBOUNDED.search(str(field.type)) for field in dataclasses.fields(kind))
    }
    assert {"Features", "SatResult", "TiedCodebooks"} <= {kind.__name__ for kind in kinds}
    complete = {kind.__name__ for kind in kinds if kind.__repr__ is not ShortRepr.__repr__}
    assert complete <= {"Utterance", "Transcript", "Segment"}  # one sentence, which is worth seeing


def test_a_repr_gives_sizes_and_leaves_out_empty_fields():
    recordings = tuple(Recording(Utterance(f"u{n}", ()), Path("a.wav")) for n in range(300))
    assert repr(Corpus("mine", recordings)) == "Corpus(name='mine', recordings=<300 Recording>)"
    assert repr(Topology(("a", "b"), (3, 2), {"ab": (("a", "b"),)})) == (
        "Topology(states=5, units=('a', 'b'), sizes=(3, 2), lexicon={'ab': (('a', 'b'),)})"
    )
    assert repr(Holder(np.ones((7, 2), "f4"), Holder(pd.DataFrame({"a": [1]}), b"abc"))) == (
        "Holder(first=<float32 (7, 2)>, second=Holder(first=<DataFrame (1, 1)>, second=<3 bytes>))"
    )


def test_a_subclass_inherits_the_repr_unless_it_has_its_own():
    @dataclasses.dataclass(frozen=True)
    class Wider(Holder):
        third: tuple = ()

    class Own(Holder):
        def __repr__(self):
            return "mine"

    assert repr(Wider(1, third=(0,) * 99)) == "Wider(first=1, third=<99 int>)"
    assert repr(Own(1)) == "mine"


def test_no_width_or_nesting_makes_a_repr_long():
    wide = dataclasses.make_dataclass("Wide", [f"f{n}" for n in range(30)], bases=(ShortRepr,))
    for value in ("x" * 999, 10**999, [1] * 999, {"a": "b" * 999}, Path("a" * 999), {(1,) * 999}):
        for _ in range(4):
            assert len(repr(value := wide(*[value] * 30))) <= MAX_LENGTH
