"""Finds and imports the modules that experiments and stored values name."""

import importlib
import importlib.util
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType

from ..conf.compat.table import MODULES, PROJECT

_RESTRICTED = "HMMLAB_RESTRICTED"  # a variable, so that workers and a launcher's jobs inherit it
_LIBRARY_FOLDER = re.compile(r"(^|[/\\])(site|dist)-packages[/\\]*$")


class NeedsTrust(ValueError):
    """A saved run would run code that is not hmmlab's own."""

    def __init__(self, cause: str) -> None:
        advice = ". Add --trust if you trust whoever made the run"
        super().__init__(cause.removesuffix(advice) + advice)


@contextmanager
def restricted(is_wanted: bool = True) -> Iterator[None]:
    """Let the block's settings name only hmmlab's own stages, and import from no further folder."""
    before = is_restricted()
    if is_wanted:
        os.environ[_RESTRICTED] = "1"
    try:
        yield
    finally:
        if not before:
            os.environ.pop(_RESTRICTED, None)


def is_restricted() -> bool:
    """Tell whether settings that are not trusted are being run."""
    return _RESTRICTED in os.environ


@cache
def packaged_functions(keys: str) -> frozenset[str]:
    """Return the dotted names that hmmlab's YAML gives under keys such as `table|plot`."""
    files = Path(package_folders(f"{PROJECT}.conf")[0]).rglob("*.yaml")
    pattern = re.compile(rf"\b(?:{keys}): +(\w+(?:\.\w+)+)")
    return frozenset(name for file in files for name in pattern.findall(file.read_text("utf-8")))


def add_import_folders(folders: Iterable[str]) -> None:
    """Append folders to `sys.path`: last, so that a stray `random.py` cannot shadow a library."""
    if not is_restricted() and (new := [folder for folder in folders if folder not in sys.path]):
        sys.path.extend(new)
        clear_location_cache()


def clear_location_cache() -> None:
    """Look for modules anew, since files may have been made since the last search."""
    importlib.invalidate_caches()
    _locate.cache_clear()


@cache
def _locate(name: str) -> tuple[Path | None, tuple[str, ...]] | None:
    """A module's Python file and its package folders, or None if there is no such module."""
    parent, _, last = name.rpartition(".")
    if parent and (parent not in sys.modules or name in MODULES):
        # find_spec would import the parent, and would give a former name its home's file.
        for folder in (_locate(parent) or (None, ()))[1]:
            path = Path(folder, last)
            if (path / "__init__.py").is_file():
                return path / "__init__.py", (str(path),)
            if path.with_suffix(".py").is_file():
                return path.with_suffix(".py"), ()
            if path.is_dir():
                return None, (str(path),)
        return None
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    file = Path(spec.origin) if spec.origin and spec.origin.endswith(".py") else None
    return file, tuple(spec.submodule_search_locations or ())


def module_exists(name: str) -> bool:
    """Tell whether a module can be found, without importing it."""
    return _locate(name) is not None


def source_file(name: str) -> Path | None:
    """Find a module's Python file, without running any of it."""
    return (_locate(name) or (None, ()))[0]


def is_user_module(name: str) -> bool:
    """Tell whether a module is Python source outside the standard and the installed libraries."""
    top = name.partition(".")[0]
    file = None if top in sys.stdlib_module_names else source_file(top) or source_file(name)
    if file is None:
        return False
    file = Path(os.path.abspath(file))
    return not any(file.is_relative_to(folder) for folder in library_folders())


def library_folders() -> list[Path]:
    """List the folders of Python and its libraries, with other environments' on `sys.path`."""
    folders = [*_own_library_folders()]
    folders += (path for path in map(str, sys.path) if _LIBRARY_FOLDER.search(path))
    # Starting `../env/bin/python` leaves dots in their names.
    return [Path(os.path.abspath(folder)) for folder in folders]


@cache
def _own_library_folders() -> tuple[str, ...]:
    return *site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")


def package_folders(name: str) -> tuple[str, ...]:
    """Return the folders that hold a package's modules."""
    return (_locate(name) or (None, ()))[1]


def import_module(name: str) -> ModuleType:
    """Import a module, and write no bytecode for a user's.

    Python would run the stale bytecode after an edit within the same second.
    """
    before = sys.dont_write_bytecode
    sys.dont_write_bytecode = before or not name.startswith(f"{PROJECT}.")
    try:
        return importlib.import_module(name)
    finally:
        sys.dont_write_bytecode = before
