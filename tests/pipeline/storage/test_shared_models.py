"""A model file may come from anyone."""

import copy
import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.tools.recognition import load_recognizer
from hmmlab.pipeline.storage.values import load_value, save_value
from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.decoding.fmllr import FmllrSearch
from hmmlab.stages.decoding.recognizer import Recognizer
from hmmlab.stages.decoding.rescoring import MllrRescorer
from hmmlab.stages.features.deltas import Deltas
from hmmlab.stages.features.features import FrontEnd
from hmmlab.stages.features.framing import Framing
from hmmlab.stages.features.lpc import LpcCepstra
from hmmlab.stages.features.mfcc import Mfcc
from hmmlab.stages.features.splice import Projection
from hmmlab.stages.graph.decoding_graph import make_hclg
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.lm.kneser_ney import kneser_ney
from hmmlab.stages.methods.cmhmm.model import PredictedMixtures
from hmmlab.stages.methods.cmhmm.search import make_cmhmm
from hmmlab.stages.methods.codebooks.context import ContextVectors
from hmmlab.stages.methods.codebooks.som_search import SomSearchedCodebooks
from hmmlab.stages.methods.filters.model import FilteredMixtures
from hmmlab.stages.methods.filters.windows import Windows
from hmmlab.stages.methods.sldm.enhancement import Enhancer
from hmmlab.stages.methods.sldm.model import Sldm
from hmmlab.stages.methods.streams.model import WeightedStreams
from hmmlab.stages.validation import validate
from tests.pipeline.storage.crafting import craft, places, taken_apart
from tests.stages.corpora.trees import RATE, tones
from tests.stages.tied_toys import topology_of
from tests.stages.toys import features_of, random_model
from tests.test_fuzzing import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore:there seems to be no speech")  # tones and noise

SOUND = tones(["a", "b"]).astype(np.float32)
MFCC = Mfcc(RATE, Framing(200, 80, 0.97), cepstra=1)
GRAMMAR = "hmmlab.stages.graph.grammar:Grammar"


def recognizers():
    """Every emission model and kind of step."""
    random = np.random.default_rng(0)
    model = random_model(random, dimensions=4, mixtures=2)
    states, eye = model.topology.states, np.eye(2)

    def having(*steps, **changes):
        return replace(model, front_end=FrontEnd(RATE, 100, steps), **changes)

    shapes = (2, 4, 2), (2, 2), (states, 4)
    arrays = [random.uniform(1, 2, shape).astype(np.float32) for shape in shapes]
    books = SomSearchedCodebooks(*arrays, np.arange(states) % 2, np.ones(2), nearest=2)
    parts = (books, random_model(random).emission), ((0, 2), (2, 4))
    streams = WeightedStreams(*parts, np.ones((states, 2)), np.arange(states))
    filtered = FilteredMixtures(model.emission, np.ones((states, 1, 1, 3)), 2, np.ones((1, 2, 3)))
    dynamics = Sldm(eye[None], eye[:1], eye[None], np.ones(1), eye[0], eye)
    memory = PredictedMixtures(np.eye(4)[None], np.zeros((1, 4)), np.ones((states, 1)))
    lpc, context = LpcCepstra(MFCC.framing, 4, 1, 0.1), ContextVectors((0, 1), (1,), (0, 1), 2)
    tied = random_model(random, topology_of("tied skips pause", random), mixtures=2)
    tied = replace(tied, front_end=FrontEnd(RATE, 100, (MFCC, Projection(1, np.eye(2, 6) / 50))))
    compiled = make_hclg(tied, features_of([np.ones((1, 2))], ["x"]), kneser_ney(["x y z"], 2))
    return [
        Recognizer(having(MFCC, Deltas(1, 2)), Grammar()),
        Recognizer(having(lpc, context, emission=streams), Grammar()),
        Recognizer(having(MFCC, Windows(1, 1, 1, 1), emission=filtered), Grammar(False)),
        make_cmhmm(having(MFCC, Enhancer(dynamics, MFCC.cosines), Deltas(1, 2)), Grammar(), memory),
        Recognizer(
            tied, compiled, first_pass=FmllrSearch(tied, tied), rescorers=(MllrRescorer(tied),)
        ),
    ]


RECOGNIZERS = recognizers()


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("shared") / "model.hmmlab"


@pytest.mark.parametrize("recognizer", RECOGNIZERS)
def test_a_valid_model_opens_and_recognises_as_before(file, recognizer):
    loaded = load_recognizer(craft(file, *taken_apart(recognizer)))
    assert loaded.transcribe(SOUND, RATE) == recognizer.transcribe(SOUND, RATE)


def nested(depth):
    return b'["list",["items",[' * depth + b"]]]" * depth


