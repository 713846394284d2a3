"""Training does not depend on the test set, nor features on the text, and results stay the same."""

from functools import cache, reduce

import numpy as np
import pytest

from hmmlab.pipeline.graph.expansion import expand
from hmmlab.pipeline.graph.functions import find_stage
from hmmlab.pipeline.jobs.composing.compose import compose
from hmmlab.pipeline.jobs.corpus_parts import divide_corpora
from hmmlab.pipeline.jobs.planning import new_planner, plan_experiment
from hmmlab.pipeline.storage.workspace import Workspace
from hmmlab.stages.corpora.corpus import Corpus, Recording, Utterance
from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.declarations import uses, uses_of
from hmmlab.stages.features.features import Features
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.initialization.segmentation import Segmentation
from tests.stages.corpora.trees import RATE, tones, write

LEXICON = {"ab": (("a", "b"),), "ba": (("b", "a"),), "ac": (("a", "c"),)}


def corpus(splits=("test", "train", "dev", "train", "test", "train"), test_rate=RATE) -> Corpus:
    """The sets are interleaved, so that an utterance's index differs from part to whole."""
    recordings = []
    for speaker in "pq":
        for number, split in enumerate(splits):
            for word in LEXICON:
                words, name = (word, "ab")[: 1 + (split != "test")], f"{speaker}{number}{word}"
                audio = wav_bytes(tones(words, name), test_rate if split == "test" else RATE)
                recordings.append(Recording(Utterance(name, words, speaker, split), audio))
    return Corpus("toy", tuple(recordings), LEXICON, notes=("A note.",))


def whole(data: Features) -> list:
    return [data]


@uses("train_dev")
def training(data: Features) -> list:
    return [data]


@uses("split")
def one_split(data: Features, split: str) -> list:
    return [data]


def mean_by_state(features: Features, segmentation) -> list:
    return [features.values[segmentation.states == s].mean(axis=0) for s in range(3)]


def own_segmentation(model: Model, features: Features):
    states = np.arange(len(features.values)) % model.topology.states
    return Segmentation(states)


def evaluate(nodes, is_divided, **corpus_params):
    """The value of the last node, and the functions that were called for it."""
    source = {"stage": f"{__name__}.corpus", "source": True, "params": corpus_params}
    loaded = {"stage": "corpora.media.speech.load_speech", "inputs": {"corpus": "corpus"}}
    nodes = {"corpus": source, "speech": loaded} | nodes
    graph, called = expand(nodes, {"last": [{"from": list(nodes)[-1]}]}, {}), []
    graph = divide_corpora(graph) if is_divided else graph

    def supplied(link):
        if isinstance(link, dict):
            return {label: supplied(member) for label, member in link.items()}
        return reduce(getattr, link.attributes, value(link.instance))

    @cache
    def value(instance):
        stage = find_stage(instance.stage, "hmmlab.stages")
        inputs = {name: supplied(link) for name, link in instance.inputs.items()}
        called.append(stage.name)
        return stage.function(**instance.params, **inputs)

    return supplied(graph.outputs["last"][0].link), called


def node(stage, params=None, **inputs):
    stage = stage if "." in stage else f"{__name__}.{stage}"
    return {"stage": stage, "inputs": inputs, "params": params or {}}


def contents(dataset, splits):
    pairs = zip(dataset.utterances, dataset, strict=True)
    return [(u, frames.tobytes()) for u, frames in pairs if u.split in splits]


def mfcc(speech="speech"):
    return node("features.mfcc.mfcc", speech=speech)


def noise(**params):
    return node("corpora.noise.mixing.add_noise", {"snr": 5} | params, speech="speech")


