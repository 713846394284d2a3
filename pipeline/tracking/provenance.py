"""Records the versions of the code and data behind a run."""

import platform
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from ..graph.plan import Plan
from ..modules import PROJECT
from ..storage.files import digest_of

_LIBRARIES = (PROJECT, "numpy", "scipy", "numba")


def provenance(overrides: Sequence[str], plan: Plan) -> dict[str, str]:
    """Describe a run's command, commit, code, data and library versions.

    It names no folder of this machine, unless a setting that shapes the results does.
    """
    shown = [o for o in overrides if o.partition("=")[0] not in ("output", "data_root")]
    # A step that experiments share has the first one's name, so this plan's own is looked up.
    names = {step: instance.name for instance, step in reversed(plan.steps.items())}
    data = [f"{names[step]} {step.key[:12]}" for step in plan.distinct if not step.needs]
    facts = {
        "Command": " ".join(map(_shell_quoted, [PROJECT, "run", *shown])),
        "Commit": _commit(),
        "Code": digest_of(sorted({step.code_digest for step in plan.distinct}))[:12],
        "Data": ", ".join(data[:20]),
        "Versions": _versions(),
    }
    return {name: text for name, text in facts.items() if text}


def _shell_quoted(word: str) -> str:
    """Hydra's single quotes are easier to read inside double ones, where those are safe."""
    return f'"{word}"' if "'" in word and set(word).isdisjoint('"$`\\!') else shlex.quote(word)


@cache
def _commit() -> str:
    checkout = Path(__file__).resolve().parents[2]
    if not (checkout / ".git").exists():
        return ""
    command = ["git", "-C", str(checkout), "describe", "--always", "--dirty", "--exclude=*"]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
    except OSError:
        return ""


@cache
def _versions() -> str:
    versions = [f"Python {platform.python_version()}"]
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    return ", ".join(versions)