@pytest.mark.parametrize(
    ("tree", "cause"),
    [
        (["dataclass", "hmmlab.pipeline.execution.tasks:Task", {}], "may be stored"),
        (["dataclass", "hmmlab.pipeline.cli.__main__:X", {}], "may be stored"),
        (["dataclass", "pstats:FunctionProfile", {}], "may be stored"),
        (["dataclass", "hmmlab.stages.decoding.decode:pd.DataFrame", {}], "not a dataclass"),
        (["dataclass", "hypothesis.errors:X", {}], "--trust hypothesis.errors"),
        (["dataclass", GRAMMAR, {"graph": 1}], "'graph' is not a field"),
        (["dataclass", GRAMMAR, {"_counts": 1}], "'_counts' is not a field"),
        (["list", ["records", GRAMMAR, 10**12, {}]], "far more memory"),
        (["list", ["items", [["bytes", 0, 1 << 16]] * 5000]], "far more memory"),
        (["array", "<f8", [10**12, 0], 0], "far more memory"),
        (["array", "<f8", [4], -4096], "proper shape or place"),
        (["array", "<f8", [1 << 40], 0], "outside itself"),
        (["array", "|O", [1], 0], "pointers"),
        (["range_index", 0, 10**15, 1, None], "far more memory"),
        pytest.param(nested(150), "nested", id="deep"),
        pytest.param(nested(100_000), "(?i)recursion", id="deeper"),
    ],
)
def test_what_is_not_plain_data_of_a_fair_size_is_refused(file, tree, cause):
    with pytest.raises(ValueError, match=cause):
        load_value(craft(file, tree, bytes(1 << 16)))


def test_a_users_module_is_run_only_when_it_is_trusted(file, tmp_path, monkeypatch, capsys):
    source = """from dataclasses import dataclass
open("ran", "w").close()
@dataclass(frozen=True)
class Same:
    def __call__(self, frames):
        return frames
"""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mailed_step.py").write_text(source)
    (tmp_path / "a.wav").write_bytes(wav_bytes(SOUND, RATE))
    monkeypatch.syspath_prepend(tmp_path)
    tree, data = taken_apart(RECOGNIZERS[0])
    steps = tree[2]["model"][2]["front_end"][2]["steps"][1][1]
    steps.append(["dataclass", "mailed_step:Same", {}])
    command = ["transcribe", str(craft(file, tree, data)), "a.wav"]
    assert main(command) == 1 and not os.path.exists("ran")
    assert "--trust mailed_step" in capsys.readouterr().err
    assert main([*command, "--trust", "mailed_step"]) == 0 and os.path.exists("ran")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"first": np.array([0, 1, 2, 3, 4, 5, 10**6])}, "Gaussians in each state"),
        ({"variances": np.ones((2, 4))}, "a variance for each mean"),
        ({"means": "text"}, "wrong kind of value as 'means'"),
    ],
)
def test_arrays_that_would_lead_a_kernel_astray_are_refused(file, changes, cause):
    model = RECOGNIZERS[0].model
    emission = replace(model.emission, **changes)
    save_value(Recognizer(replace(model, emission=emission), Grammar()), file)
    with pytest.raises(ValueError, match=cause):
        load_recognizer(file)


ODD = st.sampled_from(
    [-1, 0, 1, 2, 3, 64, 10**6, 2**63, 1e300, -0.5, float("nan"), None, True, "", "a", "<i8", []]
)


@settings(max_examples=2 * EXAMPLES)
@given(st.sampled_from(RECOGNIZERS), st.randoms(use_true_random=False), st.lists(ODD, max_size=2))
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_changed_model_recognises_or_gives_a_clear_error(file, recognizer, random, values):
    tree, data = taken_apart(recognizer)
    nodes = list(places(tree))
    donor, key = random.choice(nodes)
    for value in values or [copy.deepcopy(donor[key])]:
        alike = [(c, k) for c, k in nodes if isinstance(c[k], str) == isinstance(value, str)]
        container, key = random.choice(alike)
        container[key] = copy.deepcopy(value)
    try:
        words = load_recognizer(craft(file, tree, data)).transcribe(SOUND, RATE, fit=False)
    except ValueError as error:
        assert str(error)
    else:
        assert all(0 <= word.start < word.end for word in words)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_wrong_number_in_a_tree_or_a_graph_leads_no_kernel_astray():
    sound, random, refused = np.tile(SOUND, 8), np.random.default_rng(0), 0
    for _ in range(EXAMPLES):
        changed = copy.deepcopy(replace(RECOGNIZERS[-1]))
        graph, tree = replace(changed.grammar.hclg), changed.model.topology.tree
        arrays = graph.first, graph.arcs, graph.weights, graph.finals, tree.nodes, tree.roots
        array = arrays[random.integers(len(arrays))]
        array.flat[random.integers(array.size)] = random.choice([-(10**9), -2, -1, 0, 1, 5, 10**9])
        changed = replace(changed, grammar=replace(changed.grammar, hclg=graph))
        try:
            validate(changed)
            assert all(word.start < word.end for word in changed.transcribe(sound, RATE))
        except ValueError:
            refused += 1
    assert 0 < refused < EXAMPLES
