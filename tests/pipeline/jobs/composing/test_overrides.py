"""Any path can be a setting's value."""

import os
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.composing.overrides import parse, quote_if_needed
from tests.pipeline.conftest import read_rows

NAMES = [
    *["[2024] takes", "[2024]", "{a}", "{a:1}", "'90s", '"live"', "2024", "1.10", "1e3", "true"],
    *["a,b", "a=b", "range(3)", " padded ", "back\\", "a\\'b", "${HOME}", "\\${x", "$x", "é 語"],
]


def value_read(override, sweeping=False):
    """What a job gets. Quoting is done twice on some routes."""
    parsed = parse(quote_if_needed(quote_if_needed(override, sweeping), sweeping))
    values = list(parsed.sweep_iterator()) if parsed.is_sweep_override() else [parsed.value()]
    values = [getattr(value, "text", value) for value in values]
    return OmegaConf.to_container(OmegaConf.create(values), resolve=True)


@pytest.mark.parametrize("key", ["corpus.path", "corpus.test", "+test_sets.a"])
def test_an_existing_file_is_taken_literally(key, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in NAMES:
        Path(name).touch()
    for name in NAMES:
        assert value_read(f"{key}={name}") == value_read(f"{key}={name}", True) == [name]
    assert value_read(f"{key}=[2024] takes,'90s", sweeping=True) == ["[2024] takes", "'90s"]
    assert value_read(f"{key}=[2024],2024", sweeping=True) == ["[2024]", "2024"]


def test_any_name_is_taken_literally(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    @settings(derandomize=True, deadline=None, max_examples=60, database=None)
    @given(st.text(" \\'\"${}[](),:=~*?#a1.\t", min_size=1, max_size=6))
    @example("a b")
    def check(name):
        if name.strip(".") and name != "???" and name[0] != "~":
            Path(name).touch()
            assert value_read(f"corpus.lexicon={name}") == [name]
            Path(name).unlink()

    check()


def test_values_keep_their_meaning_beside_files_of_the_same_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("0", "1", "mfcc"):
        Path(name).mkdir()
    assert value_read("seed=1") == [1]
    assert value_read("seed=0,1", sweeping=True) == [0, 1]
    assert quote_if_needed("features=mfcc", False) == "features=mfcc"
    assert value_read("lm.text=[a,b]") == [["a", "b"]]
    assert quote_if_needed("output=runs/${name}", False) == "output='runs/${name}'"


@pytest.mark.parametrize("name", ["[2024] runs", "[a]", "{b}", "'90s", "2024", "a,b"])
def test_a_new_output_folder_may_have_any_name(name):
    assert value_read(f"output={name}", sweeping=True) == [name]


@pytest.mark.parametrize("name", ["[2024] ${x} a,b", os.fsdecode(b"caf\xe9")])
@pytest.mark.usefixtures("direct_uploads")
def test_a_run_reads_such_a_folder_and_is_reported_again(lab, name):
    Path(name).mkdir()
    Path(name, "a").write_text("four")
    lab.output = Path(f"{name.replace('$', '')} out")
    assert (
        lab.run("experiment=toy_files", "corpus=files", f"corpus.path={name}", "tracking=true") == 0
    )
    assert [run.info.status for run in lab.mlflow_runs()[1]] == ["FINISHED"]
    assert main(["report", str(lab.output), "-o", "again"]) == 0
    assert list(read_rows("again/tables/letters.csv")[0].values()) == ["4", "main"]
