"""Lists the exact versions of the distributions behind a run, as a requirements.txt."""

import json
import os
import platform
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import metadata
from typing import Any

from ..modules import PROJECT, library_folders
from ..storage.files import digest_of, read_memo, write_memo
from ..storage.redaction import without_passwords
from ..storage.workspace import user_cache

HEADER = "# The versions that a run of hmmlab had"
_EXTRAS = "dask,launchers,optuna"


def installed_versions(modules: Iterable[str]) -> tuple[dict[str, str], str]:
    """Return the versions by distribution, and the text of requirements.txt.

    They are those of hmmlab, of the distributions that provide these top-level modules, and of all
    that they require.
    """
    # Reading the metadata takes a second. Installing anything changes its folder's time.
    folders = [folder for folder in dict.fromkeys(library_folders()) if folder.is_dir()]
    stamp = [[str(folder), os.stat(folder).st_mtime_ns] for folder in folders]
    file = user_cache() / f"requirements-{digest_of([sys.prefix, sys.version])}.json"
    stored = read_memo(file)
    memo: dict[str, Any] = dict(stored) if stored.get("stamp") == stamp else {"stamp": stamp}

    def required(*roots: str) -> dict[str, list[str]]:
        if (key := " ".join(["for", *roots])) not in memo:
            memo[key] = {name: [d.version, _line(name, d)] for name, d in _required(roots)}
        return dict(memo[key])

    found = required(f"{PROJECT}[{_EXTRAS}]")
    if others := set(modules) - found.keys() - sys.stdlib_module_names:
        if "providers" not in memo:
            memo["providers"] = dict(metadata.packages_distributions())
        found |= required(*sorted({d for m in others for d in memo["providers"].get(m, ())}))
    if memo != stored:
        write_memo(file, memo)
    found, python = dict(sorted(found.items())), platform.python_version()
    header = f"{HEADER}, with Python {python} on {platform.system()} {platform.machine()}."
    text = "\n".join([header, *(line for _, line in found.values()), ""])
    return {"python": python} | {name: version for name, (version, _) in found.items()}, text


def _required(roots: Iterable[str]) -> Iterator[tuple[str, metadata.Distribution]]:
    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    pending = [(r.name, extra) for r in map(Requirement, roots) for extra in ("", *r.extras)]
    seen = set()
    while pending:
        name, extra = pending.pop()
        if (name := canonicalize_name(name), extra) in seen:
            continue
        seen.add((name, extra))
        try:
            distribution = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        yield name, distribution
        for text in distribution.requires or ():
            with suppress(ValueError):  # pip has installed some whose metadata is invalid
                needed = Requirement(text)
                if not needed.marker or needed.marker.evaluate({"extra": extra}):
                    pending += [(needed.name, each) for each in ("", *needed.extras)]


def _line(name: str, distribution: metadata.Distribution) -> str:
    """What pip cannot fetch on another machine is a comment, so that the rest still installs."""
    pinned = f"{name}=={distribution.version}"
    try:
        origin = json.loads(distribution.read_text("direct_url.json") or "{}")
    except ValueError:
        origin = {}
    if not (url := origin.get("url")):
        return pinned
    if url.startswith("file:"):
        # Conda's packages name the folder in which they were built.
        is_conda = (distribution.read_text("INSTALLER") or "").strip() == "conda"
        return pinned if is_conda else f"# {pinned} was installed from local files"
    url = without_passwords(re.sub(r"(?<=://)(?!git@)[^/]*@", "", url).partition("?")[0])
    if control := origin.get("vcs_info"):
        url = f"{control['vcs']}+{url}@{control['commit_id']}"
    url += f"#subdirectory={origin['subdirectory']}" if origin.get("subdirectory") else ""
    return f"{name} @ {url}  # {pinned}"
