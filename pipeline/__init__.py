"""Plans a graph of functions, runs it, stores its results and tracks them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..conf.compat.imports import serve_former_names

if TYPE_CHECKING:
    from ..reports.figures.inspection import plot_alignment, plot_features, plot_model
    from .jobs.api import Run, RunFailed, Sweep, load_run, load_sweep, plan, run, sweep

__all__ = ["Run", "RunFailed", "Sweep", "load_run", "load_sweep", "plan", "run", "sweep"]
__all__ += ["plot_alignment", "plot_features", "plot_model"]
_PLOTS = ("plot_alignment", "plot_features", "plot_model")

serve_former_names()


def __getattr__(name: str) -> Any:
    """Import the API on first use, which keeps `hmmlab --help` from loading any library."""
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    home = "..reports.figures.inspection" if name in _PLOTS else ".jobs.api"
    return getattr(import_module(home, __name__), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
