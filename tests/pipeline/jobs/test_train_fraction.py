"""train_fraction: nested parts of the training set, and the same dev and test sets."""

from functools import cache

import numpy as np
import pytest

from hmmlab.pipeline.graph.expansion import expand
from hmmlab.pipeline.graph.functions import find_stage
from hmmlab.pipeline.jobs.train_fraction import with_train_fraction
from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import Speech, join_arrays
from hmmlab.stages.corpora.splits import keep_fraction, keep_splits

SPLITS = ["train"] * 4 + ["dev", "dev", "test"]


def recordings() -> Speech:
    utterances = [
        Utterance(f"{speaker}-{word}-{take}", (word,), speaker, split)
        for speaker in "pqrs"
        for word in "abc"
        for take, split in enumerate(SPLITS)
    ]
    values, bounds = join_arrays(np.random.default_rng(0).normal(0, 0.1, (len(utterances), 2400)))
    return Speech(
        corpus="toy", utterances=tuple(utterances), values=values, bounds=bounds, rate=8000
    )


def own_split(dataset):
    return keep_splits(dataset, ["train"])


own_split.makes_splits = True


def learner(data: Speech) -> list[Speech]:
    return [data]


def contents(dataset, split):
    pairs = zip(dataset.utterances, dataset, strict=True)
    return {(u.id, u.words, samples.tobytes()) for u, samples in pairs if u.split == split}


def seen_in_training(chain, fraction):
    """What a stage gets after this chain of stages and their parameters."""
    nodes = {"n0": {"stage": f"{__name__}.recordings"}}
    for stage, argument, params in [*chain, (f"{__name__}.learner", "data", {})]:
        inputs = {argument: f"n{len(nodes) - 1}"}
        nodes[f"n{len(nodes)}"] = {"stage": stage, "inputs": inputs, "params": params}
    graph = expand(nodes, {"seen": [{"from": list(nodes)[-1]}]}, {})
    graph = with_train_fraction(graph, fraction, 0) if fraction < 1 else graph

    @cache
    def value(instance):
        inputs = {name: value(link.instance) for name, link in instance.inputs.items()}
        return find_stage(instance.stage, "hmmlab.stages").function(**instance.params, **inputs)

    return value(graph.outputs["seen"][0].link.instance)[0]


FOLD = "corpora.splits.hold_out_speakers", "dataset", {"fold": 1, "folds": 4, "dev_fraction": 0.2}
STRINGS = "corpora.synthetic.strings.concatenate_words", "speech", {"max_words": 2}
BABBLE = "corpora.noise.mixing.add_noise", "speech", {"noise": "babble", "snr": 5}
TRIMMED = "initialization.cutting.trim_pauses", "speech", {"level": None}
WITH_DEV = "corpora.splits.train_on_dev", "dataset", {}
OWN = f"{__name__}.own_split", "dataset", {}


@pytest.mark.parametrize(
    "chain", [[], [TRIMMED, FOLD], [FOLD, STRINGS, TRIMMED], [BABBLE], [WITH_DEV], [OWN, FOLD]]
)
def test_parts_are_nested_and_dev_and_test_stay_the_same(chain):
    quarter, half, whole = (seen_in_training(chain, fraction) for fraction in (0.25, 0.5, 1))
    assert contents(quarter, "train") < contents(half, "train") < contents(whole, "train")
    assert len(contents(half, "train")) == pytest.approx(len(contents(whole, "train")) / 2, abs=0.5)
    for split in ("dev", "test"):
        assert contents(quarter, split) == contents(half, split) == contents(whole, split)
    assert contents(whole, "test")


def test_a_stage_that_declares_so_gets_the_whole_set():
    nodes = {
        "all": {"stage": f"{__name__}.recordings"},
        "split": {"stage": OWN[0], "inputs": {"dataset": "all"}},
        "model": {"stage": f"{__name__}.learner", "inputs": {"data": "split"}},
    }
    graph = with_train_fraction(expand(nodes, {}, {}), 0.5, 0)
    assert [i.node for i in graph.instances] == ["all", "split", "split/train_fraction", "model"]


@pytest.mark.parametrize("seed", range(10))
def test_a_small_part_has_every_word_and_speaker(seed):
    speech = recordings()
    part = keep_fraction(speech, 6 / 48, seed=seed)
    training = [part.utterances[index] for index in part.indices("train")]
    assert len(training) == 6
    assert len({u.words for u in training}) == 3 and len({u.speaker for u in training}) == 4
    backwards = keep_fraction(speech.take(range(len(speech))[::-1]), 6 / 48, seed=seed)
    assert contents(backwards, "train") == contents(part, "train")
    assert contents(keep_fraction(speech, 6 / 48, seed=seed + 1), "train") != contents(
        part, "train"
    )
