"""Finds the versions of the installed libraries that a stage's code imports."""

import sys
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from ..modules import PROJECT, module_exists
from ..storage.files import read_memo, write_memo

LIBRARY = "library "
"""The prefix of a library's name, where it is listed among modules."""


def library_versions(modules: Iterable[str], memos: Path) -> dict[str, str]:
    """Map `library NAME` to its version, for top-level modules.

    Python's own modules, and those that are not installed, are left out.
    """
    names = (name for name in modules if name != PROJECT and name not in sys.stdlib_module_names)
    return {LIBRARY + name: version for name in names if (version := _version(name, memos))}


@cache  # a process keeps computing with what it first imported
def _version(module: str, memos: Path) -> str:
    if version := _versions_of([module]):
        return version
    if not module_exists(module):
        return ""
    # Its distribution has another name, and finding that reads every installed one's files.
    file = memos / "distributions.json"
    known = read_memo(file)
    if not (version := _versions_of(known.get(module, ()))):
        known[module] = sorted(set(metadata.packages_distributions().get(module, ())))
        write_memo(file, known)
        version = _versions_of(known[module])
    return version


_distribution_version = cache(metadata.version)


def _versions_of(distributions: Iterable[str]) -> str:
    try:
        return ", ".join(map(_distribution_version, distributions))
    except metadata.PackageNotFoundError:
        return ""
