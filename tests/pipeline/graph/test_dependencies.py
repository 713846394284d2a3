"""Whatever a result depends on reruns its stage, or is warned of."""

import os
import site
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.graph.code import unload_user_code
from hmmlab.pipeline.graph.libraries import library_versions
from hmmlab.pipeline.graph.untracked import untracked_dependencies
from hmmlab.pipeline.modules import is_user_module
from hmmlab.pipeline.parameters import paths_in_text
from hmmlab.pipeline.storage.values import load_value
from tests.pipeline.conftest import HMMLAB
from tests.stages.corpora.trees import write

EXPERIMENT = """# @package _global_
name: own
graph:
  value: {stage: own_stage.value, params: {file: number.txt}}
outputs:
  found: [{from: value}]
"""
ARGUMENTS = ["-cd", ".", "experiment=own", "workers=1", "tracking=false", "output=out"]


def prepare(lab, stage):
    source = f"from pathlib import Path\n{stage}"
    write(
        lab.folder, {"experiment/own.yaml": EXPERIMENT, "own_stage.py": source, "number.txt": "1"}
    )


def reading(annotation):
    return f"def value(file: {annotation}):\n    return open(file).read()"


def result(lab):
    assert main(["run", *ARGUMENTS]) == 0
    unload_user_code()
    return lab.statuses()["value"], load_value(lab.file_of("value"))


@pytest.mark.parametrize("annotation", ["Path", "str | Path", "Path | str | None"])
def test_an_edited_file_reruns_its_stage(lab, capsys, annotation):
    prepare(lab, reading(annotation))
    assert [result(lab), result(lab)] == [("computed", "1"), ("cached", "1")]
    write(lab.folder, {"number.txt": "2"})
    assert result(lab) == ("computed", "2")
    assert "warning" not in capsys.readouterr().err


def test_a_file_outside_the_key_is_named_also_in_a_cached_runs_report(lab, capsys):
    prepare(lab, reading("str"))
    result(lab)
    assert f"read {lab.folder / 'number.txt'}, and will not run again" in capsys.readouterr().err
    assert result(lab)[0] == "cached"
    assert "number.txt, and will not run again" in (lab.output / "report.html").read_text()


@dataclass
class Settings:
    table: str | os.PathLike


@pytest.mark.parametrize(
    ("value", "annotation", "count"),
    [
        ((__file__, "white"), tuple[str | Path, ...], 1),
        ({"a": [__file__]}, dict[str, list[str | Path]] | None, 1),
        (Settings(__file__), Settings, 1),
        (__file__, str, 0),
    ],
)
def test_files_are_found_inside_parameters(value, annotation, count):
    assert set(paths_in_text(value, annotation)) == set([Path(__file__)] * count)


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("import os\nA = os.environ['A']", "use a parameter"),
        ("import importlib\nimportlib.import_module('a')", "use `import`"),
        ("import numba\n@numba.njit(cache=True)\ndef f(): ...", "compiled.kernel"),
    ],
)
def test_an_untracked_dependency_is_warned_of(tmp_path, monkeypatch, source, advice):
    name = f"unseen_{len(source)}"
    monkeypatch.syspath_prepend(write(tmp_path, {f"{name}.py": source}))
    (warning,) = untracked_dependencies(name)
    assert f"{name}.py, line 2" in warning and advice in warning


def test_a_kernel_follows_what_it_takes_from_other_modules(tmp_path):
    kernel = """import parts
from parts import SCALE, twice
from hmmlab.stages.compiled import kernel
@kernel
def f(x):
    return twice(x) * SCALE + parts.TABLE[0]
print(f(1), len(f.stats.cache_hits))
"""
    parts = """import numpy as np
from hmmlab.stages.compiled import inlined
SCALE, TABLE, FACTOR = {}, np.array([{}]), {}
@inlined
def twice(x):
    return FACTOR * x
"""

    def run(*values):
        write(tmp_path, {"parts.py": parts.format(*values)})
        return subprocess.check_output([sys.executable, "-B", "own.py"], cwd=tmp_path).split()

    write(tmp_path, {"own.py": kernel})
    actual = [run(10, 1, 2), run(10, 1, 2), run(20, 1, 2), run(20, 2, 2), run(20, 2, 3)]
    assert [tuple(map(int, each)) for each in actual] == [
        (21, 0),
        (21, 1),
        (41, 0),
        (42, 0),
        (62, 0),
    ]


def test_a_library_is_found_under_its_distributions_name(tmp_path):
    expected = {"library pywt": version("PyWavelets")}
    assert library_versions(["pywt", "json", "hmmlab", "not_there"], tmp_path) == expected


def test_a_new_version_of_a_library_reruns_its_stage_and_plan_says_why(lab):
    prepare(lab, f"import abacus\n{reading('Path')}")
    base = lab.folder / "user"
    packages = sysconfig.get_path("purelib", f"{os.name}_user", {"userbase": str(base)})
    environment = os.environ | {"PYTHONUSERBASE": str(base), "PYTHONPATH": packages}

    def hmmlab(command, version):
        metadata = f"Metadata-Version: 2.1\nName: abacus\nVersion: {version}\n"
        write(Path(packages), {"abacus.py": "", "abacus.dist-info/METADATA": metadata})
        return subprocess.check_output([*HMMLAB, command, *ARGUMENTS], env=environment, text=True)

    hmmlab("run", "1.0")
    assert "library abacus: 1.0 -> 1.1" in hmmlab("plan", "1.1")
    hmmlab("run", "1.1")
    assert lab.statuses() == {"value": "computed"}


def test_a_library_is_no_users_code_when_python_is_started_by_a_relative_path(monkeypatch):
    roundabout = [
        os.path.join(each, "..", os.path.basename(each)) for each in site.getsitepackages()
    ]
    monkeypatch.setattr(site, "getsitepackages", lambda: roundabout)
    assert not is_user_module("numpy")


@pytest.mark.parametrize("folder", ["site-packages", "dist-packages", "mine"])
def test_a_library_of_another_environment_is_no_users_code(folder, tmp_path, monkeypatch):
    name = f"lent_from_{folder[:4]}"
    write(tmp_path / folder, {f"{name}.py": ""})
    monkeypatch.syspath_prepend(tmp_path / folder)
    assert is_user_module(name) == (folder == "mine")