CMN = node("features.cmvn.cmvn", {"per": "auto"}, features="a")
MIXED = {"names": ["babble"], "snrs": [5], "split": "train", "keep_others": True, "sessions": 2}
CHAINS = {
    "cmn": {"a": mfcc(), "z": CMN},
    "perturbed": {
        "a": mfcc(),
        "b": node("lm.g2p.add_oov_pronunciations", dataset="a"),
        "c": node("features.speed_perturb.perturb_speed", features="b", speech="speech"),
        "z": node("features.cmvn.cmvn", {"per": "speaker"}, features="c"),
    },
    "babble": {"a": noise(noise="babble"), "z": mfcc("a")},
    "subsampled": {"a": noise(noise="white", subsample=5), "z": mfcc("a")},
    "talker": {"a": noise(noise="speech"), "z": mfcc("a")},
    "mixed": {
        "a": node("corpora.noise.multi_condition.mix_multi_condition", MIXED, speech="speech"),
        "z": mfcc("a"),
    },
    "fraction": {
        "a": node("corpora.splits.keep_fraction", {"fraction": 0.5}, dataset="speech"),
        "b": node("corpora.splits.limit_testing", {"utterances": 4}, dataset="a"),
        "c": node("corpora.splits.train_on_dev", dataset="b"),
        "z": mfcc("c"),
    },
    "cut": {
        "a": node("initialization.cutting.isolate_words", {"mixtures": 1}, speech="speech"),
        "z": mfcc("a"),
    },
    "repetitions": {
        "a": mfcc(),
        "z": node("corpora.splits.hold_out_repetitions", {"repetitions": 2}, dataset="a"),
    },
    "folds": {
        "a": mfcc(),
        "z": node("corpora.splits.hold_out_speakers", {"fold": 0, "folds": 2}, dataset="a"),
    },
}


@pytest.mark.parametrize("name", CHAINS)
def test_each_stage_gets_what_it_would_read_of_the_whole(name):
    (expected,), _ = evaluate(CHAINS[name] | {"last": node("whole", data="z")}, False)
    for last, splits in (
        (node("whole", data="z"), ("train", "dev", "test")),
        (node("training", data="z"), ("train", "dev")),
        (node("one_split", {"split": "test"}, data="z"), ("test",)),
    ):
        (given,), _ = evaluate(CHAINS[name] | {"last": last}, True)
        for split in splits:
            assert contents(given, [split]) == contents(expected, [split])
        assert given.lexicon == expected.lexicon and given.condition == expected.condition
        assert len(given.front_end.steps) == len(expected.front_end.steps)
        if "test" in splits:
            assert "A note." in given.notes
        if name not in ("folds", "repetitions", "subsampled"):
            assert {u.split for u in given.utterances} <= set(splits)


def test_the_whole_has_the_order_of_the_corpus_and_is_not_computed_again():
    nodes = CHAINS["cmn"] | {"last": node("whole", data="z")}
    ((joined,), called), ((expected,), _) = (evaluate(nodes, flag) for flag in (True, False))
    assert joined.utterances == expected.utterances and (joined.values == expected.values).all()
    assert called.count("mfcc") == 2 and called.count("assemble") == 1


@pytest.mark.parametrize("splits", [["train"], ["test"]])
def test_a_corpus_may_lack_either_part(splits):
    nodes = {"a": mfcc("only"), "last": node("whole", data="a")}
    only = node("corpora.media.speech.load_speech", {"test_fraction": 0}, corpus="corpus")
    (given,), (expected,) = (
        evaluate({"only": only} | nodes, flag, splits=splits)[0] for flag in (True, False)
    )
    assert contents(given, splits) == contents(expected, splits) != []


