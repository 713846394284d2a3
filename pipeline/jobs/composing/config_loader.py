"""A Hydra config loader that merges the YAML files once for each choice of the groups.

Hydra composes twice for a single run, and twice for each job of a sweep, although most jobs differ
only in values that are set after all files have been merged.
"""

import os
import pickle
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from hydra._internal import hydra as hydra_module
from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, open_dict

from ...graph.content import stamp_of

_MAX_MERGED = 64


@contextmanager
def caching_config_loaders() -> Iterator[None]:
    """Within the block, a new Hydra gets a `CachingConfigLoader`. Hydra has no plugin for that."""
    names = vars(hydra_module)
    before, names["ConfigLoaderImpl"] = names["ConfigLoaderImpl"], CachingConfigLoader
    try:
        yield
    finally:
        names["ConfigLoaderImpl"] = before


class CachingConfigLoader(ConfigLoaderImpl):
    """Gives the configurations that Hydra's own loader does, and leaves every error to that."""

    def __init__(self, config_search_path: ConfigSearchPath) -> None:
        super().__init__(config_search_path)
        self._merged: dict[tuple, tuple[bytes, dict[Path, str]]] = {}
        self._stamps: dict[Path, str] = {}
        """Those of the user's files that the present composition has loaded."""

    def load_configuration(
        self,
        config_name: str | None,
        overrides: list[str],
        run_mode: RunMode,
        from_shell: bool = True,
        validate_sweep_overrides: bool = True,
    ) -> DictConfig:
        with suppress(Exception):
            parsed = list(map(_parse, overrides))
            if validate_sweep_overrides:
                self.validate_sweep_overrides_legal(parsed, run_mode, from_shell)
            if (config := self._load_cached(config_name, parsed)) is not None:
                return config
        return super().load_configuration(
            config_name, overrides, run_mode, from_shell, validate_sweep_overrides
        )

    def _load_cached(self, config_name: str | None, overrides: list[Override]) -> DictConfig | None:
        if any(each.key_or_group == "hydra.searchpath" for each in overrides):
            return None
        fixed = [each for each in overrides if not each.is_sweep_override()]
        values = list(filter(self._only_sets_value, fixed))
        others = tuple(str(each.input_line) for each in fixed if each not in values)
        config = self._merged_files(config_name, others)
        if config.hydra.searchpath:  # its folders may hold further groups
            return None
        self._apply_overrides_to_config(values, config)
        own = [each for each in overrides if not each.is_hydra_override()]
        config.hydra.overrides.task = [each.input_line for each in own]
        config.hydra.overrides.hydra = [each.input_line for each in overrides if each not in own]
        with open_dict(config.hydra):
            style = config.hydra.job.config.override_dirname
            config.hydra.job.override_dirname = get_overrides_dirname(
                own, style.exclude_keys, style.item_sep, style.kv_sep
            )
        return config

    def _only_sets_value(self, override: Override) -> bool:
        if override.is_hydra_override():  # composing reads some of these
            return override.key_or_group == "hydra.mode"
        is_mapping = isinstance(override.value(), dict)
        return is_mapping or not self.repository.group_exists(override.key_or_group)

    def _merged_files(self, config_name: str | None, overrides: tuple[str, ...]) -> DictConfig:
        """A new copy each time. Unpickling one is several times faster than `deepcopy`."""
        key = config_name, overrides, os.getcwd()
        pickled, stamps = self._merged.pop(key, (b"", {}))
        if pickled and all(stamp_of(file) == stamp for file, stamp in stamps.items()):
            config = pickle.loads(pickled)
        else:
            stamps = self._stamps = {}
            config = super().load_configuration(config_name, list(overrides), RunMode.RUN)
            pickled = pickle.dumps(config)
        self._merged[key] = pickled, dict(stamps)
        if len(self._merged) > _MAX_MERGED:
            del self._merged[next(iter(self._merged))]
        return config

    def _load_single_config(self, default: Any, repo: Any) -> Any:
        for source in repo.get_sources():
            if source.scheme() == "file":
                file = Path(source.path, f"{default.config_path.removesuffix('.yaml')}.yaml")
                self._stamps[file] = stamp_of(file)
        return super()._load_single_config(default, repo)


@lru_cache(maxsize=1024)
def _parse(override: str) -> Override:
    return OverridesParser.create().parse_overrides([override])[0]
