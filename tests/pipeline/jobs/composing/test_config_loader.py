from dataclasses import dataclass

import pytest
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_store import ConfigStore
from hydra.errors import ConfigCompositionException
from hydra.types import RunMode
from omegaconf import OmegaConf

from hmmlab.pipeline.jobs.composing.config_loader import CachingConfigLoader

JOBS = [
    ["size=big", "a.x=2"],
    ["a.x=3", "size=big", "+a.z=[1,2]", "hydra.mode=RUN"],
    ["size=big", "~a.y", "++b={c:1}", "size.n=7", "+size={m:1}"],
    ["size=small", "hydra.job.name=other", "a.y=${a.x}"],
    ["~size"],
    ["size=big", "hydra.run.dir=here", "hydra.sweep.dir=there", "hydra.sweeper.params=null"],
    ["size=big"],
]


@pytest.fixture
def loaders(tmp_path):
    (tmp_path / "size").mkdir()
    (tmp_path / "config.yaml").write_text("defaults: [{size: small}, _self_]\na: {x: 1, y: 1}")
    for number, name in enumerate(("small", "big")):
        (tmp_path / f"size/{name}.yaml").write_text(f"n: {number}")
    path = create_config_search_path(str(tmp_path))
    return ConfigLoaderImpl(path), CachingConfigLoader(path)


def composed(loader, overrides, mode=RunMode.RUN):
    config = loader.load_configuration("config", overrides, mode)
    return OmegaConf.to_container(config), OmegaConf.is_struct(config)


def test_it_composes_what_hydra_does_and_merges_each_choice_once(loaders, monkeypatch):
    hydras, ours = loaders
    merges, merge = [], ConfigLoaderImpl._compose_config_from_defaults_list
    monkeypatch.setattr(
        ConfigLoaderImpl,
        "_compose_config_from_defaults_list",
        lambda self, **k: merges.append(self) or merge(self, **k),
    )
    for overrides in JOBS:
        assert composed(ours, overrides) == composed(hydras, overrides)
    swept = ["size=big", "a.x=1,2"], RunMode.MULTIRUN
    assert composed(ours, *swept) == composed(hydras, *swept)
    composed(CachingConfigLoader(ours.config_search_path), JOBS[0])
    assert len([loader for loader in merges if loader is not hydras]) == 3


@pytest.mark.parametrize("override", ["a.typo=1", "a.x=1,2", "size=none"])
def test_errors_are_hydras(loaders, override):
    texts = []
    for loader in loaders:
        with pytest.raises(ConfigCompositionException) as raised:
            composed(loader, [override])
        texts.append(str(raised.value))
    assert texts[0] == texts[1]


def test_an_edited_file_is_read_again(loaders, tmp_path):
    composed(loaders[1], [])
    (tmp_path / "size/small.yaml").write_text("n: 100")
    assert composed(loaders[1], [])[0]["size"] == {"n": 100}


def test_whatever_else_hydra_would_see_is_seen(loaders, tmp_path, monkeypatch):
    @dataclass
    class Local:  # which cannot be pickled
        n: int = 5

    def store(node):
        ConfigStore.instance().store("stored", node, group="more")

    monkeypatch.setattr(ConfigStore.instance(), "repo", dict(ConfigStore.instance().repo))
    monkeypatch.setenv("COPIED", "first")
    (tmp_path / "extra").mkdir()
    defaults = "defaults: [{optional extra: later}, {optional more: stored}, _self_]\n"
    config, results = tmp_path / "config.yaml", []
    for change in [
        lambda: config.write_text(defaults),
        lambda: (tmp_path / "extra/later.yaml").write_text("n: 1"),
        lambda: (tmp_path / "extra/later.yaml").write_text("n: 2"),
        lambda: store({"n": 3}),
        lambda: store({"n": 4}),
        lambda: monkeypatch.chdir(tmp_path),
        lambda: (tmp_path / "extra/later.yaml").unlink(),
        lambda: config.write_text(defaults + "hydra: {job: {env_copy: [COPIED]}}"),
        lambda: monkeypatch.setenv("COPIED", "second"),
        lambda: store(Local),
    ]:
        change()
        hydras, ours = (composed(loader, []) for loader in loaders)
        assert ours == hydras and ours not in results
        results.append(ours)
