"""Where Hydra looks for files: a user's own come before packaged ones of the same name."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin

from ...modules import PROJECT, package_folders

PACKAGE = f"{PROJECT}.conf"

_folders: list[Path] = []


def packaged_folder() -> Path:
    return Path(package_folders(PACKAGE)[0])


def namesakes(folder: Path) -> list[Path]:
    """The folder's files that differ from a packaged one of the same name."""
    packaged = packaged_folder()
    pairs = ((folder / file.relative_to(packaged), file) for file in packaged.glob("*/**/*.yaml"))
    return sorted(
        own for own, file in pairs if own.is_file() and own.read_bytes() != file.read_bytes()
    )


def options_of(group: str, folders: Sequence[Path]) -> list[str]:
    """Empty if there is no such group."""
    places = (folder / group for folder in (packaged_folder(), *folders))
    return sorted({file.stem for place in places for file in place.glob("*.yaml")})


def option_file(group: str, option: str, folders: Sequence[Path]) -> dict[str, Any]:
    """What the option's own file sets, by its place in the whole configuration."""
    files = (folder / group / f"{option}.yaml" for folder in (*folders, packaged_folder()))
    try:
        text = next(file for file in files if file.is_file()).read_text("utf-8")
        content = dict(yaml.safe_load(text) or {})
    except (StopIteration, ValueError, TypeError, yaml.YAMLError):  # composing says what is wrong
        return {}
    return content if "@package _global_" in text else {group: content}


class _OwnFolder(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in _folders:
            # Only where it matters, since an unrelated config.yaml would come first too.
            add = search_path.prepend if namesakes(folder) else search_path.append
            add("command-line", f"file://{folder}")


@contextmanager
def own_hydra(folder: Path | None) -> Iterator[None]:
    """Hydra is one to a process, and the caller may be in the middle of using it."""
    if folder and not folder.is_dir():
        raise ValueError(f"--config-dir: there is no folder {folder}")
    Plugins.instance().register(_OwnFolder)
    state, job = GlobalHydra.instance(), HydraConfig.instance()
    before = state.hydra, job.cfg, _folders[:]
    state.hydra, _folders[:] = None, [folder] if folder else []
    try:
        yield
    finally:
        # Hydra may have put another object in the first one's place.
        GlobalHydra.instance().hydra, job.cfg, _folders[:] = before
