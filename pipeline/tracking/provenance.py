"""Records the versions of the code and data behind a run."""

import platform
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from ..graph.plan import Plan
from ..modules import PROJECT
from ..storage.files import digest_of
from .checkouts import hmmlab_checkout

_LIBRARIES = (PROJECT, "numpy", "scipy", "numba")


def provenance(
    overrides: Sequence[str],
    plan: Plan,
    config_dir: str = "",
    project: Mapping[str, Any] | None = None,
) -> dict[str, str]:
    """Describe a run's command, commits, code, data and library versions.

    It names no folder of this machine, unless a setting that shapes the results does, or the
    --config-dir lies outside the current folder. `project` describes the user's checkout.
    """
    shown = [o for o in overrides if o.partition("=")[0] not in ("output", "data_root")]
    # A step that experiments share has the first one's name, so this plan's own is looked up.
    names = {step: instance.name for instance, step in reversed(plan.steps.items())}
    data = [f"{names[step]} {step.key[:12]}" for step in plan.distinct if not step.needs]
    folder = Path(config_dir)
    folder = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    flags = ["--config-dir", str(folder)] if config_dir else []
    hmmlab = hmmlab_checkout()
    facts = {
        "Command": shell_text([PROJECT, "run", *flags, *shown]),
        "Commit": short_commit(hmmlab.facts() if hmmlab else {}),
        "Project commit": short_commit(project or {}),
        "Code": digest_of(sorted({step.code_digest for step in plan.distinct}))[:12],
        "Data": ", ".join(data[:20]),
        "Versions": _versions(),
    }
    return {name: text for name, text in facts.items() if text}


def short_commit(checkout: Mapping[str, Any]) -> str:
    """Name a checkout's commit as `git describe --dirty` would."""
    return f"{checkout['commit'][:7]}{'-dirty' * checkout['dirty']}" if checkout else ""


def shell_text(words: Sequence[str]) -> str:
    """Join a command's words, with the quotes that a shell needs."""
    return " ".join(map(_shell_quoted, words))


def _shell_quoted(word: str) -> str:
    """Hydra's single quotes are easier to read inside double ones, where those are safe."""
    return f'"{word}"' if "'" in word and set(word).isdisjoint('"$`\\!') else shlex.quote(word)


@cache
def _versions() -> str:
    versions = [f"Python {platform.python_version()}"]
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    return ", ".join(versions)
