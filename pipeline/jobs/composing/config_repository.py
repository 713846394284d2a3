"""A Hydra config repository that parses each file once for as long as its content is the same."""

import pickle
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from importlib import resources
from pathlib import Path

from hydra._internal.config_repository import CachingConfigRepository, ConfigRepository
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource

from ....conf.compat.config_keys import FormerNamesSource


class ContentRepository(CachingConfigRepository):
    """The configs of one composition. Hydra's own class starts by copying the `ConfigStore`.

    `contents` has what each config that was asked for was made of, and None for a missing one.
    """

    def __init__(self, search_path: ConfigSearchPath) -> None:
        self.delegate: ConfigRepository = ConfigRepository(search_path)
        self.cache = {}
        self.contents: dict[str, Hashable] = {}

    def load_config(self, config_path: str) -> ConfigResult | None:
        if config_path not in self.cache:
            content = self.contents[config_path] = self.content_of(config_path)
            config = _Config(config_path, content, self.delegate.load_config)
            self.cache[config_path] = pickle.loads(_pickled(config))
        return self.cache[config_path]

    def content_of(self, config_path: str) -> Hashable:
        """Return all that a config is made of now, without parsing it."""
        source = self.delegate._find_object_source(config_path, ObjectType.CONFIG)
        if source is None:
            return None
        name, store = source._normalize_file_name(config_path), ConfigStore.instance()
        # Hydra also merges a file with a structured config of the same name.
        stored = store._load(name) if store.get_type(name) == ObjectType.CONFIG else None
        return repr(source), pickle.dumps(stored), _file_content(source, name)


def _file_content(source: ConfigSource, name: str) -> Hashable:
    if isinstance(source, FormerNamesSource):
        return source.text_of(name)
    match source.scheme():
        case "file":
            return Path(source.path, name).read_bytes()
        case "pkg":
            return resources.files(source.path).joinpath(name).read_bytes()
        case "structured":
            return None
    return object()  # what a plugin's source serves may have changed


@dataclass(frozen=True)
class _Config:
    path: str
    content: Hashable
    load: Callable[[str], ConfigResult | None] = field(compare=False)


@lru_cache(maxsize=1024)
def _pickled(config: _Config) -> bytes:
    return pickle.dumps(config.load(config.path))
