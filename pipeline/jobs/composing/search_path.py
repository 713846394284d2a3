"""Where Hydra looks for files: a user's come before packaged ones of the same name."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin

from ....conf.compat.config_keys import (
    FORMER_FILES,
    YAML_GRAPHS,
    FormerNamesSource,
    Rename,
    released_file,
)
from ...modules import PROJECT, package_folders

PACKAGE = f"{PROJECT}.conf"


def packaged_folder() -> Path:
    """Return the folder of hmmlab's YAML files."""
    return Path(package_folders(PACKAGE)[0])


def shadowing_files(folder: Path) -> list[Path]:
    """List the folder's files that differ from a packaged one of the same name."""
    pairs = (
        (folder / group / name, files[name])
        for group, files in _packaged_files().items()
        if os.path.isdir(os.path.join(folder, group))
        for name in files
        if os.path.isfile(os.path.join(folder, group, name))
    )
    return sorted(a for a, b in pairs if a.read_bytes() != b.read_bytes())


@cache
def _packaged_files() -> dict[str, dict[str, Path]]:
    """By their folders, of which a user's has few."""
    files = {
        file.relative_to(place): file
        for place in (YAML_GRAPHS, packaged_folder())
        for file in place.glob("*/**/*.yaml")
    }
    files |= {Path(f"{old}.yaml"): released_file(new) for old, new in FORMER_FILES.items()}
    groups: dict[str, dict[str, Path]] = {}
    for name, file in files.items():
        groups.setdefault(str(name.parent), {})[name.name] = file
    return groups


class _SearchPath(SearchPathPlugin):
    folder: Path | None = None
    renames: Sequence[Rename] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if self.renames:
            search_path.prepend("former names", FormerNamesSource.path_for(self.renames))
        if self.folder:
            # First only where it matters, since an unrelated config.yaml would come first too.
            add = search_path.prepend if shadowing_files(self.folder) else search_path.append
            add("command-line", f"file://{self.folder}")


@contextmanager
def isolated_hydra(folder: Path | None, renames: Sequence[Rename] = ()) -> Iterator[None]:
    """Give the block a fresh Hydra that also searches `folder`, and then restore the caller's."""
    if folder and not folder.is_dir():
        raise ValueError(f"--config-dir: there is no folder {folder}")
    Plugins.instance().register(_SearchPath)
    Plugins.instance().register(FormerNamesSource)
    state, job = GlobalHydra.instance(), HydraConfig.instance()
    before = state.hydra, job.cfg, _SearchPath.folder, _SearchPath.renames
    state.hydra, _SearchPath.folder, _SearchPath.renames = None, folder, renames
    try:
        yield
    finally:
        # Hydra may have replaced the GlobalHydra object.
        GlobalHydra.instance().hydra, job.cfg, _SearchPath.folder, _SearchPath.renames = before
