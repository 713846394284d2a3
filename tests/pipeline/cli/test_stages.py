import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.graph.functions import find_stage
from hmmlab.pipeline.jobs.tools import stage_list
from hmmlab.pipeline.jobs.tools.stage_list import list_stages
from tests.pipeline.conftest import TOY


def listed(capsys, *arguments):
    assert main(["stages", *arguments]) == 0
    return capsys.readouterr().out


def present_name(name):
    return find_stage(name, "hmmlab.stages").dotted.removeprefix("hmmlab.stages.")


def test_a_stage_is_shown_with_its_inputs_parameters_and_defaults(capsys):
    name = present_name("features.cmvn.cmvn")
    shown = listed(capsys, name.rpartition(".")[2])
    assert shown.startswith(f"{name} -> Features\n")
    assert "inputs  features: Features\n" in shown
    assert "params  per: utterance | speaker | none | auto = utterance\n" in shown


def test_every_stage_of_the_packaged_files_is_listed_in_a_line(capsys):
    names = set(re.findall(r"^  (\S+)", listed(capsys), re.MULTILINE))
    texts = "".join(file.read_text("utf-8") for file in files("hmmlab.conf").rglob("*.yaml"))
    packaged = set(map(present_name, re.findall(r"stage: ([\w.]+\w)[\s,}]", texts)))
    assert {name for name in packaged - names if ".compat." not in name} <= {"copy.copy"}
    assert len(packaged) > 50 and "parallel.map_shards" not in names


@dataclass
class Node:
    values: np.ndarray
    children: tuple["Node", ...]


@dataclass
class WithFunction:
    function: Callable[[], int]


@pytest.mark.parametrize(
    ("annotation", "storable"),
    [
        (Mapping[str, Node] | None, True),
        (tuple[Path, ...], True),
        (WithFunction, False),
        (Iterator[int], False),
        (np.random.Generator | None, False),
    ],
)
def test_the_signature_decides_what_can_be_a_stage(annotation, storable):
    assert stage_list._is_storable(annotation) == storable


@pytest.mark.parametrize(
    "word", ["fmllr", "mllr", "mllt", "cmvn", "hclg", "g2p", "sat", "gmm", "perturb", "rescore"]
)
def test_kaldis_words_find_a_stage_by_its_name_or_first_line(word):
    best = list_stages(word)[0]
    assert word in f"{best.name} {best.summary}".lower()


@pytest.mark.parametrize(
    ("word", "name"),
    [
        ("mkgraph", "make_hclg"),
        ("HERest", "train"),
        ("word error rate", "decode"),
        ("wer", "decode"),
        ("forced alignment", "align_split"),
        ("hclg", "make_hclg"),
    ],
)
def test_the_stage_that_a_kaldi_user_means_is_among_the_first(word, name):
    assert name in [stage.name.rpartition(".")[2] for stage in list_stages(word)[:3]]


def test_the_fields_of_options_are_shown_as_parameters():
    sat = list_stages("train_sat")[0]
    assert {"size.states", "schedule.rounds"} <= {each.name for each in sat.parameters}
    assert [each.name for each in sat.inputs] == ["model", "features", "alignment"]


def test_only_whole_parts_of_words_match():
    parts = stage_list._word_parts
    assert not parts("sat") <= parts("compensate satisfy")
    assert parts("sat gmm rescore perturb") <= parts("SatResult, GMMs, rescoring, perturbation")


@pytest.mark.parametrize(
    ("word", "former"),
    [
        ("corpora.media.speech.load_speech", "corpora.media.speech.load_speech"),
        ("compile_grammar", "graph.decoding_graph.make_hclg"),
        ("habits", "training.pron_probs.estimate_pron_silence_probs"),
        ("find_rivals", "refinement.denominator_lattices.make_denominator_lattices"),
    ],
)
def test_a_former_name_finds_its_successor(word, former):
    assert list_stages(word)[0].name == present_name(former)


def test_the_word_may_be_a_parameter_the_start_of_a_name_or_a_users_module(lab, capsys):
    assert "features.lpc.lpc_cepstra" in listed(capsys, "preemphasis")
    assert "features.lpc.lpc_cepstra" in listed(capsys, "lpc_cep")
    assert "threshold: float = 1.0" in listed(capsys, "toy_stages", "-cd", str(TOY))
    assert main(["stages", "zebra"]) == 1


def test_a_recipe_is_found_with_its_inputs_and_parameters():
    recipe = list_stages("cross_validate")[0]
    assert recipe.name == "folds.cross_validate" and recipe.summary.startswith("Recipe. ")
    assert [argument.name for argument in recipe.inputs] == ["dataset"]
    assert [argument.name for argument in recipe.parameters] == ["folds", "dev_fraction", "name"]
