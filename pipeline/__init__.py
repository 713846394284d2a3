"""Plans a graph of functions, runs it, stores its results and tracks them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..conf.compat.imports import serve_former_names

if TYPE_CHECKING:
    from ..reports.figures.inspection import plot_alignment, plot_features, plot_model
    from .jobs.api import Run, RunFailed, Sweep, load_run, load_sweep, plan, run, sweep
    from .jobs.tools.aligning import ForcedAligner

__all__ = ["Run", "RunFailed", "Sweep", "load_run", "load_sweep", "plan", "run", "sweep"]
__all__ += ["ForcedAligner", "plot_alignment", "plot_features", "plot_model"]
_PLOTS = ("plot_alignment", "plot_features", "plot_model")
_HOMES = dict.fromkeys(_PLOTS, "..reports.figures.inspection")
_HOMES["ForcedAligner"] = ".jobs.tools.aligning"

serve_former_names()


def __getattr__(name: str) -> Any:
    """Import the API on first use, which keeps `hmmlab --help` from loading any library."""
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(_HOMES.get(name, ".jobs.api"), __name__), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
