"""A Hydra config loader that merges the YAML files once for each choice of the groups.

Hydra composes twice for a single run, and twice for each job of a sweep, although most jobs differ
only in values that are set after all files have been merged. A merge is used again for as long as
the files that it looked for have the same content.
"""

import os
import pickle
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache

import omegaconf.base
from hydra import version
from hydra._internal import hydra as hydra_module
from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra.core.override_parser.types import Override
from hydra.core.utils import JobRuntime
from hydra.types import RunMode
from omegaconf import DictConfig, grammar_parser, open_dict

from .config_repository import ContentRepository
from .overrides import parse_or_raise

_READ_AFTER_COMPOSING = ("hydra.mode", "hydra.run.", "hydra.sweep", "hydra.launcher.")
_MAX_MERGED = 128
_merged: dict[Hashable, tuple[bytes, dict[str, Hashable]]] = {}
_parse_interpolation = lru_cache(maxsize=1024)(grammar_parser.parse)


@contextmanager
def composing_with_caches() -> Iterator[None]:
    """Give a new Hydra a `CachingConfigLoader`, and have OmegaConf parse an interpolation once.

    Neither library has a plugin for that.
    """
    hydras, omegaconfs = vars(hydra_module), vars(omegaconf.base)
    before = hydras["ConfigLoaderImpl"], omegaconfs["parse"]
    hydras["ConfigLoaderImpl"], omegaconfs["parse"] = CachingConfigLoader, _parse_interpolation
    try:
        yield
    finally:
        hydras["ConfigLoaderImpl"], omegaconfs["parse"] = before


class CachingConfigLoader(ConfigLoaderImpl):
    """Gives the configurations and the errors that Hydra's own loader does."""

    def load_configuration(
        self,
        config_name: str | None,
        overrides: list[str],
        run_mode: RunMode,
        from_shell: bool = True,
        validate_sweep_overrides: bool = True,
    ) -> DictConfig:
        arguments = config_name, overrides, run_mode, from_shell, validate_sweep_overrides
        with suppress(Exception):
            parsed = list(map(parse_or_raise, overrides))
            if validate_sweep_overrides:
                self.validate_sweep_overrides_legal(parsed, run_mode, from_shell)
            if (config := self._load_cached(config_name, parsed)) is not None:
                return config
        with suppress(pickle.PicklingError, AttributeError, TypeError):  # as from a local dataclass
            return super().load_configuration(*arguments)
        return ConfigLoaderImpl(self.config_search_path).load_configuration(*arguments)

    def _parse_overrides_and_create_caching_repo(
        self, config_name: str | None, overrides: list[str]
    ) -> tuple[list[Override], ContentRepository]:
        parsed = list(map(parse_or_raise, overrides))
        repository = ContentRepository(self.config_search_path)
        self._last_contents = repository.contents
        self._process_config_searchpath(config_name, parsed, repository)
        return parsed, repository

    def _load_cached(self, config_name: str | None, overrides: list[Override]) -> DictConfig | None:
        if any(each.key_or_group == "hydra.searchpath" for each in overrides):
            return None
        fixed = [each for each in overrides if not each.is_sweep_override()]
        values = list(filter(self._only_sets_value, fixed))
        others = tuple(str(each.input_line) for each in fixed if each not in values)
        config = self._merged_files(config_name, others)
        if config.hydra.searchpath or config.hydra.job.env_copy:  # more than the files counts
            return None
        self._apply_overrides_to_config(values, config)
        own = [each for each in overrides if not each.is_hydra_override()]
        config.hydra.overrides.task = [each.input_line for each in own]
        config.hydra.overrides.hydra = [each.input_line for each in overrides if each not in own]
        with open_dict(config.hydra):
            config.hydra.runtime.cwd = os.getcwd()
            style = config.hydra.job.config.override_dirname
            config.hydra.job.override_dirname = get_overrides_dirname(
                own, style.exclude_keys, style.item_sep, style.kv_sep
            )
        return config

    def _only_sets_value(self, override: Override) -> bool:
        if override.is_hydra_override():
            return override.key_or_group.startswith(_READ_AFTER_COMPOSING)
        is_mapping = isinstance(override.value(), dict)
        return is_mapping or not self.repository.group_exists(override.key_or_group)

    def _merged_files(self, config_name: str | None, overrides: tuple[str, ...]) -> DictConfig:
        """A new copy each time. Unpickling one is several times faster than `deepcopy`."""
        job = JobRuntime().get("name"), str(version.getbase())
        key = str(self.config_search_path), job, config_name, overrides
        pickled, contents = _merged.pop(key, (b"", {}))
        now = ContentRepository(self.config_search_path)
        if pickled and all(now.content_of(path) == before for path, before in contents.items()):
            config = pickle.loads(pickled)
        else:
            config = super().load_configuration(config_name, list(overrides), RunMode.RUN)
            pickled, contents = pickle.dumps(config), self._last_contents
        _merged[key] = pickled, contents
        if len(_merged) > _MAX_MERGED:
            del _merged[next(iter(_merged))]
        return config
