import shutil
import sys
from pathlib import Path

import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.graph.code import unload_user_code
from hmmlab.pipeline.modules import clear_location_cache

EXPERIMENT = """\
# @package _global_
defaults: [/sizes: small, _self_]
name: mine
corpora: {main: {demo: letters}}
graph:
  fitted:
    for_each: {system: {weak: {size: 2}, strong: {size: "${sizes.size}"}}}
    stage: my_stages.fit
    inputs: {files: corpus}
    params: {size: <system.size>}
  judged: {stage: my_stages.judge, inputs: {model: fitted}}
outputs:
  errors: [{from: judged}]
  models: [{from: fitted}]
  again: [{from: fitted}]
report:
  tables:
    rates: {rows: [system]}
    counted: {table: my_tables.count}
    sizes: {table: my_tables.sizes, from: again}
  claims:
    better: {text: Larger is better., system: strong, baseline: weak, see: counted}
"""
STAGES = """\
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from my_helpers.shares import share_wrong


@dataclass(frozen=True)
class Fitted:
    size: int
    weights: np.ndarray


def read(path: Path) -> tuple[Path, ...]:
    return tuple(sorted(path.iterdir()))


def fit(files: tuple[Path, ...], size: int, url: str = "") -> Fitted:
    return Fitted(size, np.full(20_000, float(sum(len(f.read_text()) for f in files))))


def judge(model: Fitted) -> pd.DataFrame:
    wrong = np.arange(40) < model.weights[0] * share_wrong(model.size)
    counts = {"tokens": 1, "substitutions": wrong.astype(int), "deletions": 0, "insertions": 0}
    texts = {"reference": "yes", "hypothesis": np.where(wrong, "no", "yes")}
    names = {"corpus": "c", "condition": "clean", "id": list(map(str, range(40))), "speaker": "s"}
    return pd.DataFrame(names | texts | counts)
"""
TABLES = """\
import pandas as pd


def count(data):
    return pd.DataFrame({"rows": [len(data)]})


def sizes(data):
    return pd.DataFrame({"size": [item.value.size for item in data]})
"""
FILES = {
    "project/ideas/experiment/mine.yaml": EXPERIMENT,
    "project/ideas/experiment/unused.yaml": "name: unused\n",
    "project/ideas/sizes/small.yaml": "size: 8\n",
    "project/ideas/corpus/base.yaml": "stage: my_stages.read\nsource: true\n",
    "project/ideas/corpus/letters.yaml": "defaults: [base, _self_]\npath: ${data_root}/letters\n",
    "project/ideas/my_stages.py": STAGES,
    "project/ideas/unused.py": "",
    "project/my_tables.py": TABLES,
    "library/my_helpers/__init__.py": "",
    "library/my_helpers/shares.py": "def share_wrong(size):\n    return 1 / size\n",
    "data/letters/a": "x" * 40,
}
RUN = ["run", "--config-dir", "ideas", "experiment=mine", "workers=1", "tracking=false"]


def files_of(folder, *patterns):
    files = (file for pattern in patterns for file in folder.glob(pattern) if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def is_imported():
    return any(name.startswith("my_") for name in sys.modules)


class Study:
    """A user's project, whose modules lie in --config-dir, the current folder and PYTHONPATH."""

    def __init__(self, root, monkeypatch):
        self.root, self._patch, self._path = root, monkeypatch, sys.path[:]
        self.project, self.colleague = root / "project", root / "colleague"
        for name, text in FILES.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(text)
        monkeypatch.chdir(self.project)
        monkeypatch.setenv("HMMLAB_DATA", str(root / "data"))
        sys.path.insert(0, str(root / "library"))

    def run(self, *overrides, output="out"):
        assert main([*RUN, *overrides, f"output={output}"]) == 0
        return self.project / output

    def forget_modules(self):
        unload_user_code()
        for name in [name for name in sys.modules if name.startswith("my_")]:
            del sys.modules[name]
        clear_location_cache()

    def hand_over(self, *names):
        """Copy these folders to a colleague, whose corpora lie elsewhere, and delete all else."""
        self.colleague.mkdir()
        for name in names:
            shutil.copytree(self.project / name, self.colleague / name)
        self._patch.chdir(self.colleague)
        self._patch.setenv("HMMLAB_WORK", str(self.colleague / "work"))
        self._patch.setenv("HMMLAB_DATA", str(self.colleague / "corpora"))
        (self.root / "data").rename(self.colleague / "corpora")
        for name in ("project", "library", "work"):
            shutil.rmtree(self.root / name)
        sys.path[:] = self._path
        self.forget_modules()
        return Path(self.colleague, *names[:1])


@pytest.fixture
def study(lab, monkeypatch):
    return Study(lab.folder, monkeypatch)
