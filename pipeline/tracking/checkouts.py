"""Reads the commit and the uncommitted difference of a git checkout."""

import os
import re
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePath
from typing import Any

from ..storage.records import RECORD_FILE
from ..storage.redaction import is_secret_file, without_passwords

# Other kinds, such as JSON, INI and notebooks, are where credentials and data tend to be.
_SOURCE_SUFFIXES = {
    ".py",
    ".pyx",
    ".yaml",
    ".yml",
    ".toml",
    ".sh",
    ".md",
    ".c",
    ".cc",
    ".cpp",
    ".h",
}
_PACKAGED_SUFFIXES = {".txt", ".html", ".css", ".js"}
_PACKAGES = ("conf", "pipeline", "reports", "stages")
_MAX_BYTES = 1_000_000
_MAX_FILES = 500
_DIFF = ["diff", "--no-ext-diff", "--no-textconv", "--no-color", "--no-renames"]
_DIFF += ["--src-prefix=a/", "--dst-prefix=b/"]


@dataclass(frozen=True)
class Checkout:
    """A checkout's state. `patches` are by file, and `left_out` are the other changed files."""

    commit: str
    remote: str
    patches: dict[str, str]
    left_out: list[str]

    def facts(self) -> dict[str, Any]:
        """Return what a run's record says of it."""
        dirty = bool(self.patches or self.left_out)
        return {"commit": self.commit, "remote": self.remote, "dirty": dirty}


@cache  # a process keeps running the code that it first imported
def hmmlab_checkout() -> Checkout | None:
    """Describe hmmlab's own checkout, with its new modules, if it runs from one."""
    root = _hmmlab_root()
    if not (root / ".git").exists() or not (checkout := _read(root, is_hmmlab=True)):
        return None
    untracked = _git(root, "ls-files", "-z", "--others", "--exclude-standard", *_PACKAGES)
    for name in untracked.split("\0")[:_MAX_FILES]:
        if name.endswith((".py", ".yaml")) and not is_secret_file(name):
            checkout.patches[name] = _git(root, *_DIFF, "--no-index", "--", os.devnull, name)
    return checkout


def project_checkout(places: Iterable[Path]) -> Checkout | None:
    """Describe the first checkout, other than hmmlab's, that holds one of these places."""
    for place in places:
        root = next((p for p in (place, *place.parents) if (p / ".git").exists()), None)
        if root and root.resolve() != _hmmlab_root():
            return _read(root, is_hmmlab=False)
    return None


def _hmmlab_root() -> Path:
    return Path(__file__).resolve().parents[2]


def _read(root: Path, is_hmmlab: bool) -> Checkout | None:
    if not (commit := _git(root, "rev-parse", "--verify", "--quiet", "HEAD").strip()):
        return None
    remotes = _git(root, "config", "--get-regexp", r"^remote\..*\.url$").splitlines()
    first = min(remotes, key=lambda line: not line.startswith("remote.origin."), default="")
    changed = list(filter(None, _git(root, *_DIFF, "--name-only", "-z", "HEAD").split("\0")))
    changed = [name for name in changed if not _is_result(root, name)]
    wanted = [name for name in changed if _is_source(name, is_hmmlab)][:_MAX_FILES]
    text = _git(root, *_DIFF, "HEAD", "--", *wanted) if wanted else ""
    parts = re.split(r"(?m)^(?=diff --git )", text)[1:]
    # A file that became a link has two parts, and then the names no longer tell which is whose.
    if len(parts) != len(wanted):
        parts = [_git(root, *_DIFF, "HEAD", "--", name) for name in wanted]
    patches = {n: part for n, part in zip(wanted, parts, strict=True) if len(part) <= _MAX_BYTES}
    remote = without_passwords(re.sub(r"(?<=://)\S*@", "", first.partition(" ")[2]))
    return Checkout(commit, remote, patches, [name for name in changed if name not in patches])


def _is_source(name: str, is_hmmlab: bool) -> bool:
    suffix = PurePath(name).suffix
    is_packaged = is_hmmlab and name.startswith(_PACKAGES) and suffix in _PACKAGED_SUFFIXES
    return (suffix in _SOURCE_SUFFIXES or is_packaged) and not is_secret_file(name)


def _is_result(root: Path, name: str) -> bool:
    """In a committed output folder, each run would save the difference that the last one saved."""
    return any((root / folder / RECORD_FILE).is_file() for folder in PurePath(name).parents[:-1])


def _git(root: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "--literal-pathspecs", "-C", str(root), *arguments]
    # Within a git hook, variables such as GIT_DIR would point to another repository.
    redirecting = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")
    variables = {name: value for name, value in os.environ.items() if name not in redirecting}
    try:
        done = subprocess.run(command, capture_output=True, check=False, timeout=60, env=variables)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout.decode("utf-8", "surrogateescape")