def test_test_speech_gets_the_sample_rate_of_the_training_speech():
    nodes = {"a": mfcc(), "last": node("one_split", {"split": "test"}, data="a")}
    (given,), _ = evaluate(nodes, True, test_rate=RATE // 2)
    assert given.front_end.sample_rate == load_speech(corpus(test_rate=RATE // 2)).rate == RATE
    assert any("4000 Hz is resampled to 8000 Hz" in note for note in given.notes)


FLAT = {"a": mfcc(), "flat": node("initialization.flat_start.flat_start", features="a")}


def test_a_stage_that_declares_nothing_gets_a_segmentation_of_the_whole():
    even = node("initialization.segmentation.segment_evenly", model="flat", features="a")
    nodes = FLAT | {"even": even, "last": node("mean_by_state", features="a", segmentation="even")}
    np.testing.assert_array_equal(*(evaluate(nodes, flag)[0] for flag in (True, False)))


def test_a_segmentation_of_the_whole_is_used_with_the_whole():
    inputs = {"model": "flat", "features": "a"}
    nodes = FLAT | {"own": node("own_segmentation", **inputs)}
    nodes["last"] = node(
        "initialization.kmeans.init_kmeans", {"mixtures": 2}, **inputs, segmentation="own"
    )
    means = (evaluate(nodes, flag)[0].emission.means for flag in (True, False))
    np.testing.assert_array_equal(*means)


@uses("each")
def without_result(data: Features):
    return data


@uses("train_dev")
def without_input(data) -> Features:
    return data


def test_a_declaration_is_checked():
    for what in ("result", "input"):
        with pytest.raises(ValueError, match=f"graph.last: .* its {what} must be annotated"):
            evaluate({"a": mfcc(), "last": node(f"without_{what}", data="a")}, True)
    with pytest.raises(ValueError, match="one of train_dev, test"):
        uses("train")
    with pytest.raises(ValueError, match="the text, the audio or both"):
        uses("each", text=False, audio=False)


def planned(folder, command, test="r", lexicon="", first="ab"):
    """Each step's function by its key, for a corpus with this test speaker, lexicon and word."""
    files = {"lexicon.txt": "ab a b\nba b a\nac a c\n" + lexicon}
    for split, speakers in {"train": "pq", "dev": "d", "test": test}.items():
        said = {f"{s}/{s}{w}{n}.wav": [w, "ba"] for s in speakers for w in LEXICON for n in "01"}
        rows = [f"{name},{' '.join(words)},{name[0]}" for name, words in said.items()]
        rows[0] = rows[0].replace(",ab ", f",{first} ")
        files |= said | {f"{split}.csv": "\n".join(["audio,text,speaker", *rows])}
    write(folder, files)
    paths = {"path": "train.csv", "dev": "dev.csv", "test": "test.csv", "lexicon": "lexicon.txt"}
    overrides = ["corpus=manifest", *(f"corpus.{k}={folder / v}" for k, v in paths.items())]
    settings = compose([*f"experiment={command}".split(), *overrides])
    plan = plan_experiment(settings, new_planner(Workspace(folder / "work"))).plan
    assert not any(step.failure for step in plan.distinct)
    return {step.key: step.stage for step in plan.distinct}


@pytest.mark.parametrize(
    "command",
    [
        "baseline init=som refine=mce lm=bigram",
        "baseline refine=filters train_fraction=0.5",
        "triphone",
        "at_scale",
        "hernando studies=false",
        "kurimo systems=[som+slvq3] studies=false",
    ],
)
def test_another_test_set_repeats_no_training(tmp_path, command):
    before = planned(tmp_path, command)
    again = [stage for key, stage in planned(tmp_path, command, "s").items() if key not in before]
    names = {stage.name for stage in again}
    assert {"load_speech", "decode"} <= names
    learners = {s.name for s in again if getattr(uses_of(s.function), "sets", "") == "train_dev"}
    assert not learners and not any(name.startswith(("train", "init")) for name in names)


@pytest.mark.parametrize("command", ["baseline", "triphone", "hernando studies=false"])
def test_another_pronunciation_and_transcript_repeat_no_features(tmp_path, command):
    before = planned(tmp_path, command)
    after = planned(tmp_path, command, lexicon="ab a c\n", first="ac")
    again = {stage.name for key, stage in after.items() if key not in before}
    front_end = {"load_speech", "mfcc", "lpc_cepstra", "perturb_speed", "cmvn", "add_deltas"}
    assert len(front_end & {stage.name for stage in after.values()}) >= 3
    assert "decode" in again and not again & front_end
